"""A bounded pool of warm worker processes that holds solves to their time."""

import asyncio
import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from math import inf
from time import monotonic
from typing import Self

from google.protobuf.message import Message

from batchline.solver.clock import Stopwatch
from batchline.solver.loading import Stage, log_notice
from batchline.telemetry import metrics
from batchline.v1.common_pb2 import (
    SOLVE_STATUS_INFEASIBLE,
    SOLVE_STATUS_NO_SOLUTION,
    SOLVE_STATUS_OPTIMAL,
)
from batchline.v1.plan_pb2 import PlanRequest, PlanResponse
from batchline.v1.schedule_pb2 import ScheduleRequest, ScheduleResponse
from batchline.v1.verify_pb2 import VerifyScheduleRequest, VerifyScheduleResponse
from batchline.wire.common import LONGEST_SECONDS, time_limit_seconds
from batchline.wire.limits import check_size
from batchline.wire.verify_request import best_request
from batchline.workers.cores import allowed_cores
from batchline.workers.crew import Crew
from batchline.workers.errors import (
    OutOfMemoryError,
    PoolStoppedError,
    QueueFullError,
    WorkerCrashedError,
)
from batchline.workers.job import (
    PLAN,
    SCHEDULE,
    VERIFY_FUNCTION,
    Allowance,
    Job,
    Purpose,
    Request,
    Response,
    validate_only,
)
from batchline.workers.lane import Lane, Turn
from batchline.workers.memory import allowed_bytes
from batchline.workers.pause import Pause
from batchline.workers.protocol import Assignment
from batchline.workers.worker import Worker

__all__ = ["PoolStoppedError", "Purpose", "QueueFullError", "WorkerCrashedError", "WorkerPool"]

_URGENT = (Purpose.SCHEDULE, Purpose.TRACK)
_PROVEN = (SOLVE_STATUS_OPTIMAL, SOLVE_STATUS_INFEASIBLE)
_LONG_SOLVE_SECONDS = 2.0
_CHECK_AFTER_SECONDS = 0.05
_CHECK_SECONDS = 60.0


@dataclass
class _Solves:
    """What is under way. Every view of a pool shares it."""

    running: dict[Worker, tuple[Purpose, asyncio.Timeout]] = field(default_factory=dict)
    stopping: bool = False


