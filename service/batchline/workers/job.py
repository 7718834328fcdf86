"""The kinds of solve, and how long one may take."""

from copy import deepcopy
from dataclasses import dataclass
from enum import StrEnum
from typing import Generic, TypeVar

from batchline.v1.plan_pb2 import PlanRequest, PlanResponse
from batchline.v1.policy_pb2 import EvaluatePolicyRequest
from batchline.v1.schedule_pb2 import ScheduleRequest, ScheduleResponse
from batchline.wire.common import PLAN_SECONDS, SCHEDULE_SECONDS

Request = ScheduleRequest | PlanRequest
Response = TypeVar("Response", ScheduleResponse, PlanResponse)
_AnyRequest = TypeVar("_AnyRequest", bound=Request | EvaluatePolicyRequest)

_GRACE_SECONDS = 1.0
_GRACE_SHARE = 0.01
_REPLY_SHARE = 0.1
_MOST_REPLY_SECONDS = 0.5


class Purpose(StrEnum):
    """What a solve is for: the `rpc` label of its metrics."""

    SCHEDULE = "Schedule"
    PLAN = "Plan"
    EVALUATE = "EvaluatePolicy"
    TRACK = "Track"


@dataclass(frozen=True)
class Job(Generic[Response]):
    function: str
    """As `module:name`, so that only workers import the solvers."""
    response_type: type[Response]
    default_seconds: float
    purpose: Purpose


SCHEDULE = Job(
    "batchline.jobs.schedule:run_schedule", ScheduleResponse, SCHEDULE_SECONDS, Purpose.SCHEDULE
)
PLAN = Job("batchline.jobs.plan:run_plan", PlanResponse, PLAN_SECONDS, Purpose.PLAN)
VERIFY_FUNCTION = "batchline.jobs.verify:run_verify"


@dataclass(frozen=True)
class Allowance:
    seconds: float
    """What the solver is told."""
    kill_after_seconds: float
    cut_by_deadline: bool
    answer_within_seconds: float
    """For the deadline's sake, however long the solver's clock is stopped."""

    @classmethod
    def within(cls, time_limit: float, until_deadline: float) -> "Allowance":
        """Before a deadline, leave time for the solver to finish and for its answer to travel."""
        reply = min(until_deadline * _REPLY_SHARE, _MOST_REPLY_SECONDS)
        seconds = max(0.0, min(time_limit, until_deadline - 2 * reply))
        overrun = seconds * (1 + _GRACE_SHARE) + _GRACE_SECONDS
        latest = until_deadline - reply
        return cls(seconds, min(overrun, latest), seconds < time_limit, latest)


def validate_only(request: _AnyRequest) -> _AnyRequest:
    checked = deepcopy(request)
    checked.options.validate_only = True
    return checked
