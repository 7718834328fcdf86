"""A verified schedule with everything that its reader needs."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import starmap
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, Activity, Kind, MaterialFlow, in_time_order
from batchline.plant.calendars import open_for_any
from batchline.plant.model import NEEDS_CLEAN
from batchline.plant.open_hours import OpenHours
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.scheduling.causes import unmet_with_causes
from batchline.scheduling.naming import with_ids
from batchline.scheduling.vessels import Stay, vessels_of
from batchline.solver.status import Summary
from batchline.verifier.appraisal import Appraisal, appraisal_of, lost_hours
from batchline.verifier.ledger import Delivery
from batchline.verifier.occupancy import occupancy_of
from batchline.verifier.resource_rules import utility_levels
from batchline.verifier.timeline import Timeline, Transition
from batchline.verifier.tracing import tracing_of


@dataclass(frozen=True)
class UnmetOrder:
    delivery: Delivery
    cause: str


@dataclass(frozen=True)
class KeyFigures:
    makespan_h: float
    throughput: float
    profit: float
    run_h: float
    within_family_h: float
    between_families_h: float
    cleans_h: float
    clean_count: int
    utilisation: float
    shortfall: float
    lateness_h: float
    weighted_lateness_h: float
    extra_runs: int
    weighted_shortfall: float
    by_priority: Mapping[float, tuple[float, float]]
    """The weighted shortfall and lateness of each."""


@dataclass(frozen=True)
class Profile:
    name: str
    steps: Sequence[tuple[float, float]]
    minimum: float
    maximum: float


@dataclass(frozen=True)
class Schedule:
    activities: tuple[Activity, ...]
    unmet_orders: tuple[UnmetOrder, ...]
    figures: KeyFigures
    stock_profiles: tuple[Profile, ...]
    utility_profiles: tuple[Profile, ...]
    deliveries: tuple[Delivery, ...]
    flows: tuple[MaterialFlow, ...]
    stays: Mapping[str, Stay]
    """By id, of the runs that take up their units beyond their own times."""


@dataclass(frozen=True)
class ScheduleResult:
    summary: Summary
    schedule: Schedule | None


def describe(problem: ScheduleProblem, activities: Iterable[Activity]) -> Schedule:
    """Add ids, changeovers, downtime, causes and figures to verified work."""
    return describe_timeline(Timeline(problem, with_ids(problem, list(activities))))


def describe_timeline(
    timeline: Timeline, is_valid: bool = True, was_searched: bool = True
) -> Schedule:
    """Of work that has its ids. Causes hold only for a valid schedule, so no other gets any."""
    problem, plant = timeline.problem, timeline.plant
    appraisal, ledger = appraisal_of(timeline), timeline.ledger
    unmet = (
        unmet_with_causes(timeline, ledger, was_searched)
        if is_valid
        else ((each, "") for each in appraisal.deliveries if each.missing or each.lateness_h)
    )
    steps = [step for step in timeline.transitions if 0 < step.needed_h < NEEDS_CLEAN]
    downtime = [replace(stop.activity, id=stop.name) for stop in problem.downtime]
    bars = (step.row if step.crew else changeover_bar(timeline, step) for step in steps)
    changeovers = [bar for bar in bars if bar and bar.end_h < inf]
    changeovers += [work for work, _ in problem.changeovers_begun.values()]
    work = (each for each in timeline.activities if each.kind is not Kind.CHANGEOVER)
    vessels = vessels_of(timeline)
    return Schedule(
        activities=tuple(in_time_order([*work, *changeovers, *downtime])),
        unmet_orders=tuple(starmap(UnmetOrder, unmet)),
        figures=_figures(timeline, appraisal, steps),
        stock_profiles=tuple(
            Profile(name, ledger.stock_levels(name), material.min_stock, material.max_stock)
            for name, material in plant.material.items()
            if name in plant.takers or material.max_stock < inf or not plant.is_one_stage
        ),
        utility_profiles=tuple(
            Profile(utility.name, _draws(timeline, utility.name), 0.0, utility.capacity)
            for utility in plant.utilities
        ),
        deliveries=appraisal.deliveries,
        flows=tuple(tracing_of(timeline).flows()),
        stays={run.id: vessels.stay(run) for run in timeline.runs if vessels.outlasts(run)},
    )


def _draws(timeline: Timeline, utility: str) -> list[tuple[float, float]]:
    steps, now_h = utility_levels(timeline, utility), timeline.problem.opening.now_h
    return [(now_h, 0.0), *steps] if steps and steps[0][0] > now_h + TIME_TOLERANCE_H else steps


def changeover_bar(timeline: Timeline, step: Transition) -> Activity:
    """As soon as the line is ready, or else where the unit is not stopped, if there is room."""
    run, hours = step.after, timeline.problem.open_hours(step.after.unit)
    stops = [stop for stop in timeline.stops if stop.unit in ("", run.unit)]
    free_h = vessels_of(timeline).may_change_from_h(step)
    latest_h = hours.start_before(occupancy_of(timeline).begins_h(run), step.needed_h)
    starts_h = map(
        hours.next_open_h, [free_h, *(s.end_h for s in stops if free_h < s.end_h <= latest_h)]
    )
    bars = [
        Activity(
            Kind.CHANGEOVER, start_h, hours.end_after(start_h, step.needed_h), run.task, run.unit
        )
        for start_h in starts_h
    ]
    return next((bar for bar in bars if not any(map(bar.overlaps, stops))), bars[0])


def _figures(timeline: Timeline, appraisal: Appraisal, steps: Sequence[Transition]) -> KeyFigures:
    problem, now_h = timeline.problem, timeline.problem.opening.now_h
    within_h = sum(s.needed_h for s in steps if s.from_family == timeline.family(s.after))
    run_h = sum(
        problem.working_hours(timeline.mode(run)).between(max(run.start_h, now_h), run.end_h)
        for run in timeline.runs
    )
    between_h = sum(step.needed_h for step in steps)
    by_priority = dict.fromkeys(problem.priorities, (0.0, 0.0))
    for each in (each for each in appraisal.deliveries if each.order.quantity):
        order, (short, late_h) = each.order, by_priority[each.order.priority]
        short += each.missing * problem.short_weights[order.material] * problem.least_short_cost
        by_priority[order.priority] = short, late_h + each.lateness_h * order.weight
    return KeyFigures(
        makespan_h=appraisal.makespan_h,
        throughput=appraisal.throughput,
        profit=appraisal.profit,
        run_h=run_h,
        within_family_h=within_h,
        between_families_h=between_h - within_h,
        cleans_h=max(0.0, lost_hours(timeline) - between_h),
        clean_count=len(timeline.cleans),
        utilisation=_utilisation(timeline, appraisal.makespan_h),
        shortfall=sum(delivery.missing for delivery in appraisal.deliveries),
        lateness_h=sum(delivery.lateness_h for delivery in appraisal.deliveries),
        weighted_lateness_h=appraisal.lateness_h,
        extra_runs=appraisal.extra_runs,
        weighted_shortfall=sum(short for short, _ in by_priority.values()),
        by_priority=by_priority,
    )


def _utilisation(timeline: Timeline, end_h: float) -> float:
    """What an unattended run does in closed hours counts on neither side."""
    problem, now_h = timeline.problem, timeline.problem.opening.now_h
    calendars = defaultdict[str, list[OpenHours]](list)
    for unit, line in problem.plant.line_of.items():
        calendars[line].append(problem.open_hours(unit))
    open_h = sum(
        open_for_any(calendars[line]).between(now_h, end_h) for line in problem.plant.lines
    )
    spans = ((run.unit, max(run.start_h, now_h), run.end_h) for run in timeline.runs)
    run_h = sum(problem.open_hours(unit).between(from_h, to_h) for unit, from_h, to_h in spans)
    return run_h / open_h if open_h > 0 else 0.0
