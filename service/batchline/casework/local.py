"""Solving here, in the same worker pool that the service uses."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from batchline.casework.errors import SolveError
from batchline.casework.messages import OnProgress, Request, Response
from batchline.casework.system import require_workers
from batchline.policies.evaluate import evaluate_policies
from batchline.solver.loading import log_notice
from batchline.v1.plan_pb2 import PlanRequest
from batchline.v1.policy_pb2 import EvaluatePolicyRequest
from batchline.v1.schedule_pb2 import ScheduleRequest
from batchline.v1.verify_pb2 import VerifyScheduleRequest
from batchline.workers.checking import CheckingPool
from batchline.workers.pool import WorkerCrashedError, WorkerPool


async def solve_locally(
    request: Request, on_progress: OnProgress, on_compile: Callable[[str], None] = log_notice
) -> Response:
    if not needs_workers(request):
        return await solve_in(CheckingPool(), request, on_progress)
    require_workers("solving here", "give --server HOST:PORT")
    with explaining_crashes():
        async with WorkerPool(preload=_would_compile_often(request), on_compile=on_compile) as pool:
            return await solve_in(pool, request, on_progress)


def needs_workers(request: Request) -> bool:
    if isinstance(request, VerifyScheduleRequest):
        return request.compare
    return not request.options.validate_only


async def solve_in(pool: WorkerPool, request: Request, on_progress: OnProgress) -> Response:
    if isinstance(request, ScheduleRequest):
        return await pool.schedule(request, on_progress)
    if isinstance(request, PlanRequest):
        return await pool.plan(request, on_progress)
    if isinstance(request, VerifyScheduleRequest):
        return await pool.verify(request)
    return await evaluate_policies(request, pool, on_progress)


@contextmanager
def explaining_crashes() -> Iterator[None]:
    try:
        yield
    except WorkerCrashedError as error:
        raise SolveError(f"the solver failed: {error}") from None


def _would_compile_often(request: Request) -> bool:
    """With no cache to share, each worker of an evaluation would compile for itself."""
    if not isinstance(request, EvaluatePolicyRequest):
        return False
    from batchline.solver.native.build import can_be_kept
    from batchline.solver.native.compiled import ENTRY

    return not can_be_kept(ENTRY)
