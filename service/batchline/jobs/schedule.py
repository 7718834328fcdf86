"""Answers a Schedule request."""

from collections.abc import Callable

from batchline.scheduling.formulations import formulation_named
from batchline.scheduling.result import ScheduleResult
from batchline.scheduling.solve import solve_schedule
from batchline.solver.budget import Budget
from batchline.v1.schedule_pb2 import ScheduleRequest, ScheduleResponse
from batchline.wire.common import SCHEDULE_SECONDS, finding_messages, time_limit_seconds
from batchline.wire.schedule_request import read_schedule_request
from batchline.wire.schedule_response import schedule_response


def run_schedule(
    request: ScheduleRequest,
    budget: Budget | None = None,
    on_progress: Callable[[ScheduleResponse], None] | None = None,
) -> ScheduleResponse:
    """Raises InvalidInputError for a bad request. `on_progress` is called from another thread."""
    budget = budget or Budget(time_limit_seconds(request.options, SCHEDULE_SECONDS))
    valid = read_schedule_request(request)
    if request.options.validate_only:
        formulation_named(valid.options.formulation, valid.problem)
        return ScheduleResponse(warnings=finding_messages(valid.warnings))

    def report(result: ScheduleResult) -> None:
        if on_progress:
            on_progress(schedule_response(valid, result))

    result = solve_schedule(valid.problem, budget, valid.options, report if on_progress else None)
    return schedule_response(valid, result)
