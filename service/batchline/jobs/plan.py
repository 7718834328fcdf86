"""Answers a Plan request."""

from collections.abc import Callable

from batchline.planning.formulations import choose_formulation
from batchline.planning.result import PlanResult
from batchline.planning.solve import solve_plan
from batchline.solver.budget import Budget
from batchline.v1.plan_pb2 import PlanRequest, PlanResponse
from batchline.wire.common import PLAN_SECONDS, finding_messages, time_limit_seconds
from batchline.wire.plan_request import read_plan_request
from batchline.wire.plan_response import plan_response


def run_plan(
    request: PlanRequest,
    budget: Budget | None = None,
    on_progress: Callable[[PlanResponse], None] | None = None,
) -> PlanResponse:
    """Raises InvalidInputError for a bad request. `on_progress` is called from another thread."""
    budget = budget or Budget(time_limit_seconds(request.options, PLAN_SECONDS))
    valid = read_plan_request(request)
    if request.options.validate_only:
        choose_formulation(valid.options.formulation, valid.problem)
        return PlanResponse(warnings=finding_messages(valid.warnings))

    def report(result: PlanResult) -> None:
        if on_progress:
            on_progress(plan_response(valid, result))

    result = solve_plan(valid.problem, budget, valid.options, report if on_progress else None)
    return plan_response(valid, result)
