"""Where a tracked plant stands: its work, its totals and the rules that it has broken."""

from collections.abc import Iterator
from datetime import tzinfo

from batchline.reports.calendar import Calendar
from batchline.reports.schedule import (
    CLEAN,
    FINISHED,
    RUNNING,
    runs_of,
    schedule_figures,
    state_of,
)
from batchline.reports.verdict import verdict_figures
from batchline.reports.wording import Figure, Table, counted, fixed
from batchline.v1.schedule_pb2 import Activity, Schedule, ScheduleResponse
from batchline.v1.tracking_pb2 import GetScheduleResponse
from batchline.v1.verify_pb2 import VerifyScheduleResponse
from batchline.wire.times import hours

Scheduled = ScheduleResponse | GetScheduleResponse | VerifyScheduleResponse

_FROM_NOW = ("Changeovers", "Utilisation")


def shown_schedule(response: Scheduled) -> Schedule:
    """A revision with no schedule still has its dates, and the work as it last stood."""
    if response.HasField("schedule") or not isinstance(response, GetScheduleResponse):
        return response.schedule
    start = response.start_time if response.HasField("start_time") else response.create_time
    return Schedule(start_time=start, activities=response.last_activities)


def can_be_run(response: Scheduled) -> bool:
    """Whether it has a schedule that the verifier has passed."""
    if isinstance(response, VerifyScheduleResponse):
        return response.valid
    return response.HasField("schedule")


def calendar_of(response: Scheduled, zone: tzinfo) -> Calendar:
    return Calendar.starting(shown_schedule(response).start_time, zone)


def key_figures(response: Scheduled) -> list[Figure]:
    """A solve counts from now. Once work has begun, runs and cleans count all that is shown."""
    if isinstance(response, VerifyScheduleResponse):
        return verdict_figures(response)
    schedule = shown_schedule(response)
    figures = schedule_figures(schedule, response.summary) if response.HasField("schedule") else []
    if isinstance(response, ScheduleResponse):
        return figures
    if any(work.progress for work in schedule.activities):
        is_over = all(state_of(run) == FINISHED for run in runs_of(schedule))
        ahead = [
            Figure(figure.label, figure.value, f"{figure.remark}, from now on")
            for figure in figures
            if figure.label in _FROM_NOW and not is_over
        ]
        ranks = [each for each in figures if each.label not in ("Runs", "Cleans", *_FROM_NOW)]
        figures = [*ranks, *_work_figures(schedule), *ahead]
    return [*figures, *_record_figures(response)]


def _work_figures(schedule: Schedule) -> Iterator[Figure]:
    cleans = [work for work in schedule.activities if work.kind == CLEAN]
    for label, work in (("Runs", runs_of(schedule)), ("Cleans", cleans)):
        states = [state_of(each) for each in work]
        begun = [f"{states.count(s):,} {s}" for s in (FINISHED, RUNNING) if s in states]
        total = f"{fixed(sum(map(_worked_hours, work)))} h in all"
        if work:
            yield Figure(label, f"{len(work):,}", ", ".join([total, *begun]))


def _worked_hours(work: Activity) -> float:
    return Calendar.starting(work.start_time).hours(work.end_time) - hours(work.paused)


def _record_figures(revision: GetScheduleResponse) -> Iterator[Figure]:
    if delivered := revision.delivered_orders:
        late = sum(status.HasField("lateness") for status in delivered)
        remark = f"{late:,} late" if late else "all on time"
        yield Figure("Delivered", counted(len(delivered), "order"), remark)
    if revision.breaches:
        yield Figure("Breaches", f"{len(revision.breaches):,}", "on the floor", alarming=True)


def breach_table(revision: GetScheduleResponse, calendar: Calendar) -> Table:
    rows = [
        [breach.activity_id, breach.rule, calendar.with_dates(breach.description)]
        for breach in revision.breaches
    ]
    return Table(["Work", "Rule", "What happened"], "<<<", rows)
