"""How a solve ended, in words."""

from batchline.reports.wording import NOT_KNOWN, amount, fixed, percent
from batchline.solver.status import relative_gap
from batchline.v1 import common_pb2, schedule_pb2
from batchline.v1.common_pb2 import Summary
from batchline.wire.standing import splitting_meaning
from batchline.wire.times import hours

MAKESPAN = "Makespan"
THROUGHPUT = "Throughput"
PROFIT = "Profit"
CHANGEOVERS = "Changeovers and cleans"

_SHOWN_GAP = 5e-5
_OBJECTIVES = {
    schedule_pb2.OBJECTIVE_THROUGHPUT: THROUGHPUT,
    schedule_pb2.OBJECTIVE_PROFIT: PROFIT,
    schedule_pb2.OBJECTIVE_CHANGEOVERS: CHANGEOVERS,
}
_MEANINGS = {
    common_pb2.SOLVE_STATUS_OPTIMAL: "proven to be the best",
    common_pb2.SOLVE_STATUS_FEASIBLE: "obeys every rule, but a better result may exist",
    common_pb2.SOLVE_STATUS_INFEASIBLE: "nothing can obey the hard rules",
    common_pb2.SOLVE_STATUS_NO_SOLUTION: "nothing was found; see any note, or allow more time",
}


def status_name(summary: Summary) -> str:
    if summary.status not in _MEANINGS:
        return "NOT SOLVED"
    name = common_pb2.SolveStatus.Name(summary.status)
    return name.removeprefix("SOLVE_STATUS_").replace("_", " ")


def status_meaning(summary: Summary) -> str:
    return _MEANINGS.get(summary.status, "the input was only checked")


def splitting(schedule: schedule_pb2.Schedule) -> str:
    """A sentence on the ranking that the status refers to; empty if the schedule does not say."""
    if not (meaning := splitting_meaning(schedule)):
        return ""
    name = schedule_pb2.Splitting.Name(schedule.splitting).removeprefix("SPLITTING_").lower()
    return f"{meaning.capitalize()} (splitting is {name})."


def objective_name(schedule: schedule_pb2.Schedule) -> str:
    return _OBJECTIVES.get(schedule.objective, MAKESPAN)


def objective_value(objective: str, value: float) -> str:
    return f"{fixed(value)} h" if objective in (MAKESPAN, CHANGEOVERS) else amount(value)


def gap(summary: Summary) -> str:
    return percent(summary.gap, 2) if summary.HasField("gap") else NOT_KNOWN


def certainty(objective: str, summary: Summary) -> str:
    """The gap is the widest of any measure, so it says when it is not the objective's."""
    has_bound = summary.HasField("bound")
    text = f"bound {objective_value(objective, summary.bound)}" if has_bound else "no bound known"
    if summary.HasField("gap"):
        own_gap = relative_gap(summary.objective, summary.bound) if has_bound else 0.0
        is_wider = summary.gap > own_gap + _SHOWN_GAP
        text += f", gap {gap(summary)}{' in shortfall or lateness' if is_wider else ''}"
    return text


def effort(summary: Summary) -> str:
    method = f" with the {summary.formulation} formulation" if summary.formulation else ""
    return f"{fixed(hours(summary.solve_duration) * 3600)} s{method}"
