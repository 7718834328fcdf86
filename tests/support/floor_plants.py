"""Small random plants, with the rules of the floor laid over them."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from math import inf
from random import Random

from batchline.plant.attributes import Attribute, ChangeoverRule, Combine
from batchline.plant.calendars import Shift
from batchline.plant.model import (
    NEEDS_CLEAN,
    Breaks,
    Cleaning,
    Flow,
    Material,
    Mode,
    Plant,
    Storage,
    Task,
    Unit,
    Utility,
)
from batchline.plant.orders import Order, Receipt
from batchline.plant.periods import Period, working_hours
from batchline.plant.plan_problem import Overtime, PeriodQuantities, PeriodReceipt, PlanProblem
from batchline.plant.schedule_problem import Objective, ScheduleProblem
from tests.support.random_networks import is_valid
from tests.support.split_plants import split_plant

_MONDAY = datetime(2035, 1, 8, tzinfo=UTC)
_CREW = ("Crew",)


def floor_plant(seed):
    """Each rule stays only if the plant is still valid with it."""
    random = Random(seed)
    problem = split_plant(seed) if seed % 2 else _tanks_and_fillers(random)
    for rule in random.sample(_RULES, random.randint(1, 5)):
        if is_valid(changed := rule(random, problem)):
            problem = changed
    return problem


def floor_relaxations(problem):
    """The problem with one of these rules eased, so that its orders can be met no worse."""
    plant = problem.plant
    eased = (
        _with(problem, calendar="", units=tuple(replace(u, calendar="") for u in plant.units)),
        _with(problem, utilities=tuple(replace(each, capacity=inf) for each in plant.utilities)),
        _with(problem, materials=tuple(replace(m, max_hold_h=inf) for m in plant.materials)),
        _with_modes(problem, lambda mode: replace(mode, wash_h=0.0)),
        replace(problem, orders=tuple(replace(o, earliest_h=-inf) for o in problem.orders)),
        replace(problem, receipts=tuple(replace(r, expires_h=inf) for r in problem.receipts)),
        replace(problem, horizon_h=inf),
    )
    return [each for each in eased if each != problem and is_valid(each)]


def _tanks_and_fillers(random):
    tanks, fillers = (tuple(f"{kind}{n}" for n in range(random.randint(1, 2))) for kind in "TF")
    bases, is_heated = ("x", "y")[: random.randint(1, 2)], random.random() < 0.4
    tasks, materials = [], [Material("milk")]
    for base in bases:
        feed = (Flow(f"hot {base}" if is_heated else "milk"),)
        if is_heated:
            tasks.append(
                Task(f"Heat {base}", (Mode("P", 0.5, 0.1, 2, 10),), None, (Flow("milk"),), feed)
            )
            materials.append(Material(f"hot {base}", storage=Storage.ZERO_WAIT))
        modes = tuple(Mode(tank, random.choice((1, 2, 3)), 0, 2, 10) for tank in tanks)
        tasks.append(Task(f"Set {base}", modes, None, feed, (Flow(base),)))
        materials.append(
            Material(base, storage=random.choice((Storage.IN_UNIT,) * 2 + (Storage.TANK,)))
        )
    for name in "abc":
        units = random.sample(fillers, random.randint(1, len(fillers)))
        modes = tuple(Mode(unit, 0, random.choice((0.25, 0.5)), 1) for unit in units)
        tasks.append(Task(name.upper(), modes, None, (Flow(random.choice(bases)),), (Flow(name),)))
    orders = tuple(
        Order(f"O{n}", random.choice("abc"), random.randint(2, 9), random.choice((inf, 6, 10, 20)))
        for n in range(random.randint(1, 4))
    )
    receipts = (Receipt("R1", "milk", random.choice((8, 50))), Receipt("R2", "milk", 30, 7))
    plant = Plant(tuple(tasks), materials=tuple(materials))
    return ScheduleProblem(
        plant, horizon_h=random.choice((inf, 30, 60)), orders=orders, receipts=receipts
    )


def _with(problem, **fields):
    return replace(problem, plant=replace(problem.plant, **fields))


def _with_modes(problem, change):
    tasks = (replace(task, modes=tuple(map(change, task.modes))) for task in problem.plant.tasks)
    return _with(problem, tasks=tuple(tasks))


def _with_crew(problem):
    others = (utility for utility in problem.plant.utilities if utility.name not in _CREW)
    return _with(problem, utilities=(*others, Utility(*_CREW, 1)))


def _shifts(random, problem):
    hours = random.choice((((0, 6), (8, 14), (16, 22)), ((1, 9), (12, 20)), ((20, 11),)))
    shifts = tuple(Shift("S", frozenset(range(random.choice((5, 7)))), *span) for span in hours)
    units = problem.plant.line_of.items()
    units = tuple(Unit(unit, line, "S" * (random.random() < 0.7)) for unit, line in units)
    problem = _with_modes(problem, lambda mode: replace(mode, breaks=random.choice(list(Breaks))))
    return _with(replace(problem, start=_MONDAY), shifts=shifts, units=units)


def _attributes(random, problem):
    names = ("colour", "pack")
    attributes = (
        Attribute(t.name, n, random.choice("pq")) for t in problem.plant.tasks for n in names
    )
    rules = (
        ChangeoverRule(
            "colour", "", "", random.choice((0.5, 1, 2)), crew=random.choice(((), _CREW))
        ),
        ChangeoverRule("colour", "p", "", random.choice((0, 1.5, 1.5, NEEDS_CLEAN)), crew=_CREW),
        ChangeoverRule("pack", "", "", 1, random.choice(("", *problem.plant.lines))),
    )
    return _with(
        _with_crew(problem),
        attributes=tuple(attributes),
        changeovers=problem.plant.changeovers[::2],
        changeover_rules=rules,
        changeover_combine=random.choice(list(Combine)),
    )


def _own_cleans(random, problem):
    lines = [line for line in problem.plant.lines if random.random() < 0.6]
    crew = random.choice(((), _CREW))
    cleanings = (
        Cleaning(random.choice((1, 2)), random.choice((5, 8)), line, crew) for line in lines
    )
    return _with(_with_crew(problem), line_cleanings=tuple(cleanings))


def _transfers(random, problem):
    def throughout(flows, storage):
        is_kept = (problem.plant.material[flow.material].storage is storage for flow in flows)
        return tuple(
            replace(flow, throughout=applies and random.random() < 0.8)
            for flow, applies in zip(flows, is_kept, strict=True)
        )

    tasks = (
        replace(
            task,
            inputs=throughout(task.inputs, Storage.IN_UNIT),
            outputs=throughout(task.outputs, Storage.ZERO_WAIT),
        )
        for task in problem.plant.tasks
    )
    return _with(problem, tasks=tuple(tasks))


def _holds(random, problem):
    materials = (
        replace(m, max_hold_h=random.choice((inf, 2, 5)))
        if m.storage is not Storage.ZERO_WAIT
        else m
        for m in problem.plant.material.values()
    )
    return _with(problem, materials=tuple(materials))


def _expiry(random, problem):
    receipts = (replace(r, expires_h=r.at_h + random.choice((2, 6, inf))) for r in problem.receipts)
    return replace(problem, receipts=tuple(receipts))


def _washes(random, problem):
    return _with_modes(problem, lambda mode: replace(mode, wash_h=random.choice((0, 0.5, 1))))


def _steps(random, problem):
    return _with_modes(problem, lambda mode: replace(mode, batch_step=random.choice((0, 1, 2))))


def _order_terms(field, values):
    def rule(random, problem):
        orders = (replace(order, **{field: random.choice(values)}) for order in problem.orders)
        return replace(problem, orders=tuple(orders))

    return rule


def _short_costs(random, problem):
    materials = problem.plant.material.values()
    return _with(
        problem, materials=tuple(replace(m, short_cost=random.choice((1, 3))) for m in materials)
    )


_RULES = (
    _shifts,
    _shifts,
    _attributes,
    _own_cleans,
    _transfers,
    _transfers,
    _holds,
    _expiry,
    _washes,
    _steps,
    _order_terms("priority", (1, 2, inf)),
    _order_terms("earliest_h", (-inf, 3, 6)),
    _order_terms("tolerance", (None, 0.1)),
    _short_costs,
    lambda _, problem: replace(problem, objective=Objective.CHANGEOVERS),
)


def floor_plan(seed):
    """Three periods of such a plant, with its orders as demand."""
    random, problem = Random(seed), floor_plant(seed)
    plant, span_h = problem.plant, random.choice((24, 48))
    starts = [_MONDAY + timedelta(hours=span_h * n) for n in range(3)]
    periods = tuple(
        Period(str(n), working_hours(plant, start, span_h).between(0, span_h), None, start, span_h)
        if plant.calendar_of
        else Period(str(n), span_h / 2)
        for n, start in enumerate(starts)
    )
    demand = {order.material: order.quantity for order in problem.orders}
    materials = (
        replace(m, price=10 * (m.name in demand), storage_cost=random.choice((0, 0.2)))
        if m.name in plant.makers
        else replace(m, purchase_cost=random.choice((None, 1, 1)))
        for m in plant.material.values()
    )
    return PlanProblem(
        replace(plant, materials=tuple(materials)),
        periods,
        forecast=tuple(
            PeriodQuantities(name, tuple(quantity * random.choice((0, 1, 2)) for _ in periods))
            for name, quantity in demand.items()
        ),
        receipts=tuple(
            PeriodReceipt(r.id, r.material, r.quantity, random.choice("001"), 8 * r.expires_h)
            for r in problem.receipts
        ),
        overtime=Overtime(4, random.choice((0, 1)), 15),
        changeover_cost_per_h=random.choice((0, 2)),
        max_backlog_fraction=random.choice((0, 0.5)),
        backlog_cost=1,
        carry_over=random.random() < 0.4,
        start=_MONDAY,
    )
