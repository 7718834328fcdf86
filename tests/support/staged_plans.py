"""Tiny plans of whole batches and whole hours, and their optima by trying everything hour by hour.

The search shares no code with the planner or the verifier.
"""

from functools import cache
from itertools import product
from math import inf
from random import Random
from typing import NamedTuple

from batchline.plant import model
from batchline.plant import plan_problem as plans

_PRODUCTS = ("a", "b")
_LINES = ("Mixer", "Packer")


def staged_problem(seed, carry_over, stages=2):
    """A mixer makes a base that a packer turns into two products. Cleans take one hour."""
    random = Random(seed)
    shares_operator = stages == 2 and random.random() < 0.25
    uses = (model.UtilityUse("operator", 1),) * shares_operator
    storage = random.choice(
        [model.Storage.TANK] * 3 + [model.Storage.IN_UNIT, model.Storage.ZERO_WAIT]
    )
    is_tank = storage is model.Storage.TANK

    def task(name, unit, size, inputs, output):
        mode = model.Mode(
            unit, random.choice([1, 2, 2]), 0, size, size, run_cost=random.choice([0, 1])
        )
        return model.Task(name, (mode,), None, inputs, (model.Flow(output),), uses)

    base = (model.Flow("base"),) * (stages == 2)
    mixed = 1 if storage is model.Storage.ZERO_WAIT else random.choice([1, 2])
    tasks = [task(name.upper(), "Packer", 1, base, name) for name in _PRODUCTS]
    materials = [
        model.Material(
            name,
            price=random.choice([6, 9]),
            storage_cost=random.choice([0.5, 2]),
            short_cost=random.choice([1, 1, 3]),
        )
        for name in _PRODUCTS
    ]
    if stages == 2:
        tasks.append(task("mix", "Mixer", mixed, (), "base"))
        room = random.choice([1, 2, inf]) if is_tank else inf
        materials.append(
            model.Material(
                "base", is_tank * random.choice([0, 1]), 0, room, storage, storage_cost=0.25
            )
        )
    cleans = random.random() < 0.4
    hours = [0, 1, 1, *[model.NEEDS_CLEAN] * cleans]
    plant = model.Plant(
        tasks=tuple(tasks),
        materials=tuple(materials),
        changeovers=tuple(
            model.Changeover(
                *pair,
                length_h := random.choice(hours),
                cost=random.choice([0, 3]) * (length_h < inf),
            )
            for pair in ("AB", "BA")
        ),
        default_changeover_h=0,
        groups=(model.GroupMember("A", "G"), model.GroupMember("B", "H"))
        * (cleans and random.random() < 0.3),
        cleaning=model.Cleaning(1, random.choice([3, 5, inf])) if cleans else None,
        utilities=(model.Utility("operator", 1),) * shares_operator,
        max_runs=1 if cleans else random.choice([2, None]),
    )
    count = 2 if cleans and stages == 2 else 3
    return plans.PlanProblem(
        plant,
        periods=tuple(plans.Period(str(n), random.choice([3, 4, 5])) for n in range(count)),
        forecast=tuple(
            plans.PeriodQuantities(n, tuple(random.choices([0, 0, 1, 2], k=count)))
            for n in _PRODUCTS
        ),
        changeover_cost_per_h=random.choice([0, 2]),
        carry_over=carry_over,
    )


class _Line(NamedTuple):
    task: str = ""
    """Its last since the clean."""
    busy_h: int = 0
    """Negative for the hours that it has been idle."""


class _State(NamedTuple):
    lines: tuple = (_Line(), _Line())
    clock_h: int = 0
    ran: frozenset = frozenset()
    """The tasks since the clean."""
    stock: tuple = ()
    runs: tuple = ()


