"""A response as text for the terminal."""

from datetime import tzinfo

from batchline.casework.outcome import Outcome
from batchline.cli.terminal import figure_lines, say, say_section, table_lines
from batchline.reports import evaluation, plan, revision, schedule, standing, verdict
from batchline.reports.summary import effort, splitting, status_meaning, status_name
from batchline.reports.wording import finding_text
from batchline.v1.common_pb2 import Summary
from batchline.v1.plan_pb2 import PlanResponse
from batchline.v1.policy_pb2 import EvaluatePolicyResponse
from batchline.v1.schedule_pb2 import ScheduleResponse
from batchline.v1.tracking_pb2 import GetScheduleResponse
from batchline.v1.verify_pb2 import VerifyScheduleResponse

_MOST_WORK = 80
_MOST_MISSES = 30


def say_result(outcome: Outcome) -> None:
    response, title, zone = outcome.readable, outcome.title, outcome.zone
    if isinstance(response, VerifyScheduleResponse):
        _say_verdict(response, outcome)
        return
    if isinstance(response, EvaluatePolicyResponse):
        _say_evaluation(response, title)
        return
    say_outcome(response.summary, title)
    if isinstance(response, PlanResponse):
        _say_plan(response)
    else:
        _say_schedule(response, zone)
    if isinstance(response, GetScheduleResponse):
        say_change(response, zone)
    say_section("Notes", response.summary.notes)
    say_section("Warnings", map(finding_text, response.warnings))


def say_outcome(summary: Summary, title: str) -> None:
    say(f"{title}: {status_name(summary)}, {status_meaning(summary)} ({effort(summary)})")


def say_figures(response: standing.Scheduled) -> None:
    say_section("Figures", figure_lines(standing.key_figures(response)))


def say_change(current: GetScheduleResponse, zone: tzinfo) -> None:
    calendar = standing.calendar_of(current, zone)
    say_section("Breaches", table_lines(standing.breach_table(current, calendar), _MOST_MISSES))
    say_section("Latest change", revision.change_lines(current, calendar))
    say_section("What moved", table_lines(revision.move_table(current, calendar), _MOST_MISSES))


def _say_schedule(response: ScheduleResponse | GetScheduleResponse, zone: tzinfo) -> None:
    result, calendar = standing.shown_schedule(response), standing.calendar_of(response, zone)
    if not (response.HasField("schedule") or result.activities):
        return
    if ranking := splitting(result):
        say(ranking)
    say_figures(response)
    is_tracked = isinstance(response, GetScheduleResponse)
    sequence = schedule.sequence_table(result, calendar, with_ids=is_tracked)
    title = "Sequence" if response.HasField("schedule") else "As last scheduled"
    say_section(f"{title}. {calendar.origin}", table_lines(sequence, _MOST_WORK))
    unmet = table_lines(schedule.unmet_table(result, calendar), _MOST_MISSES)
    say_section("Late and short orders", unmet)


def _say_verdict(response: VerifyScheduleResponse, outcome: Outcome) -> None:
    calendar = standing.calendar_of(response, outcome.zone)
    say(f"{outcome.title}: {verdict.verdict_name(response)}, {verdict.verdict_meaning(response)}")
    broken = verdict.broken_rule_table(response, calendar, outcome.rows)
    say_section("Broken rules", table_lines(broken))
    say_figures(response)
    unmet = table_lines(schedule.unmet_table(response.schedule, calendar), _MOST_MISSES)
    say_section("Late and short orders", unmet)
    if response.HasField("best"):
        lines = [verdict.best_line(response), *table_lines(verdict.best_table(response))]
        say_section("Against the best", lines)
    say_section("Warnings", map(finding_text, response.warnings))


def _say_plan(response: PlanResponse) -> None:
    if not response.HasField("plan"):
        return
    result, summary = response.plan, response.summary
    say_section("Figures", figure_lines(plan.plan_figures(result, summary)))
    say_section("Periods", table_lines(plan.period_table(result), _MOST_WORK))
    say_section("From revenue to profit", table_lines(plan.cost_table(result, summary)))
    say_section("Under uncertain demand", table_lines(plan.service_table(result, summary)))
    say_section("Shortfalls", table_lines(plan.shortfall_table(result), _MOST_MISSES))


def _say_evaluation(response: EvaluatePolicyResponse, title: str) -> None:
    say(f"{title}: {evaluation.conclusion(response)}")
    if response.ranking:
        say(evaluation.ranking_rule(response))
    say_section("Ranking", table_lines(evaluation.ranking_table(response)))
    say_section("What is proven", table_lines(evaluation.proof_table(response)))
    say_section("Comparison", table_lines(evaluation.totals_table(response)))
    for result in response.results:
        remarks = [
            *(f"fault: {finding_text(fault)}" for fault in result.faults),
            *(f"note: {note}" for note in result.summary.notes),
            *(f"warning: {finding_text(w)}" for w in evaluation.own_warnings(response, result)),
        ]
        say_section(f"About {result.name}", remarks)
