"""Where a solve stands, in one line."""

from batchline.casework.messages import Response
from batchline.reports import evaluation
from batchline.reports.schedule import misses
from batchline.reports.summary import PROFIT, certainty, objective_name, objective_value
from batchline.v1.common_pb2 import SOLVE_STATUS_OPTIMAL, Summary
from batchline.v1.plan_pb2 import PlanResponse
from batchline.v1.policy_pb2 import EvaluatePolicyResponse
from batchline.v1.schedule_pb2 import ScheduleResponse


def progress_line(best: Response | None) -> str:
    match best:
        case EvaluatePolicyResponse():
            leader = evaluation.ranked(best)[0]
            value = _value(evaluation.objective_of(leader), leader.summary)
            return f"{len(best.ranking)}/{len(best.results)} policies, {leader.name}: {value}"
        case PlanResponse():
            return _value(PROFIT, best.summary)
        case ScheduleResponse():
            # What ranks first comes first, since a narrow terminal cuts the line.
            parts = (
                misses(best.schedule.figures, best.summary),
                _value(objective_name(best.schedule), best.summary),
            )
            return "; ".join(filter(None, parts))
    return "searching for a first result"


def _value(objective: str, summary: Summary) -> str:
    text = f"{objective.lower()} {objective_value(objective, summary.objective)}"
    if summary.HasField("bound") or summary.HasField("gap"):
        text += f", {certainty(objective, summary)}"
    return text


def noting(response: Response, note: str) -> Response:
    """Says why each result that is not proven was cut short."""
    if isinstance(response, ScheduleResponse | PlanResponse | EvaluatePolicyResponse):
        parts = response.results if isinstance(response, EvaluatePolicyResponse) else [response]
        for part in parts:
            if part.summary.status != SOLVE_STATUS_OPTIMAL:
                part.summary.notes.append(note)
    return response
