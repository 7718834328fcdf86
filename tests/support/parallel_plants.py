"""Seeded plants with several lines: large ones to time, and tiny ones with every rule."""

from dataclasses import replace
from math import inf
from random import Random

from batchline.plant.activity import Activity, Kind, run_of
from batchline.plant.model import (
    NEEDS_CLEAN,
    Changeover,
    Cleaning,
    Coupling,
    CouplingRule,
    Flow,
    GroupMember,
    Material,
    Mode,
    Plant,
    Task,
    Unit,
    Utility,
    UtilityUse,
)
from batchline.plant.opening import LastRun, Opening
from batchline.plant.orders import Order, Receipt
from batchline.plant.schedule_problem import Downtime, Maintenance, Objective, ScheduleProblem


def spread_over_lines(problem, lines, seed, flexible=0.5):
    """A one-line problem on several lines, with its times shortened to match.

    Each family has a home line, and a `flexible` share of them a second and slower one.
    """
    random, plant = Random(seed), problem.plant
    speeds = {}
    for number, family in enumerate(plant.family_tasks):
        home = number % lines
        speeds[family] = {home: 1.0}
        if random.random() < flexible:
            other = (home + random.randrange(1, lines)) % lines
            speeds[family][other] = random.choice([1.0, 1.1, 1.25])

    def spread(task):
        mode = task.modes[0]
        modes = tuple(
            replace(mode, unit=f"L{line}", h_per_qty=mode.h_per_qty * factor)
            for line, factor in speeds[task.family].items()
        )
        return replace(task, modes=modes)

    shrink = 1.2 / lines
    return replace(
        problem,
        plant=replace(plant, tasks=tuple(map(spread, plant.tasks)), units=()),
        orders=tuple(replace(order, due_h=order.due_h * shrink) for order in problem.orders),
        receipts=tuple(replace(each, at_h=each.at_h * shrink) for each in problem.receipts),
    )


def whole_hour_plant(seed):
    """Two lines and a few single runs, with times in whole hours so that they can be listed."""
    random = Random(seed)
    tasks = tuple(
        Task(
            f"P{n}",
            tuple(Mode(unit, 0.0, random.choice([1.0, 1.0, 2.0])) for unit in _units(random)),
            random.choice(["A", "B", "C", None]),
            (Flow("raw"),) if random.random() < 0.3 else (),
            (Flow(f"p{n}"),),
            (UtilityUse("steam", 2.0),) if random.random() < 0.3 else (),
        )
        for n in range(random.randint(2, 4))
    )
    orders = tuple(
        Order(f"O{n}", f"p{n}", random.randint(1, 2), random.choice([inf, random.randint(1, 8)]))
        for n in range(len(tasks))
    )
    plant = _with_rules(random, Plant(tasks), pauses=[0, 1, 1, 3, NEEDS_CLEAN])
    plant = replace(
        plant,
        materials=(Material("raw", 1.0),),
        utilities=(Utility("steam", 3.0),),
        cleaning=Cleaning(random.choice([1.0, 2.0]), random.choice([4.0, 6.0])),
        max_runs=1,
    )
    down_h = random.randint(0, 5)
    downtime = Downtime("down", down_h, down_h + 2, random.choice(["", "L0"]))
    return ScheduleProblem(
        plant,
        orders=orders,
        receipts=(Receipt("R", "raw", 10.0, random.randint(1, 5)),),
        downtime=(downtime,) if random.random() < 0.3 else (),
        min_cleans=int(random.random() < 0.15),
    )


def _units(random):
    return random.choice([["L0"], ["L1"], ["L0", "L1"]])


def _with_rules(random, plant, pauses):
    families = list(plant.family_tasks)
    pairs = [(a, b) for a in families for b in families]
    strangers = [(a, b) for a, b in pairs if a != b]
    coupled = random.sample(strangers, min(len(strangers), random.choice([0, 1, 1, 2])))
    return replace(
        plant,
        changeovers=tuple(Changeover(a, b, random.choice(pauses)) for a, b in pairs),
        groups=tuple(
            GroupMember(family, group)
            for family in families
            for group in random.choice(["", "", "G", "H", "GH"])
        ),
        couplings=tuple(Coupling(a, random.choice(list(CouplingRule)), b) for a, b in coupled),
    )


