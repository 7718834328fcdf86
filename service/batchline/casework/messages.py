"""The requests that can be solved, and what they are answered with."""

from collections.abc import Callable

from batchline.reports.standing import can_be_run
from batchline.v1.plan_pb2 import PlanRequest, PlanResponse
from batchline.v1.policy_pb2 import EvaluatePolicyRequest, EvaluatePolicyResponse
from batchline.v1.schedule_pb2 import ScheduleRequest, ScheduleResponse
from batchline.v1.tracking_pb2 import GetScheduleResponse
from batchline.v1.verify_pb2 import VerifyScheduleRequest, VerifyScheduleResponse

Request = ScheduleRequest | PlanRequest | EvaluatePolicyRequest | VerifyScheduleRequest
Response = (
    ScheduleResponse
    | PlanResponse
    | EvaluatePolicyResponse
    | GetScheduleResponse
    | VerifyScheduleResponse
)
OnProgress = Callable[[Response], None]


def has_result(response: Response) -> bool:
    if isinstance(response, EvaluatePolicyResponse):
        return bool(response.ranking)
    if isinstance(response, PlanResponse):
        return response.HasField("plan")
    return can_be_run(response)