def staged_optimum(problem):
    """(weighted shortfall, profit) of the best plan."""
    plant, names = problem.plant, list(problem.plant.material)

    @cache
    def best_from(period, hour, state):
        if period == len(problem.periods):
            return 0.0, 0.0
        if hour == problem.periods[period].working_h:
            if not _fits_its_tank(plant, dict(zip(names, state.stock, strict=True))):
                return inf, inf
            short, cost, opening = _close(problem, period, state, names)
            later = best_from(period + 1, 0, opening)
            return short + later[0], cost + later[1]
        left_h = problem.periods[period].working_h - hour
        results = [(inf, inf)]
        for cost, following in _hours_from(problem, state, left_h, names):
            later = best_from(period, hour + 1, following)
            results.append((later[0], cost + later[1]))
        return min(results)

    short, cost = best_from(0, 0, _State(stock=tuple(m.initial for m in plant.material.values())))
    return short, -cost


def _fits_its_tank(plant, stock):
    return "base" not in stock or 0 <= stock["base"] <= plant.material["base"].room


def _is_held(plant, stock):
    return stock.get("base") and plant.material["base"].storage is model.Storage.IN_UNIT


def _hours_from(problem, state, left_h, names):
    """Each way to spend the next hour: its cost, and the state after it."""
    plant, stock = problem.plant, dict(zip(names, state.stock, strict=True))
    is_idle = all(line.busy_h <= 0 for line in state.lines)
    if plant.cleaning and is_idle and _fits_its_tank(plant, stock) and not _is_held(plant, stock):
        yield problem.changeover_cost_per_h, _State(stock=state.stock, runs=state.runs)
    choices = (
        [
            None,
            *(
                t
                for t in plant.tasks
                if t.modes[0].unit == unit and _may_start(plant, state, line, t, left_h)
            ),
        ]
        for unit, line in zip(_LINES, state.lines, strict=True)
    )
    for started in product(*choices):
        if outcome := _after_starting(problem, state, started, dict(stock)):
            yield outcome


def _may_start(plant, state, line, task, left_h):
    pause_h = plant.changeover_h(plant.task[line.task], task) if line.task else 0
    length_h = task.modes[0].fixed_h
    return (
        line.busy_h <= -pause_h
        and length_h <= min(left_h, plant.clean_every_h - state.clock_h)
        and state.runs.count(task.name) < (plant.max_runs or inf)
        and not (plant.groups and state.ran | {task.name} >= {"A", "B"})
    )


def _after_starting(problem, state, started, stock):
    plant, cost, lines = problem.plant, 0.0, list(state.lines)
    for number, task in enumerate(started):
        if task:
            before, mode = lines[number].task, task.modes[0]
            change = next((c for c in plant.changeovers if c[:2] == (before, task.name)), None)
            cost += mode.run_cost + (
                change.cost + change.hours * problem.changeover_cost_per_h if change else 0
            )
            lines[number] = _Line(task.name, mode.fixed_h)
            for flow in task.inputs:
                stock[flow.material] -= mode.max_batch
    is_crowded = plant.utilities and all(line.busy_h > 0 for line in lines)
    if is_crowded or not _fits_its_tank(plant, stock) or (started[0] and _is_held(plant, stock)):
        return None
    for task in (plant.task[line.task] for line in lines if line.busy_h == 1):
        stock[task.outputs[0].material] += task.modes[0].max_batch
    new = [task.name for task in started if task]
    return cost, _State(
        tuple(_Line(line.task, max(-1, line.busy_h - 1)) for line in lines),
        state.clock_h + (plant.clean_every_h < inf),
        state.ran.union(new) if plant.groups else state.ran,
        tuple(stock.values()),
        tuple(sorted((*state.runs, *new))) if plant.max_runs else (),
    )


def _close(problem, period, state, names):
    short, cost, stock = 0.0, 0.0, dict(zip(names, state.stock, strict=True))
    if _is_held(problem.plant, stock):
        stock["base"] = 0
    for name, material in problem.plant.material.items():
        sold = min(stock[name], problem.terms[name].demand[period])
        stock[name] -= sold
        short += (problem.terms[name].demand[period] - sold) * material.short_cost
        cost += stock[name] * material.storage_cost - sold * material.price
    kept = state._replace(lines=tuple(_Line(line.task) for line in state.lines))
    opening = kept if problem.carry_over else _State()
    return short, cost, opening._replace(stock=tuple(stock.values()), runs=())
