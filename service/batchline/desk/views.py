"""A result as the page shows it. The words are those of the reports."""

from collections.abc import Collection
from dataclasses import asdict
from typing import Any

from batchline.casework.messages import has_result
from batchline.casework.outcome import Outcome
from batchline.desk.chart import chart_view
from batchline.desk.forms import sealed
from batchline.reports import standing, verdict
from batchline.reports.calendar import Calendar
from batchline.reports.charts.frame import Frame
from batchline.reports.difference import difference_table, differences
from batchline.reports.dispatch import dispatch_sheets
from batchline.reports.orders import by_urgency, order_table, outcome_of
from batchline.reports.pages import level_charts
from batchline.reports.rendering import template_engine
from batchline.reports.summary import effort, status_meaning, status_name
from batchline.reports.wording import Table, printable
from batchline.v1.common_pb2 import SOLVE_STATUS_FEASIBLE
from batchline.v1.plan_pb2 import PlanResponse
from batchline.v1.policy_pb2 import EvaluatePolicyResponse
from batchline.v1.schedule_pb2 import Schedule, ScheduleProblem
from batchline.v1.verify_pb2 import VerifyScheduleResponse

TEMPLATES = template_engine("batchline.desk")


def result_view(
    outcome: Outcome, problem: ScheduleProblem, pins: Collection[str] = ()
) -> dict[str, Any]:
    response = outcome.readable
    view: dict[str, Any] = {"result": sealed(outcome.response), "isSound": has_result(response)}
    if isinstance(response, PlanResponse | EvaluatePolicyResponse):
        report = outcome.page().partition("<main>")[2].rpartition("</main>")[0]
        kind = "plan" if isinstance(response, PlanResponse) else "comparison"
        return view | {"kind": kind, "report": report}
    schedule = standing.shown_schedule(response)
    calendar = standing.calendar_of(response, outcome.zone)
    is_drawn = response.HasField("schedule") or schedule.activities
    return view | {
        "kind": "schedule",
        **_standing(response, outcome, calendar),
        "figures": list(map(asdict, standing.key_figures(response))),
        "origin": calendar.origin,
        "chart": chart_view(schedule, problem, calendar, pins) if is_drawn else None,
        **_orders(schedule, calendar),
    }


def _standing(response: standing.Scheduled, outcome: Outcome, calendar: Calendar) -> dict[str, Any]:
    if not isinstance(response, VerifyScheduleResponse):
        summary = response.summary
        return {
            "status": status_name(summary),
            "meaning": f"{status_meaning(summary).capitalize()}. Took {effort(summary)}.",
            "notes": [printable(note) for note in summary.notes],
            "broken": [],
        }
    broken = [
        {
            "rule": each.rule,
            "text": printable(calendar.in_dates(each.description)),
            "at": calendar.clock.hours_if(each, "time"),
            "rows": verdict.rows_text(each, outcome.rows),
            "ids": list(each.activity_ids),
        }
        for each in response.broken_rules
    ]
    return {
        "status": verdict.verdict_name(response),
        "meaning": f"This schedule {verdict.verdict_meaning(response)}.",
        "notes": [],
        "warnings": [
            {"place": w.field, "message": w.description} for w in response.warnings if outcome.rows
        ],
        "broken": broken,
    }


def _orders(schedule: Schedule, calendar: Calendar) -> dict[str, Any]:
    causes = {unmet.order.id: unmet.cause for unmet in schedule.unmet_orders}
    orders = [
        {
            "id": status.order.id,
            "material": printable(status.order.material),
            "quantity": status.order.quantity,
            "due": calendar.clock.hours_if(status.order, "due_time"),
            "ready": calendar.clock.hours_if(status, "ready_time"),
            "outcome": outcome_of(status),
            "isMissed": status.order.id in causes,
            "cause": printable(calendar.in_dates(causes.get(status.order.id, ""))),
        }
        for status in by_urgency(schedule)
    ]
    return {"orders": orders, "orderTable": table_view(order_table(schedule, calendar))}


def table_view(table: Table) -> dict[str, Any]:
    shown = table.without_blank_columns()
    rows = [list(map(printable, row)) for row in shown.rows]
    return {"headers": shown.headers, "alignment": shown.alignment, "rows": rows}


def cost_view(before: standing.Scheduled, after: standing.Scheduled) -> dict[str, Any] | None:
    """What has changed since the schedule that the planner started from."""
    if not (before.HasField("schedule") and after.HasField("schedule")):
        return None
    changes = differences(before.schedule, after.schedule)
    line = (
        f"{changes[:1].upper()}{changes[1:]}."
        if changes
        else "The figures that rank it are the same."
    )
    if (
        not isinstance(after, VerifyScheduleResponse)
        and after.summary.status == SOLVE_STATUS_FEASIBLE
    ):
        line += " It is not proven best, so a longer search may do better."
    table = difference_table(before.schedule, after.schedule, ("Before", "Now"))
    return {"line": line, "table": table_view(table)}


def panel_html(name: str, response: standing.Scheduled, outcome: Outcome) -> str:
    schedule = standing.shown_schedule(response)
    calendar = standing.calendar_of(response, outcome.zone)
    parts: Any = TEMPLATES.get_template("parts.html").module
    if name == "stock":
        return str(parts.levels(**level_charts(schedule, Frame.around([schedule], calendar))))
    sheets = dispatch_sheets(schedule, calendar) if standing.can_be_run(response) else ()
    return str(parts.dispatch(sheets, outcome.title))
