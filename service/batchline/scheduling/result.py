"""A verified schedule with everything that its reader needs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, starmap
from math import inf

from batchline.plant.activity import Activity, Kind, in_time_order
from batchline.plant.model import NEEDS_CLEAN
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.scheduling.causes import unmet_with_causes
from batchline.solver.status import Summary
from batchline.verify.appraisal import Appraisal, appraisal_of, match_to_earlier
from batchline.verify.ledger import Delivery
from batchline.verify.resource_rules import utility_levels
from batchline.verify.timeline import Timeline, Transition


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


@dataclass(frozen=True)
class ScheduleResult:
    summary: Summary
    schedule: Schedule | None


def describe(problem: ScheduleProblem, activities: Iterable[Activity]) -> Schedule:
    """Add ids, changeovers, downtime, causes and figures to verified work."""
    plant = problem.plant
    timeline = Timeline(problem, _with_ids(problem, list(activities)))
    appraisal, ledger = appraisal_of(timeline), timeline.ledger
    steps = [step for step in timeline.transitions() if 0 < step.needed_h < NEEDS_CLEAN]
    downtime = [replace(stop.activity, id=stop.name) for stop in problem.downtime]
    changeovers = [_changeover_bar(step, timeline.stops) for step in steps]
    return Schedule(
        activities=tuple(in_time_order([*timeline.activities, *changeovers, *downtime])),
        unmet_orders=tuple(starmap(UnmetOrder, unmet_with_causes(timeline, ledger))),
        figures=_figures(timeline, appraisal, steps),
        stock_profiles=tuple(
            Profile(name, ledger.stock_levels(name), material.min_stock, material.max_stock)
            for name, material in plant.material.items()
            if name in plant.takers or material.max_stock < inf or not plant.is_one_stage
        ),
        utility_profiles=tuple(
            Profile(utility.name, utility_levels(timeline, utility.name), 0.0, utility.capacity)
            for utility in plant.utilities
        ),
    )


def _with_ids(problem: ScheduleProblem, activities: list[Activity]) -> Iterator[Activity]:
    """Fixed work keeps its id, and other work takes that of its match in the hint."""
    ids = {id(work): given.id for work in activities if (given := problem.fixed_as(work))}
    ids = {key: name for key, name in ids.items() if name}
    taken = set(ids.values())
    open_hint = [old for old in problem.hint if old.id not in taken]
    unnamed = [work for work in activities if id(work) not in ids]
    for old, new in match_to_earlier(open_hint, unnamed):
        if new is not None and old.id and old.id not in taken:
            ids[id(new)] = old.id
            taken.add(old.id)
    taken |= {old.id for old in problem.hint} | {stop.name for stop in problem.downtime}
    numbers: defaultdict[str, Iterator[int]] = defaultdict(lambda: count(1))
    for work in in_time_order(activities):
        if id(work) not in ids:
            stem = work.task or work.kind.value
            names = (f"{stem}-{number}" for number in numbers[stem])
            ids[id(work)] = next(name for name in names if name not in taken)
            taken.add(ids[id(work)])
        yield replace(work, id=ids[id(work)])


def _changeover_bar(step: Transition, stops: Sequence[Activity]) -> Activity:
    """Right after the run before it, or else where the unit is not stopped, if there is room."""
    run = step.after
    stops = [stop for stop in stops if stop.unit in ("", run.unit)]
    latest_h = run.start_h - step.needed_h
    starts = [step.free_from_h, *(s.end_h for s in stops if step.free_from_h < s.end_h <= latest_h)]
    bars = [Activity(Kind.CHANGEOVER, h, h + step.needed_h, run.task, run.unit) for h in starts]
    return next((bar for bar in bars if not any(map(bar.overlaps, stops))), bars[0])


def _figures(timeline: Timeline, appraisal: Appraisal, steps: Sequence[Transition]) -> KeyFigures:
    now_h = timeline.problem.opening.now_h
    within_h = sum(s.needed_h for s in steps if s.from_family == timeline.family(s.after))
    run_h = sum(run.end_h - max(run.start_h, now_h) for run in timeline.runs)
    line_h = (appraisal.makespan_h - now_h) * len(timeline.plant.lines)
    return KeyFigures(
        makespan_h=appraisal.makespan_h,
        throughput=appraisal.throughput,
        profit=appraisal.profit,
        run_h=run_h,
        within_family_h=within_h,
        between_families_h=sum(step.needed_h for step in steps) - within_h,
        cleans_h=sum(clean.duration_h for clean in timeline.cleans),
        clean_count=len(timeline.cleans),
        utilisation=run_h / line_h if line_h > 0 else 0.0,
        shortfall=appraisal.shortfall,
        lateness_h=sum(delivery.lateness_h for delivery in appraisal.deliveries),
        weighted_lateness_h=appraisal.lateness_h,
        extra_runs=appraisal.extra_runs,
    )
