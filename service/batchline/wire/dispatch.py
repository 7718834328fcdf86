"""A schedule's work by line and shift, as the floor is told it."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta, tzinfo
from itertools import pairwise

from batchline.plant.activity import TIME_TOLERANCE_H
from batchline.plant.open_hours import OpenHours, Span
from batchline.plant.schedule_problem import EPOCH
from batchline.v1 import schedule_pb2
from batchline.v1.schedule_pb2 import Activity, Schedule, TimeSpan
from batchline.wire.schedule_request import KINDS
from batchline.wire.standing import lines_stopped
from batchline.wire.times import Clock

WASH = "wash"
_RUN = schedule_pb2.ACTIVITY_KIND_RUN
_LONGEST_SHIFT_H = 25.0


@dataclass(frozen=True)
class Job:
    kind: str
    """As in the table `schedule`, or WASH."""
    work: Activity
    """For a wash, the run that it follows."""
    start_h: float
    end_h: float
    sources: Sequence[Activity] = ()
    """The runs whose batches it takes."""
    takers: Sequence[Activity] = ()
    orders: Sequence[str] = ()


@dataclass(frozen=True)
class DispatchList:
    line: str
    start_h: float
    end_h: float
    jobs: Sequence[Job]


def dispatch_lists(schedule: Schedule, zone: tzinfo) -> list[DispatchList]:
    """By line, in process order, and then by time. A line with no calendar has a list a day."""
    clock, lists = Clock.starting(schedule.start_time), []
    for line, jobs in _jobs_by_line(schedule, clock).items():
        units = {job.work.unit for job in jobs}
        calendars = [each for each in schedule.closed_hours if units.intersection(each.units)]
        shifts = sorted({_span(clock, shift) for each in calendars for shift in each.shifts})
        shifts = shifts or _days(clock, zone, jobs)
        hours = OpenHours(_span(clock, span) for each in calendars[:1] for span in each.spans)
        listed = defaultdict[Span, list[Job]](list)
        for job in sorted(jobs, key=lambda job: (job.start_h, job.end_h)):
            for shift in _shifts_of(job, shifts, hours):
                listed[shift].append(job)
        lists += [DispatchList(line, *shift, listed[shift]) for shift in sorted(listed)]
    return lists


def orders_by_run(schedule: Schedule) -> defaultdict[str, list[str]]:
    """The ids of the orders that each run serves directly."""
    ordered, orders = {status.order.id for status in schedule.order_statuses}, defaultdict(list)
    for flow in (flow for flow in schedule.flows if flow.source and flow.target in ordered):
        orders[flow.source].append(flow.target)
    return orders


def _span(clock: Clock, span: TimeSpan | Activity) -> Span:
    return clock.hours(span.start_time), clock.hours(span.end_time)


def _jobs_by_line(schedule: Schedule, clock: Clock) -> dict[str, list[Job]]:
    runs = [work for work in schedule.activities if work.kind == _RUN]
    staged = sorted(runs, key=lambda run: (schedule.unit_stages.get(run.unit, 0.0), run.line))
    lines = {run.line: list[Job]() for run in staged}
    last_h = max((clock.hours(run.end_time) for run in runs), default=0.0)
    for job in _jobs(schedule, clock):
        if job.work.line:
            lines.setdefault(job.work.line, []).append(job)
        elif job.start_h < last_h:
            for line in lines_stopped(schedule, job.work, lines):
                lines[line].append(job)
    return {line: jobs for line, jobs in lines.items() if jobs}


def _jobs(schedule: Schedule, clock: Clock) -> Iterator[Job]:
    runs = {work.id: work for work in schedule.activities if work.kind == _RUN}
    sources, takers = defaultdict(list), defaultdict(list)
    for source, target in dict.fromkeys((flow.source, flow.target) for flow in schedule.flows):
        if source in runs and target in runs:
            sources[target].append(runs[source])
            takers[source].append(runs[target])
    orders = orders_by_run(schedule)
    for work in schedule.activities:
        (start_h, end_h), key = _span(clock, work), work.id
        job = Job(
            KINDS[work.kind].value, work, start_h, end_h, sources[key], takers[key], orders[key]
        )
        if work.progress != schedule_pb2.PROGRESS_FINISHED:
            yield job
        if work.vessel.HasField("washed_time"):
            empty_h = clock.hours_or(work.vessel, "empty_time", job.end_h)
            yield Job(WASH, work, empty_h, clock.hours(work.vessel.washed_time))


def _days(clock: Clock, zone: tzinfo, jobs: Sequence[Job]) -> list[Span]:
    """From midnight to midnight, or with no dates from each 24th hour."""
    start = EPOCH + timedelta(microseconds=clock.start_nanos // 1000)
    midnight = (
        datetime.combine(start.astimezone(zone), time(), zone) if clock.start_nanos else start
    )
    first, last = min(job.start_h for job in jobs), max(job.end_h for job in jobs)
    days = (midnight + timedelta(days=n) for n in range(int(first // 24) - 1, int(last // 24) + 4))
    return list(pairwise((day.timestamp() - start.timestamp()) / 3600 for day in days))


def _shifts_of(job: Job, shifts: Sequence[Span], hours: OpenHours) -> Sequence[Span]:
    """Work in closed hours falls to the shift before. What runs unattended has only its ends."""
    first, last = (bisect_left(shifts, (at,)) for at in (job.start_h - _LONGEST_SHIFT_H, job.end_h))
    from_h, to_h = job.start_h + TIME_TOLERANCE_H, job.end_h - TIME_TOLERANCE_H
    own = [shift for shift in shifts[first:last] if shift[1] > from_h and shift[0] < to_h]
    is_unattended = hours.closed_within(from_h, to_h) and not job.work.HasField("paused")
    if len(own) > 2 and is_unattended:
        return own[0], own[-1]
    return own or [shifts[max(0, bisect_left(shifts, (from_h,)) - 1)]]