class WorkerPool:
    """Runs `size` schedules at once and, beside them, as many revisions and as many plans.

    Each method raises InvalidInputError, QueueFullError, WorkerCrashedError or PoolStoppedError.
    Cancelling the task that awaits a solve kills it.

    The compiled search is loaded by the first solve of each worker that needs it or, with
    `preload`, once for all of them on entering. `on_compile` is told once if it must be compiled.
    """

    def __init__(
        self,
        size: int | None = None,
        queue_limit: int = 64,
        *,
        preload: bool = False,
        memory_mib: int | None = None,
        on_compile: Callable[[str], None] = log_notice,
    ) -> None:
        self._cores = allowed_cores()
        self.size = size or max(2, self._cores)
        self._on_compile = cache(on_compile)  # Several workers may wait for one compiler.
        memory_bytes = memory_mib * 2**20 if memory_mib else allowed_bytes()
        self._crew = Crew(preload, self._on_compile, memory_bytes)
        self._solves = _Solves()
        plans = Lane("plan", self.size, queue_limit)
        self._lanes = {
            Purpose.SCHEDULE: Lane("schedule", self.size, queue_limit),
            Purpose.TRACK: Lane("track", self.size, queue_limit),
            Purpose.PLAN: plans,
            Purpose.EVALUATE: plans,
        }
        self._checks = Lane("check", self.size, queue_limit)
        self._purpose: Purpose | None = None
        self._deadline = inf

    async def __aenter__(self) -> Self:
        await self._crew.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        self.wrap_up()
        self._crew.stop()

    def serving(self, purpose: Purpose, deadline: float = inf) -> Self:
        """The same pool, with its solves counted under `purpose` and answered by `deadline`.

        The deadline is a reading of `time.monotonic`.
        """
        view = copy.copy(self)
        view._purpose, view._deadline = purpose, deadline
        return view

    def wrap_up(self) -> None:
        """Make running solves answer now with their best so far, and refuse all others."""
        self._solves.stopping = True
        for _, timeout in self._solves.running.values():
            if not timeout.expired():
                timeout.reschedule(0)

    async def schedule(
        self,
        request: ScheduleRequest,
        on_progress: Callable[[ScheduleResponse], None] | None = None,
        *,
        threads: int | None = None,
        wait_for_room: bool = False,
    ) -> ScheduleResponse:
        return await self.run(
            SCHEDULE, request, on_progress, threads=threads, wait_for_room=wait_for_room
        )

    async def plan(
        self,
        request: PlanRequest,
        on_progress: Callable[[PlanResponse], None] | None = None,
        *,
        threads: int | None = None,
        wait_for_room: bool = False,
    ) -> PlanResponse:
        return await self.run(
            PLAN, request, on_progress, threads=threads, wait_for_room=wait_for_room
        )

    async def run(
        self,
        job: Job[Response],
        request: Request,
        on_progress: Callable[[Response], None] | None = None,
        *,
        threads: int | None = None,
        wait_for_room: bool = False,
    ) -> Response:
        check_size(request)
        time_limit = time_limit_seconds(request.options, job.default_seconds)
        if request.options.validate_only or not 0 < time_limit <= LONGEST_SECONDS:
            return await self._check(job, request, wait_for_room)
        purpose = self._purpose or job.purpose
        lane = self._lanes[purpose]
        with lane.place(wait_for_room) as turn:
            if not turn.is_set():
                await self._check_while_waiting(job, request, turn)
            threads = min(self._cores, threads or max(1, self._cores // lane.load))
            spent = Stopwatch()
            try:
                response = await self._solve(job, request, purpose, threads, on_progress, spent)
            except WorkerCrashedError:
                metrics.WORKER_CRASHES.inc()
                raise
        metrics.observe_solve(purpose, response.summary, spent.read())
        return response

    async def verify(self, request: VerifyScheduleRequest) -> VerifyScheduleResponse:
        check_size(request)
        verdict = VerifyScheduleResponse.FromString(await self._briefly(VERIFY_FUNCTION, request))
        if request.compare and not request.options.validate_only:
            verdict.best.CopyFrom(await self.schedule(best_request(request, verdict.schedule)))
        return verdict

    async def _check(self, job: Job[Response], request: Request, wait_for_room: bool) -> Response:
        reply = await self._briefly(job.function, validate_only(request), wait_for_room)
        return job.response_type.FromString(reply)

    async def _briefly(self, function: str, request: Message, wait_for_room: bool = False) -> bytes:
        """In a lane of its own, so that no solve is in the way."""
        assignment = _assignment(function, request, _CHECK_SECONDS, threads=1)
        with self._checks.place(wait_for_room) as turn:
            await turn.wait()
            try:
                async with self._crew.lend() as worker, asyncio.timeout(_CHECK_SECONDS):
                    return await worker.run(assignment, lambda _: None)
            except TimeoutError:
                raise WorkerCrashedError("checking the request took too long") from None

    async def _check_while_waiting(self, job: Job[Response], request: Request, turn: Turn) -> None:
        """Wait for the turn, but refuse a bad request without making it queue."""
        admitted = asyncio.create_task(turn.wait())
        tasks: list[asyncio.Task[object]] = [admitted]
        try:
            await asyncio.wait(tasks, timeout=_CHECK_AFTER_SECONDS)
            if not admitted.done():
                tasks.append(asyncio.create_task(self._check(job, request, wait_for_room=True)))
                done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
                await asyncio.gather(*done, admitted)
        finally:
            for task in tasks:
                task.cancel()

    async def _solve(
        self,
        job: Job[Response],
        request: Request,
        purpose: Purpose,
        threads: int,
        on_progress: Callable[[Response], None] | None,
        spent: Stopwatch,
    ) -> Response:
        best = job.response_type()

        def note_progress(response: bytes) -> None:
            nonlocal best
            best = job.response_type.FromString(response)
            if on_progress:
                on_progress(best)

        async with self._crew.lend() as worker:
            if self._solves.stopping:
                raise PoolStoppedError("the service is stopping")
            time_limit = time_limit_seconds(request.options, job.default_seconds)
            allowance = Allowance.within(time_limit, self._deadline - monotonic())
            assignment = _assignment(job.function, request, allowance.seconds, threads)
            try:
                async with asyncio.timeout(allowance.kill_after_seconds) as timeout:
                    self._begin(worker, purpose, timeout)
                    with Pause(self._on_compile, spent, worker.stopwatch) as pause:
                        on_stage = self._kill_timer(worker, allowance, timeout, pause)
                        reply = await worker.run(assignment, note_progress, on_stage)
                    best = job.response_type.FromString(reply)
            except TimeoutError:
                best = self._cut_short(copy.copy(best), purpose, worker.busy_seconds)
            except OutOfMemoryError as error:
                metrics.SOLVES_OUT_OF_MEMORY.inc()
                if not best.summary.HasField("objective"):
                    advice = "split the problem, or give the service more memory"
                    raise OutOfMemoryError(f"the solve was stopped, as {error}; {advice}") from None
                best = copy.copy(best)
                best.summary.notes.append(f"the solver was stopped because {error}")
            finally:
                del self._solves.running[worker]
        if allowance.cut_by_deadline and best.summary.status not in _PROVEN:
            note = f"the call's deadline cut the time limit to {allowance.seconds:.1f} s"
            best.summary.notes.append(note)
        return best

    def _kill_timer(
        self, worker: Worker, allowance: Allowance, timeout: asyncio.Timeout, pause: Pause
    ) -> Callable[[Stage], None]:
        """Follows a worker's loading, during which only the call's deadline can end the solve."""
        clock = asyncio.get_running_loop().time
        answer_by = clock() + allowance.answer_within_seconds

        def follow(stage: Stage) -> None:
            pause.follow(stage)
            if not (timeout.expired() or self._solves.stopping):
                left = allowance.kill_after_seconds - worker.busy_seconds
                kill_at = min(clock() + left, answer_by) if stage is Stage.ENDED else answer_by
                timeout.reschedule(kill_at if kill_at < inf else None)

        return follow

    def _begin(self, worker: Worker, purpose: Purpose, timeout: asyncio.Timeout) -> None:
        """Long solves lose priority only to a schedule: alone, they need not yield to anything."""
        if purpose in _URGENT:
            for other, (its_purpose, _) in self._solves.running.items():
                if its_purpose not in _URGENT or other.busy_seconds > _LONG_SOLVE_SECONDS:
                    other.give_way()
        self._solves.running[worker] = purpose, timeout

    def _cut_short(self, best: Response, purpose: Purpose, seconds: float) -> Response:
        summary = best.summary
        # A tracked plant's revision is better left to a replica that has the time for it.
        if self._solves.stopping and (
            purpose is Purpose.TRACK or not summary.HasField("objective")
        ):
            raise PoolStoppedError("the service is stopping")
        summary.status = summary.status or SOLVE_STATUS_NO_SOLUTION
        summary.solve_duration.FromNanoseconds(round(seconds * 1e9))
        if summary.status not in _PROVEN:
            cause = "the service was stopping" if self._solves.stopping else "its time was up"
            summary.notes.append(f"the solver was stopped because {cause}")
        return best


def _assignment(function: str, request: Message, seconds: float, threads: int) -> Assignment:
    request_type = request.DESCRIPTOR.full_name
    return Assignment(function, request_type, request.SerializeToString(), seconds, threads)
