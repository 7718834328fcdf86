"""Times requests on a warm worker and states each figure beside its target."""

import asyncio
import statistics
import threading
import time
from dataclasses import dataclass

import psutil

from batchline.v1.common_pb2 import SolveStatus
from batchline.v1.plan_pb2 import PlanRequest
from batchline.v1.policy_pb2 import EvaluatePolicyRequest


@dataclass(frozen=True)
class Row:
    case: str
    result: str
    target: str
    met: bool | None
    """None for a figure that has no target."""


@dataclass(frozen=True)
class Timed:
    response: object
    seconds: float
    """Median wall time from handing the request to the pool to having its response."""
    first_result_seconds: float
    peak_mib: float
    """The most memory that the worker processes held together."""

    def __str__(self):
        return f"{describe(self.response.summary)}, {self.seconds:.3g} s"


def describe(summary):
    status = SolveStatus.Name(summary.status).removeprefix("SOLVE_STATUS_")
    if not summary.HasField("objective"):
        return status
    gap = f"gap {summary.gap:.3%}" if summary.HasField("gap") else "no bound"
    return f"{summary.objective:,.2f} {status}" + ("" if status == "OPTIMAL" else f", {gap}")


def solve(request, repeats=1, seconds=None):
    """Solve a Schedule, Plan or EvaluatePolicy request, with `seconds` as its time limit."""
    if seconds is not None:
        request.options.time_limit.FromMilliseconds(round(seconds * 1000))
    return asyncio.run(_solve(request, repeats))


async def _solve(request, repeats):
    from batchline.policies.evaluate import evaluate_policies
    from batchline.workers.pool import WorkerPool

    async with WorkerPool() as pool:

        async def call(request, on_progress=None):
            if isinstance(request, EvaluatePolicyRequest):
                return await evaluate_policies(request, pool)
            method = pool.plan if isinstance(request, PlanRequest) else pool.schedule
            return await method(request, on_progress)

        warm_up = type(request)()
        warm_up.CopyFrom(request)
        warm_up.options.time_limit.FromMilliseconds(300)
        await call(warm_up)
        times, results_at = [], []

        def note_result(response):
            if response.summary.HasField("objective"):
                results_at.append(time.perf_counter() - began)

        with PeakMemory() as memory:
            for _ in range(repeats):
                began = time.perf_counter()
                response = await call(request, note_result)
                times.append(time.perf_counter() - began)
    seconds = statistics.median(times)
    return Timed(response, seconds, results_at[0] if results_at else seconds, memory.mib)


class PeakMemory:
    """Samples the resident memory of this process's descendants."""

    def __enter__(self):
        self.mib = 0.0
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._sample)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()

    def _sample(self):
        while not self._stop.wait(0.25):
            try:
                children = psutil.Process().children(recursive=True)
                self.mib = max(self.mib, sum(c.memory_info().rss for c in children) / 2**20)
            except psutil.NoSuchProcess:
                continue
