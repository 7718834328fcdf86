"""Seeded one-line plants: large ones to time, and small ones to check against enumeration."""

import csv
from dataclasses import dataclass, replace
from math import inf
from random import Random

from batchline.plant.model import (
    NEEDS_CLEAN,
    Changeover,
    Cleaning,
    Flow,
    GroupMember,
    Material,
    Mode,
    Plant,
    Task,
)
from batchline.plant.opening import LastRun, Opening
from batchline.plant.orders import Order, Receipt
from batchline.plant.schedule_problem import Downtime, ScheduleProblem


@dataclass(frozen=True)
class Shape:
    families: int = 100
    orders: int = 250
    groups: int = 8
    dense: bool = False
    """Every changeover is drawn on its own, instead of most being the same hour."""
    due_share: float = 0.3
    due_from: float = 0.3
    """Due times are drawn between this share of the expected makespan and a little past it."""
    by_family: bool = False
    """A family's orders fall due within a day of each other, as when it is planned to run once."""
    materials: int = 10


def large_plant(shape, seed):
    """Nothing is drawn from a known schedule, so due times may be out of reach."""
    random = Random(seed)
    families = [f"F{number}" for number in range(shape.families)]
    owners = families + random.choices(families, k=shape.orders - shape.families)
    materials = [f"R{number}" for number in range(shape.materials)]
    inputs = {f: (Flow(random.choice(materials), 0.2),) for f in families if random.random() < 0.4}
    rates = [round(random.uniform(0.3, 0.6), 4) for _ in owners]
    quantities = [round(min(30.0, random.lognormvariate(2.0, 0.6)), 2) for _ in owners]
    tasks = tuple(
        Task(f"P{n}", (Mode("line", 0.0, rate),), family, inputs.get(family, ()), (Flow(f"p{n}"),))
        for n, (family, rate) in enumerate(zip(owners, rates, strict=True))
    )
    span_h = 1.25 * sum(rate * quantity for rate, quantity in zip(rates, quantities, strict=True))
    dues_h = [_due_h(random, shape, span_h) for _ in owners]
    if shape.by_family:
        dues_h = [dues_h[families.index(family)] + random.randint(0, 24) for family in owners]
    orders = tuple(Order(f"O{n}", f"p{n}", q, dues_h[n]) for n, q in enumerate(quantities))
    needs = dict.fromkeys(materials, 0.0)
    for task, quantity in zip(tasks, quantities, strict=True):
        for flow in task.inputs:
            needs[flow.material] += flow.fraction * quantity
    plant = Plant(
        tasks,
        materials=tuple(Material(name, 0.3 * need) for name, need in needs.items()),
        changeovers=tuple(_changeovers(random, families, shape.dense)),
        groups=tuple(_groups(random, families, shape.groups)),
        cleaning=Cleaning(3.0, 36.0),
    )
    receipts = tuple(
        Receipt(f"{name}-{number}", name, 0.4 * need, round(random.uniform(*window) * span_h))
        for name, need in needs.items()
        for number, window in enumerate([(0.05, 0.3), (0.3, 0.6)])
    )
    return ScheduleProblem(plant, orders=orders, receipts=receipts)


def _due_h(random, shape, span_h):
    due_h = round(random.uniform(shape.due_from, 1.1) * span_h)
    return due_h if random.random() < shape.due_share else inf


def _changeovers(random, families, dense):
    for before in families:
        sticky = random.random() < 0.1
        for after in families:
            if before == after:
                hours = 0.25
            elif dense:
                hours = round(random.uniform(0.25, 3.0), 2)
            elif random.random() < 0.06:
                hours = 0.25
            else:
                hours = NEEDS_CLEAN if sticky else 1.0
            yield Changeover(before, after, hours)


def _groups(random, families, count):
    for family in families if count else ():
        for group in random.sample(range(count), min(count, random.choice([0, 1, 1, 1, 2, 3]))):
            yield GroupMember(family, f"G{group}")


def small_plant(seed, most_orders=6):
    """One task and one order for each product, with cleans, groups, receipts, dues and stops."""
    random = Random(seed)
    families = [f"F{number}" for number in range(random.randint(2, 4))]
    tasks = tuple(
        Task(
            f"P{n}",
            (Mode("line", random.choice([0.0, 0.5]), random.choice([0.5, 0.75, 1.0])),),
            random.choice([*families, *families, None]),
            (Flow("raw", 0.5),) if random.random() < 0.4 else (),
            (Flow(f"p{n}"),),
        )
        for n in range(random.randint(2, most_orders))
    )
    names = list(dict.fromkeys(task.family for task in tasks))
    pauses = [0.0, 0.25, 0.5, 1.0, 1.0, 2.0, 4.0, NEEDS_CLEAN]
    orders = tuple(
        Order(f"O{n}", f"p{n}", random.randint(1, 7), random.choice([inf, random.randint(4, 30)]))
        for n in range(len(tasks))
    )
    need = sum(0.5 * order.quantity for t, order in zip(tasks, orders, strict=True) if t.inputs)
    plant = Plant(
        tasks,
        materials=(Material("raw", 0.25 * need),),
        changeovers=tuple(Changeover(a, b, random.choice(pauses)) for a in names for b in names),
        groups=tuple(_groups(random, names, random.randint(0, 3))),
        cleaning=Cleaning(random.choice([1.0, 2.0, 3.0]), random.choice([8.0, 10.0, 14.0])),
    )
    receipts = tuple(Receipt(f"R{n}", "raw", 0.5 * need, random.randint(1, 20)) for n in range(2))
    starts_h = random.sample(range(2, 24), random.choice([0, 0, 1, 2]))
    downtime = tuple(
        Downtime(f"D{h}", h, h + random.randint(1, 5), random.choice(["", "line"]))
        for h in starts_h
    )
    last_run = LastRun("line", random.choice(families), end_h=-0.25)
    used = Opening(last_clean_end_h=-random.randint(1, 6), last_runs=(last_run,))
    opening = used if last_run.family in names and random.random() < 0.4 else Opening()
    return ScheduleProblem(
        plant, orders=orders, receipts=receipts, downtime=downtime, opening=opening
    )


def tour_plant(path):
    """A matrix of changeover minutes as a closed tour: from its first family to a copy of it."""
    with path.open(newline="") as file:
        header, *rows = csv.reader(file)
    minutes = {
        (row[0], to): float(cell) for row in rows for to, cell in zip(header, row, strict=True)
    }
    home, *others = header[1:]
    hours = {(a, b): minutes[a, b] / 60 for a in header[1:] for b in others if a != b}
    hours |= {(a, "end"): minutes[a, home] / 60 for a in others}
    tasks = tuple(
        Task(f"P{family}", (Mode("line", 1.0),), family, (), (Flow(f"p{family}"),))
        for family in (*others, "end")
    )
    plant = Plant(tasks, changeovers=tuple(Changeover(*pair, h) for pair, h in hours.items()))
    return ScheduleProblem(
        replace(plant, default_changeover_h=1_000.0),
        orders=tuple(Order(task.name, task.outputs[0].material, 1.0) for task in tasks),
        opening=Opening(last_runs=(LastRun("line", home),)),
    )
