"""Whole reports, each one file that needs nothing else."""

from collections.abc import Sequence
from datetime import UTC, tzinfo
from html import escape

from batchline.reports import evaluation, plan, revision, schedule, standing, verdict
from batchline.reports.calendar import Calendar
from batchline.reports.charts.costs import cost_chart
from batchline.reports.charts.drawing import Drawing
from batchline.reports.charts.frame import Frame
from batchline.reports.charts.gantt import gantt_chart
from batchline.reports.charts.levels import profile_chart, stock_chart
from batchline.reports.charts.load import load_chart, most_hours
from batchline.reports.charts.ranking import ranking_chart
from batchline.reports.dispatch import dispatch_sheets
from batchline.reports.orders import order_table
from batchline.reports.rendering import template_engine
from batchline.reports.wording import Table
from batchline.v1.plan_pb2 import Plan, PlanResponse
from batchline.v1.policy_pb2 import EvaluatePolicyResponse, PolicyResult
from batchline.v1.schedule_pb2 import Profile, Schedule
from batchline.v1.tracking_pb2 import GetScheduleResponse
from batchline.v1.verify_pb2 import VerifyScheduleResponse

_ENGINE = template_engine()


def schedule_page(
    response: standing.Scheduled, title: str, zone: tzinfo = UTC, rows: Sequence[int] = ()
) -> str:
    """`rows` are those of a verified schedule's activities in their file."""
    result, calendar = standing.shown_schedule(response), standing.calendar_of(response, zone)
    frame = Frame.around([result], calendar)
    tracked = response if isinstance(response, GetScheduleResponse) else GetScheduleResponse()
    given = response if isinstance(response, VerifyScheduleResponse) else VerifyScheduleResponse()
    now_h = calendar.hours(tracked.opening_time) if tracked.HasField("opening_time") else None
    return _ENGINE.get_template("schedule.html").render(
        title=title,
        response=response,
        is_given=response is given,
        verdict=verdict,
        calendar=calendar,
        figures=standing.key_figures(response),
        broken=verdict.broken_rule_table(given, calendar, rows),
        gantt=gantt_chart(result, frame, now_h=now_h),
        breaches=standing.breach_table(tracked, calendar),
        unmet=schedule.unmet_table(result, calendar),
        orders=order_table(result, calendar),
        changes=revision.change_lines(tracked, calendar),
        moves=revision.move_table(tracked, calendar),
        **level_charts(result, frame),
        sequence=schedule.sequence_table(result, calendar, with_ids=response is tracked),
        dispatch=dispatch_sheets(result, calendar) if standing.can_be_run(response) else (),
    )


def level_charts(result: Schedule, frame: Frame) -> dict[str, list[Drawing]]:
    stock = sorted(filter(_varies, result.stock_profiles), key=lambda p: not p.HasField("maximum"))
    return {
        "stock": [profile_chart(profile, frame) for profile in stock],
        "utilities": [profile_chart(profile, frame) for profile in result.utility_profiles],
    }


def _varies(profile: Profile) -> bool:
    return len({point.level for point in profile.points}) > 1


def gantt_svg(result: Schedule, zone: tzinfo = UTC) -> str:
    frame = Frame.around([result], Calendar.starting(result.start_time, zone))
    return _ENGINE.get_template("chart.svg").render(drawing=gantt_chart(result, frame))


def framed(page: str) -> str:
    """A whole page as part of another, such as a notebook, whose styles it then leaves alone."""
    style = "width: 100%; height: 720px; border: 0"
    return f'<iframe title="Report" sandbox style="{style}" srcdoc="{escape(page)}"></iframe>'


def plan_page(response: PlanResponse, title: str) -> str:
    result, summary = response.plan, response.summary
    return _ENGINE.get_template("plan.html").render(
        title=title,
        response=response,
        figures=plan.plan_figures(result, summary),
        shortfalls=plan.shortfall_table(result),
        load=load_chart(result, most_hours(result)),
        periods=plan.period_table(result),
        costs=plan.cost_table(result, summary),
        cost_chart=cost_chart(result.costs),
        service=plan.service_table(result, summary),
        stock=_stock_charts(result),
        blocks=plan.block_table(result),
        production=plan.production_table(result),
    )


def _stock_charts(result: Plan) -> list[Drawing]:
    """Materials with a shortfall come first, then those that sell most."""
    periods = [period.name for period in result.periods]
    missed: dict[str, set[str]] = {flows.material: set() for flows in result.materials}
    for miss in result.shortfalls:
        missed.setdefault(miss.material, set()).add(miss.period)
    materials = sorted(result.materials, key=lambda m: (not missed[m.material], -sum(m.sales)))
    return [
        stock_chart(flows, periods, missed[flows.material])
        for flows in materials
        if any(flows.stock) or flows.min_stock or missed[flows.material]
    ]


def evaluation_page(response: EvaluatePolicyResponse, title: str, zone: tzinfo = UTC) -> str:
    ranked = evaluation.ranked(response)
    solved = [result for result in response.results if result.WhichOneof("result")]
    return _ENGINE.get_template("evaluation.html").render(
        title=title,
        response=response,
        conclusion=evaluation.conclusion(response),
        ranking_rule=evaluation.ranking_rule(response),
        ranking=evaluation.ranking_table(response),
        ranking_chart=ranking_chart(ranked) if ranked else None,
        proofs=evaluation.proof_table(response),
        totals=evaluation.totals_table(response),
        warnings={r.name: evaluation.own_warnings(response, r) for r in response.results},
        missed={result.name: _missed_demand(result, zone) for result in solved},
        charts=list(zip(solved, _policy_charts(solved, zone), strict=True)),
    )


def _missed_demand(result: PolicyResult, zone: tzinfo) -> Table:
    if result.HasField("plan"):
        return plan.shortfall_table(result.plan)
    calendar = Calendar.starting(result.schedule.start_time, zone)
    return schedule.unmet_table(result.schedule, calendar)


def _policy_charts(solved: list[PolicyResult], zone: tzinfo) -> list[Drawing]:
    """On one scale, so that they can be compared by eye."""
    schedules = [result.schedule for result in solved if result.HasField("schedule")]
    if not schedules:
        top_h = max((most_hours(result.plan) for result in solved), default=0.0)
        return [load_chart(result.plan, top_h) for result in solved]
    frame = Frame.around(schedules, Calendar.starting(schedules[0].start_time, zone))
    return [gantt_chart(result, frame, wrap=False) for result in schedules]
