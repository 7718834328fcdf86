"""The lists that a line's operators work from."""

from dataclasses import dataclass

from batchline.plant.activity import TIME_TOLERANCE_H
from batchline.reports.calendar import Calendar
from batchline.reports.schedule import RUNNING, state_of, work_name
from batchline.reports.wording import Table, amount, listed, measured
from batchline.v1.schedule_pb2 import Schedule
from batchline.wire.dispatch import WASH, DispatchList, Job, dispatch_lists

_HEADERS = ("Start", "End", "Unit", "Work", "Quantity", "From", "To", "For orders", "Id", "Remark")
_MOST_NAMES = 6


@dataclass(frozen=True)
class Sheet:
    line: str
    day: str
    day_number: int
    shift: str
    table: Table


def dispatch_sheets(schedule: Schedule, calendar: Calendar) -> list[Sheet]:
    """The sheets of a line have the same columns, so that they line up on a page."""
    lists = dispatch_lists(schedule, calendar.zone)
    rows = [[_row(schedule, calendar, own, job) for job in own.jobs] for own in lists]
    used: dict[str, set[int]] = {}
    for own, cells in zip(lists, rows, strict=True):
        filled = (n for row in cells for n, cell in enumerate(row) if cell)
        used.setdefault(own.line, set()).update(filled)
    return [
        _sheet(calendar, own, Table(_HEADERS, "<<<<><<<<<", cells).with_columns(used[own.line]))
        for own, cells in zip(lists, rows, strict=True)
    ]


def _sheet(calendar: Calendar, own: DispatchList, table: Table) -> Sheet:
    if not calendar.has_dates:
        number = int(own.start_h // 24) + 1
        hours = f"{amount(own.start_h)} to {amount(own.end_h)} h"
        return Sheet(own.line, f"Day {number}", number, hours, table)
    start, end = calendar.date_at(own.start_h), calendar.date_at(own.end_h)
    hours = "" if f"{start:%H%M}{end:%H%M}" == "00000000" else f"{start:%H:%M} to {end:%H:%M}"
    return Sheet(own.line, f"{start:%a %d %b %Y}", start.toordinal(), hours, table)


def _row(schedule: Schedule, calendar: Calendar, own: DispatchList, job: Job) -> list[str]:
    work, is_run = job.work, job.kind == "run"
    remarks = (
        "under way" * (job.start_h < own.start_h - TIME_TOLERANCE_H or state_of(work) == RUNNING),
        "goes on" * (job.end_h > own.end_h + TIME_TOLERANCE_H),
    )
    return [
        calendar.label_after(own.start_h, job.start_h),
        calendar.label_after(own.start_h, job.end_h),
        work.unit if work.unit != own.line else "",
        f"Wash after {work.task}" if job.kind == WASH else work_name(work),
        measured(amount(work.quantity), schedule.task_measures.get(work.task, "")) * is_run,
        listed([f"{source.unit} ({source.id})" for source in job.sources], _MOST_NAMES),
        listed(list(dict.fromkeys(taker.unit for taker in job.takers)), _MOST_NAMES),
        listed(job.orders, _MOST_NAMES),
        work.id * is_run,
        ", ".join(filter(None, remarks)),
    ]
