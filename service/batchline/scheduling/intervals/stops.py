"""Cleans, maintenance and downtime."""

from collections.abc import Sequence
from itertools import combinations, pairwise
from math import inf

from ortools.sat.python.cp_model import Domain, IntervalVar, IntVar

from batchline.plant.activity import Activity, Kind
from batchline.plant.model import PLANT, Breaks
from batchline.plant.open_hours import ALWAYS_OPEN
from batchline.plant.schedule_problem import Maintenance
from batchline.scheduling.intervals.frame import Frame, Stop, end_of
from batchline.scheduling.intervals.runs import Run
from batchline.scheduling.prepare.groups import ANY_GROUP
from batchline.scheduling.prepare.stops import spans

_FEW_RUNS = 8
"""With no more, the model has a clean or a recurring job for each, and so misses none."""


def add_stops(frame: Frame) -> None:
    problem, jobs = frame.problem, {job.name: job for job in frame.problem.maintenance}
    for work in (work for work in problem.fixed if work.kind is not Kind.RUN):
        start = frame.ticks.up(max(0.0, work.start_h))
        length = max(0, frame.ticks.down(work.end_h) - start)
        _add_stop(
            frame,
            jobs.get(work.task) if work.kind is Kind.MAINTENANCE else None,
            (start, start),
            length,
            work,
            work.line,
        )
    for job in problem.maintenance_to_place:
        (_add_recurring if job.recurs else _add_one_off)(frame, job)
    for zone, cleaning in frame.plant.cleanings.items():
        _add_recurring(frame, None, zone)
        _add_blocks(frame, zone)
        frame.lost += [
            c.present * frame.ticks.down(cleaning.duration_h) for c in frame.cleans(zone)
        ]
    _keep_apart(frame)


def _add_stop(
    frame: Frame,
    job: Maintenance | None,
    window: tuple[int, int],
    length: int,
    fixed: Activity | None = None,
    zone: str = PLANT,
) -> Stop:
    model = frame.model
    is_certain = fixed or (job and not job.recurs)
    present, start = (
        model.new_constant(1) if is_certain else model.new_bool_var(""),
        model.new_int_var(*window, ""),
    )
    hours = ALWAYS_OPEN if job or fixed else frame.problem.cleaning_hours[zone]
    if hours.closed:
        span = frame.shifts.span(start, length, hours, Breaks.PAUSE, present)
        interval = frame.interval(start, span, present)
    else:
        interval = model.new_optional_fixed_size_interval_var(start, length, present, "")
    frame.stops.append(
        Stop(job, present, start, end_of(interval), interval, fixed is not None, zone)
    )
    return frame.stops[-1]


def _add_one_off(frame: Frame, job: Maintenance) -> None:
    problem, ticks = frame.problem, frame.ticks
    earliest_h, latest_h = problem.start_window(job)
    busy_h = max([frame.last / ticks.an_hour, *(work.end_h for work in frame.schedule), earliest_h])
    latest_h = min(latest_h, busy_h + sum(each.duration_h for each in problem.maintenance))
    _add_stop(frame, job, (ticks.down(earliest_h), ticks.up(latest_h)), ticks.down(job.duration_h))


def _add_recurring(frame: Frame, job: Maintenance | None, zone: str = PLANT) -> None:
    """Of a job, or else of a zone's clean."""
    model, ticks, problem = frame.model, frame.ticks, frame.problem

    def elsewhere(run: Run) -> list[IntVar]:
        return (
            _ways_outside(frame, run, zone)
            if job is None
            else [on for way, on in run.on.items() if job.unit not in (PLANT, way.unit)]
        )

    runs = [r for r in frame.runs if not r.was.started and len(elsewhere(r)) < len(r.on)]
    same = (Kind.MAINTENANCE, job.name) if job else (Kind.CLEAN, zone)
    count = len(runs) + (0 if job or zone else problem.min_cleans)
    if len(runs) > _FEW_RUNS:
        frame.is_whole = False
        count = 1 + sum((work.kind, work.task or work.line) == same for work in frame.schedule)
    kind = job or frame.plant.cleanings[zone]
    window = 0, max(frame.last, ticks.up(frame.workload.fixed_makespan_h))
    new = [
        _add_stop(frame, job, window, ticks.down(kind.duration_h), None, zone) for _ in range(count)
    ]
    for first, second in pairwise(new):
        model.add_implication(second.present, first.present)
        model.add(first.end <= second.start).only_enforce_if(second.present)
    last_end_h = job.last_end_h if job else problem.last_clean_end_h(zone)
    for run in runs if kind.every_h < inf else ():
        covers = [model.new_bool_var("")]
        model.add(run.end <= ticks.up(last_end_h + kind.every_h)).only_enforce_if(covers[0])
        for stop in (stop for stop in frame.stops if (stop.job, stop.zone) == (job, zone)):
            covers.append(model.new_bool_var(""))
            model.add_implication(covers[-1], stop.present)
            model.add(run.start >= stop.end).only_enforce_if(covers[-1])
            deadline = stop.end + ticks.up(kind.every_h) + 1 - ticks.are_exact
            model.add(run.end <= deadline).only_enforce_if(covers[-1])
        model.add_bool_or([*covers, *elsewhere(run)])


