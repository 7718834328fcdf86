"""BatchlineService: the RPCs that solve a request and keep nothing."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable, Coroutine
from functools import partial
from math import inf
from time import monotonic
from typing import Any, TypeVar

import grpc

from batchline.policies.evaluate import evaluate_policies
from batchline.v1 import service_pb2 as api
from batchline.v1.plan_pb2 import PlanRequest, PlanResponse
from batchline.v1.policy_pb2 import EvaluatePolicyRequest, EvaluatePolicyResponse
from batchline.v1.schedule_pb2 import ScheduleRequest, ScheduleResponse
from batchline.v1.service_pb2_grpc import BatchlineServiceServicer
from batchline.v1.verify_pb2 import VerifyScheduleRequest, VerifyScheduleResponse
from batchline.wire.common import EVALUATE_SECONDS, LONGEST_SECONDS, time_limit_seconds
from batchline.wire.plan_period import convert_period
from batchline.workers.job import Allowance, Purpose, validate_only
from batchline.workers.lane import Lane
from batchline.workers.pool import WorkerPool

_Context = grpc.aio.ServicerContext[Any, Any]
_Response = TypeVar("_Response")
_Message = TypeVar("_Message")


class SolvingService(BatchlineServiceServicer):
    def __init__(self, pool: WorkerPool, queue_limit: int) -> None:
        self._pool = pool
        # An evaluation is admitted as a whole; its policies then wait for room in the pool.
        self._evaluations = Lane("evaluation", pool.size, queue_limit)

    async def Schedule(self, request: ScheduleRequest, context: _Context) -> ScheduleResponse:
        return await self._pool_for(Purpose.SCHEDULE, context).schedule(request)

    async def Plan(self, request: PlanRequest, context: _Context) -> PlanResponse:
        return await self._pool_for(Purpose.PLAN, context).plan(request)

    async def EvaluatePolicy(
        self, request: EvaluatePolicyRequest, context: _Context
    ) -> EvaluatePolicyResponse:
        return await self._evaluate(request, context)

    def StreamSchedule(
        self, request: api.StreamScheduleRequest, context: _Context
    ) -> AsyncIterator[api.StreamScheduleResponse]:
        pool = self._pool_for(Purpose.SCHEDULE, context)
        return _stream(api.StreamScheduleResponse, partial(pool.schedule, request.request))

    def StreamPlan(
        self, request: api.StreamPlanRequest, context: _Context
    ) -> AsyncIterator[api.StreamPlanResponse]:
        pool = self._pool_for(Purpose.PLAN, context)
        return _stream(api.StreamPlanResponse, partial(pool.plan, request.request))

    def StreamEvaluatePolicy(
        self, request: api.StreamEvaluatePolicyRequest, context: _Context
    ) -> AsyncIterator[api.StreamEvaluatePolicyResponse]:
        evaluate = partial(self._evaluate, request.request, context)
        return _stream(api.StreamEvaluatePolicyResponse, evaluate)

    async def ConvertPeriod(
        self, request: api.ConvertPeriodRequest, context: _Context
    ) -> api.ConvertPeriodResponse:
        return await asyncio.to_thread(convert_period, request)

    async def VerifySchedule(
        self, request: VerifyScheduleRequest, context: _Context
    ) -> VerifyScheduleResponse:
        return await self._pool_for(Purpose.SCHEDULE, context).verify(request)

    async def _evaluate(
        self,
        request: EvaluatePolicyRequest,
        context: _Context,
        on_progress: Callable[[EvaluatePolicyResponse], None] | None = None,
    ) -> EvaluatePolicyResponse:
        if request.options.validate_only:
            return await evaluate_policies(request, self._pool)
        with self._evaluations.place() as turn:
            if not turn.is_set():  # A bad request need not wait.
                await evaluate_policies(validate_only(request), self._pool)
            await turn.wait()
            time_limit = time_limit_seconds(request.options, EVALUATE_SECONDS)
            allowance = Allowance.within(time_limit, _until_deadline(context))
            if allowance.cut_by_deadline and time_limit <= LONGEST_SECONDS:
                request.options.time_limit.FromMilliseconds(max(1, int(allowance.seconds * 1000)))
            pool = self._pool_for(Purpose.EVALUATE, context)
            return await evaluate_policies(request, pool, on_progress)

    def _pool_for(self, purpose: Purpose, context: _Context) -> WorkerPool:
        return self._pool.serving(purpose, monotonic() + _until_deadline(context))


def _until_deadline(context: _Context) -> float:
    remaining: float | None = context.time_remaining()
    return inf if remaining is None else remaining


async def _stream(
    message_type: Callable[..., _Message],
    solve: Callable[[Callable[[_Response], None]], Coroutine[Any, Any, _Response]],
) -> AsyncIterator[_Message]:
    """Send progress, then the result. A slow reader skips to the latest, so nothing piles up."""
    latest: deque[_Response] = deque(maxlen=1)
    changed = asyncio.Event()

    def note_progress(response: _Response) -> None:
        latest.append(response)
        changed.set()

    solving = asyncio.create_task(solve(note_progress))
    solving.add_done_callback(lambda _: changed.set())
    try:
        while await changed.wait() and not solving.done():
            changed.clear()
            yield message_type(response=latest.pop())
        yield message_type(response=solving.result(), finished=True)
    finally:
        solving.cancel()
