"""The figures and tables of a schedule."""

from collections.abc import Iterator

from batchline.reports.calendar import Calendar
from batchline.reports.orders import order_cells
from batchline.reports.summary import MAKESPAN, certainty, objective_name, objective_value
from batchline.reports.wording import (
    Figure,
    Table,
    amount,
    counted,
    fixed,
    length,
    measured,
    percent,
)
from batchline.solver.status import UNMET_TOLERANCE
from batchline.v1 import schedule_pb2
from batchline.v1.common_pb2 import SOLVE_STATUS_OPTIMAL, ChangeoverTime, Summary
from batchline.v1.schedule_pb2 import Activity, Schedule, UnmetOrder
from batchline.wire.standing import Figures, is_weighted, weighted_lateness_h, weighted_shortfall
from batchline.wire.times import hours

RUN = schedule_pb2.ACTIVITY_KIND_RUN
CHANGEOVER = schedule_pb2.ACTIVITY_KIND_CHANGEOVER
CLEAN = schedule_pb2.ACTIVITY_KIND_CLEAN
MAINTENANCE = schedule_pb2.ACTIVITY_KIND_MAINTENANCE
FINISHED, RUNNING, PINNED = "finished", "running", "pinned"
_PROGRESS = {schedule_pb2.PROGRESS_FINISHED: FINISHED, schedule_pb2.PROGRESS_RUNNING: RUNNING}


def runs_of(schedule: Schedule) -> list[Activity]:
    return [work for work in schedule.activities if work.kind == RUN]


def work_name(work: Activity) -> str:
    if work.kind == CLEAN:
        return "Clean"
    if work.kind == CHANGEOVER:
        return f"Changeover to {work.task}"
    return f"Maintenance: {work.task}" if work.kind == MAINTENANCE else work.task


def state_of(work: Activity) -> str:
    """Empty for work that is to come and may move."""
    return _PROGRESS.get(work.progress, PINNED if work.pinned else "")


def schedule_figures(schedule: Schedule, summary: Summary) -> list[Figure]:
    totals, objective = schedule.figures, objective_name(schedule)
    value = objective_value(objective, summary.objective)
    makespan = [] if objective == MAKESPAN else [Figure(MAKESPAN, length(totals.makespan))]
    hours_counted = "open hours" if schedule.closed_hours else "line time"
    return [
        Figure(objective, value, certainty(objective, summary)),
        *makespan,
        _unmet_figure(schedule, summary),
        _runs_figure(schedule),
        *lost_time_figures(totals.changeover_time, totals.clean_count),
        Figure("Utilisation", percent(totals.utilisation), f"of {hours_counted} on runs"),
    ]


def changeover_hours(time: ChangeoverTime) -> float:
    return hours(time.within_family) + hours(time.between_families)


def lost_time_figures(time: ChangeoverTime, clean_count: int) -> Iterator[Figure]:
    if total_h := changeover_hours(time):
        remark = f"{length(time.between_families)} between families"
        yield Figure("Changeovers", f"{fixed(total_h)} h", remark)
    if clean_count:
        yield Figure("Cleans", f"{clean_count:,}", f"{length(time.cleans)} in all")


def _runs_figure(schedule: Schedule) -> Figure:
    totals = schedule.figures
    remark = f"{length(totals.run_time)} in all"
    if totals.extra_runs and schedule.splitting == schedule_pb2.SPLITTING_WHEN_NEEDED:
        remark += f", {totals.extra_runs:,} beyond one for each order"
    return Figure("Runs", f"{len(runs_of(schedule)):,}", remark)


def _unmet_figure(schedule: Schedule, summary: Summary) -> Figure:
    if not schedule.unmet_orders:
        return Figure("Late or short", "none", "every order is met")
    value = counted(len(schedule.unmet_orders), "order")
    return Figure("Late or short", value, misses(schedule.figures, summary), alarming=True)


def misses(totals: Figures, summary: Summary) -> str:
    """Such as "12.00 h late, at least 4.00 h". A bound is shown until it is reached."""
    late, short = [], []
    weighted_h, weighted = weighted_lateness_h(totals), weighted_shortfall(totals)
    if hours(totals.lateness):
        late.append(f"{length(totals.lateness)} late")
        if is_weighted(totals):
            late.append(f"{fixed(weighted_h)} h weighted")
    if totals.shortfall:
        short.append(f"{amount(totals.shortfall)} short")
        if abs(weighted - totals.shortfall) > UNMET_TOLERANCE:
            short.append(f"{amount(weighted)} weighted")
    if summary.status != SOLVE_STATUS_OPTIMAL:
        least_h, least = hours(summary.lateness_bound), summary.shortfall_bound
        if summary.HasField("lateness_bound") and weighted_h > least_h + UNMET_TOLERANCE:
            late.append(f"at least {fixed(least_h)} h")
        if summary.HasField("shortfall_bound") and weighted > least + UNMET_TOLERANCE:
            short.append(f"at least {amount(least)}")
    separator = "; " if len(late) > 1 or len(short) > 1 else ", "
    return separator.join(", ".join(parts) for parts in (late, short) if parts)


def unmet_table(schedule: Schedule, calendar: Calendar) -> Table:
    def row(unmet: UnmetOrder) -> list[str]:
        order, measure = unmet.order, schedule.measures.get(unmet.order.material, "")
        return [
            *order_cells(order, measure, calendar),
            length(unmet.lateness) if unmet.HasField("lateness") else "",
            amount(order.weight) if order.HasField("weight") else "",
            measured(amount(unmet.shortfall), measure) if unmet.shortfall else "",
            calendar.with_dates(unmet.cause),
        ]

    headers = [
        "Order",
        "Material",
        "Quantity",
        "Priority",
        "Due",
        "Late by",
        "Weight",
        "Short by",
        "Cause",
    ]
    return Table(headers, "<<>>>>>><", [row(unmet) for unmet in schedule.unmet_orders])


def sequence_table(schedule: Schedule, calendar: Calendar, *, with_ids: bool = False) -> Table:
    """Everything but the changeovers, which are the gaps between the rows."""

    def row(work: Activity) -> list[str]:
        return [
            calendar.label(work.start_time),
            calendar.label(work.end_time),
            work.unit or work.line or "whole plant",
            work_name(work) + (f" ({state})" if (state := state_of(work)) else ""),
            work.family if work.family != work.task else "",
            measured(fixed(work.quantity), schedule.task_measures.get(work.task, ""))
            if work.kind == RUN
            else "",
            fixed(work.good_quantity) if work.HasField("good_quantity") else "",
            work.id if with_ids else "",
        ]

    rows = [row(work) for work in schedule.activities if work.kind != CHANGEOVER]
    headers = ["Start", "End", "Unit", "Work", "Family", "Quantity", "Good", "Id"]
    return Table(headers, ">><<<>><", rows)
