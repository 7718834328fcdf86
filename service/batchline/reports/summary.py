"""How a solve ended, in words."""

from batchline.reports.wording import NOT_KNOWN, amount, fixed, percent
from batchline.v1 import common_pb2, schedule_pb2
from batchline.v1.common_pb2 import Summary
from batchline.wire.times import hours

MAKESPAN = "Makespan"
THROUGHPUT = "Throughput"
PROFIT = "Profit"

_OBJECTIVES = {schedule_pb2.OBJECTIVE_THROUGHPUT: THROUGHPUT, schedule_pb2.OBJECTIVE_PROFIT: PROFIT}
_MEANINGS = {
    common_pb2.SOLVE_STATUS_OPTIMAL: "proven to be the best",
    common_pb2.SOLVE_STATUS_FEASIBLE: "obeys every rule, but a better result may exist",
    common_pb2.SOLVE_STATUS_INFEASIBLE: "nothing can obey the hard rules",
    common_pb2.SOLVE_STATUS_NO_SOLUTION: "nothing was found in time; allow more time",
}


def status_name(summary: Summary) -> str:
    if summary.status not in _MEANINGS:
        return "NOT SOLVED"
    name = common_pb2.SolveStatus.Name(summary.status)
    return name.removeprefix("SOLVE_STATUS_").replace("_", " ")


def status_meaning(summary: Summary) -> str:
    return _MEANINGS.get(summary.status, "the input was only checked")


def objective_name(schedule: schedule_pb2.Schedule) -> str:
    return _OBJECTIVES.get(schedule.objective, MAKESPAN)


def objective_value(objective: str, value: float) -> str:
    return f"{fixed(value)} h" if objective == MAKESPAN else amount(value)


def gap(summary: Summary) -> str:
    return percent(summary.gap, 2) if summary.HasField("gap") else NOT_KNOWN


def certainty(objective: str, summary: Summary) -> str:
    if not summary.HasField("bound"):
        return "no bound known"
    return f"bound {objective_value(objective, summary.bound)}, gap {gap(summary)}"


def effort(summary: Summary) -> str:
    method = f" with the {summary.formulation} formulation" if summary.formulation else ""
    return f"{fixed(hours(summary.solve_duration) * 3600)} s{method}"