def tangled_plant(seed, most_tasks=4):
    """A small plant with a random choice of every rule. Its fixed work may contradict itself."""
    random = Random(seed)

    def sometimes(chance, *items):
        return items if random.random() < chance else ()

    tasks = tuple(_tangled_task(random, n) for n in range(random.randint(1, most_tasks)))
    products = list(dict.fromkeys(task.outputs[0].material for task in tasks))
    cleaned = random.random() < 0.8
    pauses = [0.0, 0.25, 0.5, 1.0, 3.5, *[NEEDS_CLEAN] * cleaned]
    plant = replace(
        _with_rules(random, Plant(tasks), pauses),
        units=(Unit("U0", "L0"), Unit("L0", "L0")),
        materials=(
            Material("raw", random.choice([0.0, 3.0, 20.0]), random.choice([0.0, 1.0]), price=0.5),
            *(_tangled_product(random, name) for name in products),
        ),
        cleaning=Cleaning(2.0, random.choice([7.0, 12.0, inf])) if cleaned else None,
        utilities=(Utility("steam", 5.0),),
        max_runs=random.choice([None, None, 1, 2]),
    )
    objective = random.choice([Objective.MAKESPAN] * 4 + [Objective.THROUGHPUT, Objective.PROFIT])
    open_ended = objective is Objective.MAKESPAN and random.random() < 0.7
    units = ["", *plant.line_of]
    down_h, window_h = random.uniform(0, 12), random.uniform(0, 10)
    return ScheduleProblem(
        plant,
        objective,
        inf if open_ended else random.uniform(8, 25),
        orders=tuple(
            Order(f"O{n}", name, round(random.uniform(1, 9), 2), _tangled_due_h(random))
            for n, name in enumerate([*products, *sometimes(0.3, products[0])])
            if random.random() < 0.9
        ),
        receipts=sometimes(0.6, Receipt("R", "raw", 10.0, random.uniform(0, 14))),
        maintenance=sometimes(
            0.25,
            Maintenance(
                "service",
                2.5,
                random.choice(units),
                window_h,
                window_h + random.choice([0, 6, inf]),
            ),
        ),
        downtime=sometimes(0.25, Downtime("down", down_h, down_h + 3, random.choice(units))),
        pinned=sometimes(0.25, _some_run(random, tasks, random.uniform(0, 14)))
        + sometimes(0.1 * cleaned, Activity(Kind.CLEAN, 9.0, 11.0)),
        opening=_tangled_opening(random, plant) if random.random() < 0.4 else Opening(),
        min_cleans=random.choice([0, 0, 0, 0, 1, 2]) * cleaned,
    )


def _tangled_due_h(random):
    return random.choice([inf, inf, random.uniform(-1, 20)])


def _tangled_task(random, number):
    modes = tuple(
        Mode(
            unit,
            *random.choice([(0.0, 1.0), (0.0, 0.63), (0.5, 0.8), (2.0, 0.0)]),
            random.choice([0.0, 0.0, 2.0]),
            random.choice([30.0, 30.0, 5.0]),
        )
        for unit in random.sample(["U0", "L0", "L1", "L2"], random.choice([1, 1, 2]))
    )
    return Task(
        f"P{number}",
        modes,
        random.choice(["A", "B", "C", None]),
        (Flow("raw", 0.7),) if random.random() < 0.3 else (),
        (Flow(f"p{number if random.random() < 0.9 else 0}", random.choice([1.0, 1.0, 0.9])),),
        (UtilityUse("steam", 2.0, random.choice([0.0, 0.2])),) if random.random() < 0.3 else (),
    )


def _tangled_product(random, name):
    initial, tank = random.choice([(0.0, inf)] * 6 + [(2.0, inf), (0.0, 8.0)])
    return Material(name, initial, max_stock=tank, price=random.choice([0.0, 1.0, 3.0]))


def _some_run(random, tasks, start_h):
    task = random.choice(tasks)
    return run_of(task, random.choice(task.modes), start_h, random.uniform(2, 4))


def _tangled_opening(random, plant):
    task = random.choice(plant.tasks)
    last = LastRun(plant.line_of[task.modes[0].unit], task.family, task.name, -random.random())
    under_way = [(), (), (_some_run(random, plant.tasks, -1.0),)]
    under_way += [(Activity(Kind.CLEAN, -1.0, 1.0),)] if plant.cleaning else []
    return Opening(
        last_clean_end_h=-random.uniform(1, 9),
        last_runs=(last,),
        in_progress=tuple(replace(work, started=True) for work in random.choice(under_way)),
    )
