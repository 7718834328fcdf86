"""Has the scheduler time one period's quantities."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE, Activity, Kind
from batchline.plant.model import Material, Plant, Task
from batchline.plant.opening import Opening
from batchline.plant.orders import Order
from batchline.plant.plan import PeriodPlan, blocks_of
from batchline.plant.plan_problem import PlanProblem
from batchline.plant.schedule_problem import (
    DEFAULT_MIN_RUN_H,
    Objective,
    ScheduleProblem,
    Splitting,
)
from batchline.scheduling.solve import solve_schedule
from batchline.solver.budget import Budget, Options
from batchline.verifier.appraisal import appraisal_of
from batchline.verifier.plan import stocked_period
from batchline.verifier.schedule import verify_schedule, violations_of
from batchline.verifier.timeline import Timeline

_STALL_SECONDS = 1.0
_FREE_STALL_SECONDS = 0.15
"""Where the schedule's quality is no part of the profit."""
_SHORTEST_RUN_SHARE = 0.002
_MOST_PARTS = 200


@dataclass(frozen=True)
class Brief:
    """What a period is asked for, and what it has."""

    index: int
    shifts: int
    opening: Opening
    stocks: Mapping[str, Material]
    """Of the intermediates, and of the inputs that cannot be bought."""
    room: Mapping[str, float]
    """How much of each product may be made."""
    wanted: Mapping[str, float]
    """Of a product, what to make; of an intermediate, what to leave above its minimum."""
    urgent: frozenset[str] = frozenset()
    """What goes first, where not all fits."""
    hint: tuple[Activity, ...] = ()
    tasks: frozenset[str] | None = None
    """If given, no other task makes a product."""


@dataclass(frozen=True)
class Timed:
    work: PeriodPlan
    missing: Mapping[str, float] = field(default_factory=dict)


def schedule_period(problem: PlanProblem, brief: Brief, budget: Budget, seed: int) -> Timed:
    """As much as fits. An idle period is always possible."""
    week = _schedule_problem(problem, brief, brief.shifts)
    idle = Timed(PeriodPlan(), {o.material: brief.wanted[o.material] for o in week.orders})
    if not week.orders or not week.horizon_h:
        return idle
    is_free = week.objective is Objective.MAKESPAN and not _pays_for_runs(problem.plant)
    is_first_try = brief.tasks is not None
    stall_seconds = _FREE_STALL_SECONDS if is_free and is_first_try else _STALL_SECONDS
    options = Options(seed=seed, stall_seconds=stall_seconds)
    if (schedule := solve_schedule(week, budget, options).schedule) is None:
        return idle
    timetable = tuple(
        replace(work, id="")
        for work in schedule.activities
        if work.kind is not Kind.CHANGEOVER or problem.plant.has_crewed_changeovers
    )
    shifts = next(
        count
        for count in range(brief.shifts + 1)
        if count == brief.shifts
        or not verify_schedule(_schedule_problem(problem, brief, count), timetable)
    )
    missing: dict[str, float] = {}
    for delivery in (delivery for delivery in schedule.deliveries if delivery.shortfall):
        name = delivery.order.material
        missing[name] = missing.get(name, 0.0) + delivery.shortfall
    return Timed(PeriodPlan(blocks_of(timetable), shifts, timetable=timetable), missing)


def fits_as_it_is(problem: PlanProblem, brief: Brief) -> bool:
    """Whether the hint breaks no rule, and makes just what is wanted."""
    week = replace(_schedule_problem(problem, brief, brief.shifts), min_run_h=0)
    timeline = Timeline(week, brief.hint)
    return not violations_of(timeline) and not appraisal_of(timeline).shortfall


def _schedule_problem(problem: PlanProblem, brief: Brief, shifts: int) -> ScheduleProblem:
    plant = _plant_for(problem.plant, brief)
    products = {
        name: Material(name, max_stock=room, short_cost=problem.plant.material[name].short_cost)
        for name, room in brief.room.items()
    }
    frame = stocked_period(
        problem, brief.index, shifts, brief.opening, plant, {**products, **brief.stocks}
    )
    is_ranked = brief.urgent and not brief.urgent.issuperset(brief.wanted)
    orders = (
        Order(f"{name}/{n}", name, part, priority=1 if is_ranked and name in brief.urgent else inf)
        for name, quantity in brief.wanted.items()
        if name in frame.plant.material
        for n, part in enumerate(_parts(frame.plant, name, quantity))
    )
    pays_for_hours = problem.changeover_cost_per_h and (
        plant.changeovers or plant.default_changeover_h or plant.changeover_rules or plant.cleanings
    )
    # On a second try, lines overlap best in many small runs.
    may_split = (pays_for_hours or brief.tasks is None) and not _pays_for_runs(plant)
    return replace(
        frame,
        objective=Objective.CHANGEOVERS if pays_for_hours else Objective.MAKESPAN,
        orders=tuple(orders),
        hint=tuple(
            work for work in brief.hint if work.kind is Kind.CLEAN or work.task in plant.task
        ),
        declared_splitting=Splitting.FREE if may_split else Splitting.WHEN_NEEDED,
        min_run_h=min(DEFAULT_MIN_RUN_H, frame.horizon_h * _SHORTEST_RUN_SHARE),
    )


def _parts(plant: Plant, name: str, quantity: float) -> list[float]:
    """An order leaves whole, so with a hold time it cannot wait for a second batch."""
    makers = plant.makers.get(name, ())
    batch = max((m.max_batch * t.yield_of(name) for t in makers for m in t.modes), default=inf)
    if plant.material[name].max_hold_h == inf or not 0 < batch < quantity < batch * _MOST_PARTS:
        return [quantity]
    count, rest = divmod(quantity, batch)
    return [batch] * int(count) + [rest] * (rest > QUANTITY_TOLERANCE)


def _pays_for_runs(plant: Plant) -> bool:
    return any(mode.run_cost for task in plant.tasks for mode in task.modes)


def _plant_for(plant: Plant, brief: Brief) -> Plant:
    """What can be bought is never short, so it is left out."""

    def is_allowed(task: Task) -> bool:
        is_last_stage = task.outputs and all(f.material in brief.room for f in task.outputs)
        return (
            brief.tasks is None
            or task.name in brief.tasks
            or not is_last_stage
            or bool(plant.couplings)
        )

    tasks = tuple(
        replace(task, inputs=tuple(flow for flow in task.inputs if flow.material in brief.stocks))
        for task in filter(is_allowed, plant.tasks)
    )
    return replace(plant, tasks=tasks)


def scarce_inputs(plant: Plant) -> list[str]:
    """Those whose stock a period's runs must keep to."""
    return [n for n in plant.takers if n in plant.makers or plant.material[n].purchase_cost is None]
