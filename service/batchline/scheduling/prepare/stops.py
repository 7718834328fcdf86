"""When units stand still: downtime, and maintenance whose start has been chosen."""

from collections.abc import Iterable, Sequence
from math import inf

from batchline.plant.activity import Activity, Kind
from batchline.plant.model import PLANT
from batchline.plant.open_hours import joined
from batchline.plant.schedule_problem import Maintenance, ScheduleProblem

Spans = Sequence[tuple[float, float]]

_NEGLIGIBLE_H = 1e-9


def fixed_stops(problem: ScheduleProblem) -> list[Activity]:
    pinned = [work for work in problem.fixed if work.kind is Kind.MAINTENANCE]
    return [*pinned, *(stop.activity for stop in problem.downtime)]


def spans(activities: Iterable[Activity]) -> Spans:
    """In time order, with those that overlap joined."""
    return joined((work.start_h, work.end_h) for work in activities)


def first_fit(busy: Spans, start_h: float, hours: float) -> tuple[float, float]:
    """The earliest start that avoids the busy spans, and when the next of them begins."""
    for begin_h, end_h in busy:
        if end_h <= start_h + _NEGLIGIBLE_H:
            continue
        if start_h + hours <= begin_h + _NEGLIGIBLE_H:
            return start_h, begin_h
        start_h = end_h
    return start_h, inf


def in_the_way(job: Maintenance, work: Iterable[Activity]) -> Spans:
    """The spans of the work that this job may not overlap."""
    return spans(
        other
        for other in work
        if job.unit in (PLANT, other.unit) or (other.kind is Kind.MAINTENANCE and not other.unit)
    )


def place_jobs(problem: ScheduleProblem, far_h: float, late: bool) -> list[Activity] | None:
    """A start for each one-off job, early or late in its window, but no later than need be."""
    jobs = [job for job in problem.maintenance_to_place if not job.recurs]
    placed: list[Activity] = []
    for job in sorted(jobs, key=lambda job: problem.start_window(job)[1], reverse=late):
        earliest_h, latest_h = problem.start_window(job)
        busy = in_the_way(job, [*problem.fixed, *placed])
        if not late:
            start_h = first_fit(busy, earliest_h, job.duration_h)[0]
        elif latest_h == inf:
            start_h = first_fit(busy, max(earliest_h, far_h), job.duration_h)[0]
        else:
            mirrored = sorted((-end_h, -begin_h) for begin_h, end_h in busy)
            end_h = -first_fit(mirrored, -latest_h - job.duration_h, job.duration_h)[0]
            start_h = end_h - job.duration_h
        if not earliest_h - _NEGLIGIBLE_H <= start_h <= latest_h + _NEGLIGIBLE_H:
            return None
        placed.append(job.at(start_h))
    return placed


def certain_jobs(problem: ScheduleProblem) -> list[Activity]:
    """The one-off jobs whose windows leave no choice."""
    windows = ((job, *problem.start_window(job)) for job in problem.maintenance_to_place)
    return [
        job.at(first_h) for job, first_h, last_h in windows if not job.recurs and first_h == last_h
    ]


def certain_stops(problem: ScheduleProblem, unit: str, besides: Iterable[Activity] = ()) -> Spans:
    stops = (*fixed_stops(problem), *certain_jobs(problem), *besides)
    return spans(stop for stop in stops if stop.unit in (PLANT, unit))
