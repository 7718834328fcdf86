"""The requests that can be solved, and what they are answered with."""

from collections.abc import Callable

from batchline.v1.plan_pb2 import PlanRequest, PlanResponse
from batchline.v1.policy_pb2 import EvaluatePolicyRequest, EvaluatePolicyResponse
from batchline.v1.schedule_pb2 import ScheduleRequest, ScheduleResponse
from batchline.v1.tracking_pb2 import GetScheduleResponse

Request = ScheduleRequest | PlanRequest | EvaluatePolicyRequest
Response = ScheduleResponse | PlanResponse | EvaluatePolicyResponse | GetScheduleResponse
OnProgress = Callable[[Response], None]


def has_result(response: Response) -> bool:
    if isinstance(response, EvaluatePolicyResponse):
        return bool(response.ranking)
    if isinstance(response, PlanResponse):
        return response.HasField("plan")
    return response.HasField("schedule")
