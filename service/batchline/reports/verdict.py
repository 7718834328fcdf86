"""What the verifier found in a given schedule, in words."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from batchline.reports.calendar import Calendar
from batchline.reports.difference import difference_table, differences
from batchline.reports.schedule import schedule_figures
from batchline.reports.summary import certainty, objective_name, status_meaning
from batchline.reports.wording import Figure, Table, counted, fixed, listed
from batchline.v1.common_pb2 import SOLVE_STATUS_OPTIMAL, Summary
from batchline.v1.verify_pb2 import BrokenRule, VerifyScheduleResponse

_MOST_ROWS = 6


def verdict_name(verdict: VerifyScheduleResponse) -> Literal["VALID", "BROKEN"]:
    return "VALID" if verdict.valid else "BROKEN"


def verdict_meaning(verdict: VerifyScheduleResponse) -> str:
    if verdict.valid:
        short = sum(order.shortfall > 0 for order in verdict.schedule.unmet_orders)
        but = f", but leaves {counted(short, 'order')} short" if short else ""
        return f"obeys every rule as it stands{but}"
    return f"cannot be run: it breaks a rule in {counted(verdict.broken_rule_count, 'place')}"


def verdict_figures(verdict: VerifyScheduleResponse) -> list[Figure]:
    objective, *others = schedule_figures(verdict.schedule, Summary(objective=verdict.objective))
    return [replace(objective, remark="as it stands"), *others]


def broken_rule_table(
    verdict: VerifyScheduleResponse, calendar: Calendar, rows: Sequence[int] = ()
) -> Table:
    """`rows` has the number in its file of each of the request's activities."""

    def row(broken: BrokenRule) -> list[str]:
        is_timed = broken.HasField("time")
        return [
            rows_text(broken, rows),
            f"{fixed(calendar.hours(broken.time))} h" if is_timed else "",
            calendar.label(broken.time) if is_timed and calendar.has_dates else "",
            broken.rule,
            broken.description,
        ]

    headers = ["Row", "Time", "Date", "Rule", "What is wrong"]
    return Table(headers, "<>><<", list(map(row, verdict.broken_rules)))


def rows_text(broken: BrokenRule, rows: Sequence[int]) -> str:
    return listed([str(rows[index]) for index in broken.activity_indexes if rows], _MOST_ROWS)


def best_line(verdict: VerifyScheduleResponse) -> str:
    """Empty if no comparison was asked for."""
    best, summary = verdict.best.schedule, verdict.best.summary
    if not verdict.best.HasField("schedule"):
        reason = f"There is nothing to compare with: {status_meaning(summary)}."
        return reason if verdict.HasField("best") else ""
    is_proven, gains = summary.status == SOLVE_STATUS_OPTIMAL, differences(verdict.schedule, best)
    name = "The optimum" if is_proven else "The best schedule found"
    doubt = "" if is_proven else f" It is not proven: {certainty(objective_name(best), summary)}."
    if not verdict.valid:
        return f"{name}, which obeys every rule, has {gains or 'the same figures'}.{doubt}"
    if fewer := verdict.schedule.figures.extra_runs - best.figures.extra_runs:
        runs = f"{counted(abs(fewer), 'run')} {'fewer' if fewer > 0 else 'more'}"
        gains = ", ".join(filter(None, [gains, runs]))
    if gains:
        return f"{name} has {gains}.{doubt}"
    return "No schedule is better." if is_proven else f"No better schedule was found.{doubt}"


def best_table(verdict: VerifyScheduleResponse) -> Table:
    if not verdict.best.HasField("schedule"):
        return Table((), "", ())
    return difference_table(verdict.schedule, verdict.best.schedule, ("Given", "Best"))
