"""Solving here, in the same worker pool that the service uses."""

from batchline.cli.exits import CommandError
from batchline.cli.messages import OnProgress, Request, Response
from batchline.policies.evaluate import evaluate_policies
from batchline.v1.plan_pb2 import PlanRequest
from batchline.v1.schedule_pb2 import ScheduleRequest
from batchline.workers.pool import WorkerCrashedError, WorkerPool


async def solve_locally(request: Request, on_progress: OnProgress) -> Response:
    try:
        async with WorkerPool() as pool:
            if isinstance(request, ScheduleRequest):
                return await pool.schedule(request, on_progress)
            if isinstance(request, PlanRequest):
                return await pool.plan(request, on_progress)
            return await evaluate_policies(request, pool, on_progress)
    except WorkerCrashedError as error:
        raise CommandError(f"the solver failed: {error}") from None
