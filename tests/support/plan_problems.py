"""Planning problems for tests: hand-sized, random and tiny, or random and large."""

from math import inf
from random import Random

from batchline.plant import model
from batchline.plant import plan_problem as plans
from batchline.v1 import plan_pb2
from batchline.wire.times import duration

QUICKLY_SEARCHED = (
    5,
    9,
    11,
    12,
    16,
    23,
    25,
    27,
    30,
    34,
    35,
    40,
    41,
    45,
    50,
    60,
    63,
    68,
    71,
    75,
    80,
    81,
    92,
    98,
)
"""Seeds of tiny problems that have few enough plans to try them all in a moment."""


def one_product_request(demand=(10, 10), hours=20, seconds=20, **material):
    """Task `make` yields a unit of P an hour. P sells for 10 and costs 1 a period to keep."""
    request = plan_pb2.PlanRequest()
    request.options.time_limit.FromMilliseconds(round(seconds * 1000))
    for index in range(len(demand)):
        request.problem.periods.add(name=f"w{index + 1}", working_time=duration(hours))
    add_product(request, "make", "P", demand, **material)
    return request


def add_product(request, task, product, demand, unit="U", family="", **material):
    plant = request.problem.plant
    added = plant.tasks.add(name=task, family=family)
    added.modes.add(unit=unit, hours_per_quantity=1)
    added.outputs.add(material=product, fraction=1)
    plant.materials.add(name=product, **{"price": 10, "storage_cost": 1, **material})
    request.problem.forecast.add(material=product, quantities=demand)
    return added


def tiny_problem(seed):
    """Small enough for exhaustive search, with a random choice of every feature."""
    random = Random(seed)
    max_runs = random.choice([1, 1, 2, None])
    names = "ABC" if max_runs == 1 else "AB"
    two_lines = random.random() < 0.25
    tasks = tuple(_tiny_task(random, name, two_lines, max_runs) for name in names)
    families = sorted({task.family for task in tasks})
    has_clean = random.random() < 0.85
    hours = [0, 0.5, 1, 2, *([model.NEEDS_CLEAN] if has_clean else [])]
    plant = model.Plant(
        tasks=tasks,
        materials=(
            model.Material("raw", random.choice([0, 6]), purchase_cost=random.choice([2, 2, None])),
            *(_tiny_material(random, name.lower()) for name in names),
        ),
        changeovers=tuple(
            model.Changeover(a, b, random.choice(hours)) for a in families for b in families
        ),
        groups=tuple(
            model.GroupMember(f, g) for f in families for g in "GH" if random.random() < 0.4
        ),
        cleaning=model.Cleaning(4, random.choice([3, 4, 6, inf])) if has_clean else None,
        max_runs=max_runs,
    )

    def rows(choices):
        return tuple(
            plans.PeriodQuantities(name.lower(), tuple(random.choices(choices, k=2)))
            for name in names
        )

    return plans.PlanProblem(
        plant,
        periods=(plans.Period("1", random.choice([7, 10])), plans.Period("2", 6 + seed % 5, 0)),
        forecast=rows([0, 1, 2, 4]),
        targets=rows([0, 0, 2]) if random.random() < 0.3 else (),
        receipts=(plans.PeriodReceipt("r", "raw", 8, random.choice("12")),),
        overtime=plans.Overtime(2, random.choice([0, 1]), random.choice([3, 20])),
        changeover_cost_per_h=random.choice([0, 1, 3]),
        max_backlog_fraction=random.choice([0, 0, 0.5]),
        backlog_cost=random.choice([0.5, 4]),
        max_sales_factor=random.choice([1, 1, 2]),
        closing_stock=(plans.ClosingStock("a", random.choice([0, 0, 3])),),
    )


def _tiny_task(random, name, two_lines, max_runs):
    units = random.choice(["U", "V", "UV"]) if two_lines and name != "B" else "U"
    modes = tuple(
        model.Mode(
            unit,
            fixed_h=random.choice([0, 0, 0.5]),
            h_per_qty=random.choice([0.5, 1]),
            min_batch=random.choice([0, 0, 2]),
            max_batch=random.choice([inf, inf, 3]) if max_runs else inf,
        )
        for unit in units
    )
    inputs = (model.Flow("raw"),) if random.random() < 0.6 else ()
    family = random.choice(["F", "F", f"F{name}", None])
    return model.Task(name, modes, family, inputs, (model.Flow(name.lower()),))


def _tiny_material(random, name):
    return model.Material(
        name,
        initial=random.choice([0, 1, 4]),
        min_stock=random.choice([0, 0, 1]),
        max_stock=random.choice([inf, 3, 6]),
        price=random.choice([5, 12]),
        handling_cost=random.choice([0, 1]),
        storage_cost=random.choice([0.25, 2]),
    )


def generated_request(products, lines, periods, seed=0, load=0.62):
    """Families of five products in four groups, on lines that `load` of their hours keep busy.

    Every third family can also run on a second line, and a week in the middle is a holiday.
    """
    random = Random(seed)
    request = plan_pb2.PlanRequest()
    problem, plant = request.problem, request.problem.plant
    for index in range(periods):
        hours = 80 if index == periods // 2 else 144
        problem.periods.add(name=str(index + 1), working_time=duration(hours))
    problem.overtime.CopyFrom(
        plan_pb2.Overtime(shift_duration=duration(12), max_shifts=2, shift_cost=6000)
    )
    problem.changeover_cost_per_hour = 200
    plant.cleaning.duration.CopyFrom(duration(3))
    plant.cleaning.interval.CopyFrom(duration(48))
    plant.materials.add(name="Ingredients", purchase_cost=900)
    families = [f"F{index}" for index in range(-(-products // 5))]
    for family in families:
        for group in random.sample(range(4), random.choice([1, 2, 2, 4])):
            plant.groups.add(family=family, group=f"G{group}")
        for after in families:
            hours = 0.25 if after == family else random.choice([0.5, 1, 1, 1, 1.5, 1.5])
            plant.changeovers.add(from_family=family, to_family=after, duration=duration(hours))
    for index in range(products):
        family, rate = index // 5, random.uniform(0.3, 0.5)
        task = plant.tasks.add(name=f"T{index}", family=families[family])
        for line in {family % lines, (family + (family % 3 == 0)) % lines}:
            task.modes.add(unit=f"L{line}", hours_per_quantity=rate)
        task.inputs.add(material="Ingredients", fraction=1)
        task.outputs.add(material=f"P{index}", fraction=1)
        mean = random.uniform(0.2, 1.8) * load * 144 * lines / products / rate
        demand = [round(mean * random.uniform(0.5, 1.5), 3) for _ in range(periods)]
        problem.forecast.add(material=f"P{index}", quantities=demand)
        plant.materials.add(
            name=f"P{index}",
            initial=mean * random.uniform(2, 5),
            min_stock=mean,
            max_stock=10 * mean,
            price=2200,
            handling_cost=50,
            storage_cost=10,
        )
    return request


def repeated_over(request, periods):
    """The request with its periods and their demand repeated to this many periods."""
    problem, count = request.problem, len(request.problem.periods)
    for index in range(count, periods):
        problem.periods.add(name=str(index + 1), working_time=problem.periods[0].working_time)
        for row in problem.forecast:
            row.quantities.append(row.quantities[index % count])
    return request
