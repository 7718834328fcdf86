"""Solving here, in the same worker pool that the service uses."""

from collections.abc import Callable

from batchline.cli.exits import CommandError
from batchline.cli.messages import OnProgress, Request, Response
from batchline.cli.system import require_workers
from batchline.policies.evaluate import evaluate_policies
from batchline.solver.loading import log_notice
from batchline.v1.plan_pb2 import PlanRequest
from batchline.v1.policy_pb2 import EvaluatePolicyRequest
from batchline.v1.schedule_pb2 import ScheduleRequest
from batchline.workers.checking import CheckingPool
from batchline.workers.pool import WorkerCrashedError, WorkerPool


async def solve_locally(
    request: Request, on_progress: OnProgress, on_compile: Callable[[str], None] = log_notice
) -> Response:
    if isinstance(request, EvaluatePolicyRequest) and request.options.validate_only:
        return await evaluate_policies(request, CheckingPool())
    require_workers("solving here", "give --server HOST:PORT")
    try:
        async with WorkerPool(preload=_would_compile_often(request), on_compile=on_compile) as pool:
            if isinstance(request, ScheduleRequest):
                return await pool.schedule(request, on_progress)
            if isinstance(request, PlanRequest):
                return await pool.plan(request, on_progress)
            return await evaluate_policies(request, pool, on_progress)
    except WorkerCrashedError as error:
        raise CommandError(f"the solver failed: {error}") from None


def _would_compile_often(request: Request) -> bool:
    """With no cache to share, each worker of an evaluation would compile for itself."""
    if not isinstance(request, EvaluatePolicyRequest):
        return False
    from batchline.solver.native.build import can_be_kept
    from batchline.solver.native.compiled import ENTRY

    return not can_be_kept(ENTRY)
