"""The figures and tables of a schedule."""

from batchline.reports.calendar import Calendar
from batchline.reports.summary import MAKESPAN, certainty, objective_name, objective_value
from batchline.reports.wording import Figure, Table, amount, counted, fixed, length, percent
from batchline.v1 import schedule_pb2
from batchline.v1.common_pb2 import ChangeoverTime, Summary
from batchline.v1.schedule_pb2 import Activity, Schedule, UnmetOrder
from batchline.wire.times import hours

RUN = schedule_pb2.ACTIVITY_KIND_RUN
CHANGEOVER = schedule_pb2.ACTIVITY_KIND_CHANGEOVER
CLEAN = schedule_pb2.ACTIVITY_KIND_CLEAN
MAINTENANCE = schedule_pb2.ACTIVITY_KIND_MAINTENANCE


def runs_of(schedule: Schedule) -> list[Activity]:
    return [work for work in schedule.activities if work.kind == RUN]


def work_name(work: Activity) -> str:
    if work.kind == CLEAN:
        return "Clean"
    if work.kind == CHANGEOVER:
        return f"Changeover to {work.task}"
    return f"Maintenance: {work.task}" if work.kind == MAINTENANCE else work.task


def schedule_figures(schedule: Schedule, summary: Summary) -> list[Figure]:
    totals, objective = schedule.figures, objective_name(schedule)
    value = objective_value(objective, summary.objective)
    makespan = [] if objective == MAKESPAN else [Figure(MAKESPAN, length(totals.makespan))]
    return [
        Figure(objective, value, certainty(objective, summary)),
        *makespan,
        _unmet_figure(schedule),
        Figure("Runs", f"{len(runs_of(schedule)):,}", f"{length(totals.run_time)} in all"),
        changeover_figure(totals.changeover_time),
        Figure("Cleans", str(totals.clean_count), length(totals.changeover_time.cleans)),
        Figure("Utilisation", percent(totals.utilisation), "of line time on runs"),
    ]


def changeover_hours(time: ChangeoverTime) -> float:
    return hours(time.within_family) + hours(time.between_families)


def changeover_figure(time: ChangeoverTime) -> Figure:
    remark = f"{length(time.between_families)} between families"
    return Figure("Changeovers", f"{fixed(changeover_hours(time))} h", remark)


def _unmet_figure(schedule: Schedule) -> Figure:
    if not schedule.unmet_orders:
        return Figure("Late or short", "none", "every order is met")
    totals = schedule.figures
    misses = [f"{length(totals.lateness)} late"] if hours(totals.lateness) else []
    misses += [f"{amount(totals.shortfall)} short"] if totals.shortfall else []
    value = counted(len(schedule.unmet_orders), "order")
    return Figure("Late or short", value, ", ".join(misses), alarming=True)


def unmet_table(schedule: Schedule, calendar: Calendar) -> Table:
    def row(unmet: UnmetOrder) -> list[str]:
        order = unmet.order
        return [
            order.id,
            order.material,
            amount(order.quantity),
            calendar.label(order.due_time) if order.HasField("due_time") else "",
            length(unmet.lateness) if unmet.HasField("lateness") else "",
            amount(unmet.shortfall) if unmet.shortfall else "",
            unmet.cause,
        ]

    headers = ["Order", "Material", "Quantity", "Due", "Late by", "Short by", "Cause"]
    return Table(headers, "<<>>>><", [row(unmet) for unmet in schedule.unmet_orders])


def sequence_table(schedule: Schedule, calendar: Calendar) -> Table:
    """Everything but the changeovers, which are the gaps between the rows."""

    def row(work: Activity) -> list[str]:
        return [
            calendar.label(work.start_time),
            calendar.label(work.end_time),
            work.unit or "whole plant",
            work_name(work) + (" (pinned)" if work.pinned else ""),
            work.family if work.family != work.task else "",
            fixed(work.quantity) if work.kind == RUN else "",
        ]

    rows = [row(work) for work in schedule.activities if work.kind != CHANGEOVER]
    return Table(["Start", "End", "Unit", "Work", "Family", "Quantity"], ">><<<>", rows)