def _ways_outside(frame: Frame, run: Run, zone: str) -> list[IntVar]:
    return [on for way, on in run.on.items() if frame.plant.zone_of(way.line) != zone]


def _add_blocks(frame: Frame, zone: str) -> None:
    model, cleans, blocks = frame.model, frame.cleans(zone), []
    under_way = sum(
        (w.kind, w.line) == (Kind.CLEAN, zone) for w in frame.problem.opening.in_progress
    )
    for run in (run for run in frame.runs if not run.was.started):
        is_here = [~on for on in _ways_outside(frame, run, zone)]
        if len(is_here) == len(run.on):
            continue
        earlier = [model.new_bool_var("") for _ in cleans]
        for is_earlier, clean in zip(earlier, cleans, strict=True):
            model.add_implication(is_earlier, clean.present)
            model.add(run.start >= clean.end).only_enforce_if(is_earlier)
            model.add(run.end <= clean.start).only_enforce_if(clean.present, ~is_earlier, *is_here)
        frame.blocks[run, zone] = block = model.new_int_var(0, len(cleans), "")
        model.add(block == sum(earlier) - under_way).only_enforce_if(is_here)
        blocks.append(block)
    if blocks and not zone and (needed := frame.problem.min_cleans - under_way) > 0:
        model.add_max_equality(model.new_int_var(needed, max(needed, len(cleans)), ""), blocks)


def add_groups(frame: Frame) -> None:
    for zone in dict.fromkeys((PLANT, *frame.plant.cleanings)):
        _add_groups(frame, zone)


def _add_groups(frame: Frame, zone: str) -> None:
    """Each block has one group, which holds all its families."""
    model, opening = frame.model, frame.workload.opening_groups(zone)
    grouped = [
        (run, way)
        for run in frame.runs
        for way in run.on
        if way.groups != ANY_GROUP and not run.was.started and frame.plant.zone_of(way.line) == zone
    ]
    if not grouped:
        return
    count = max(way.groups.bit_length() for _, way in grouped)

    def among(mask: int) -> Domain:
        return Domain.from_values([bit for bit in range(count) if mask >> bit & 1])

    groups = [model.new_int_var(0, count, "") for _ in range(len(frame.cleans(zone)) + 1)]
    model.add_linear_expression_in_domain(
        groups[0], among(opening).union_with(Domain(count, count))
    )
    for run, way in grouped:
        own = model.new_int_var(0, count, "")
        model.add_element(frame.blocks.get((run, zone), 0), groups, own)
        model.add_linear_expression_in_domain(own, among(way.groups)).only_enforce_if(run.on[way])


def _keep_apart(frame: Frame) -> None:
    model = frame.model
    for first, second in combinations(frame.stops, 2):
        units = [stop.job.unit if stop.job else PLANT for stop in (first, second)]
        clash = units[0] == units[1] or (first.job and second.job and PLANT in units)
        clash = clash and (first.job or second.job or first.zone == second.zone)
        if clash and not (first.is_fixed and second.is_fixed):
            model.add_no_overlap([first.interval, second.interval])
    for unit in frame.plant.line_of:
        runs = [
            (run, interval)
            for run in frame.runs
            for way, interval in run.intervals.items()
            if way.unit == unit
        ]
        jobs = [stop for stop in frame.stops if stop.job and stop.job.unit in (PLANT, unit)]
        cleans = frame.cleans(frame.plant.zone_of(frame.plant.line_of[unit]))
        for stop in jobs:
            _apart(frame, [i for run, i in runs if not run.was.started], [stop.interval])
        for _, interval in (pair for pair in runs if pair[0].was.started):
            for stop in (stop for stop in (*jobs, *cleans) if not stop.is_fixed):
                model.add_no_overlap([interval, stop.interval])
        _apart(
            frame,
            [interval for run, interval in runs if not run.is_fixed],
            downtime_of(frame, unit),
        )
    for zone in frame.plant.cleanings:
        cleans_to_place = [stop.interval for stop in frame.cleans(zone) if not stop.is_fixed]
        _apart(frame, cleans_to_place, downtime_of(frame, PLANT))


def _apart(frame: Frame, some: Sequence[IntervalVar], others: Sequence[IntervalVar]) -> None:
    if some and others:
        frame.model.add_no_overlap([*some, *others])


def downtime_of(frame: Frame, unit: str) -> list[IntervalVar]:
    stops = spans(stop.activity for stop in frame.problem.downtime if stop.unit in (PLANT, unit))
    last_h = frame.last / frame.ticks.an_hour + 1
    ticked = (
        (frame.ticks.up(start_h), frame.ticks.down(min(end_h, last_h))) for start_h, end_h in stops
    )
    return [frame.model.new_fixed_size_interval_var(a, b - a, "") for a, b in ticked if a < b]
