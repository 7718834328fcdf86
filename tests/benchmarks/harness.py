"""Times requests on a warm worker and states each figure beside its target."""

import asyncio
import math
import os
import statistics
import threading
import time
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

import psutil

from batchline.v1.common_pb2 import SOLVE_STATUS_OPTIMAL, SolveStatus
from batchline.v1.plan_pb2 import PlanRequest
from batchline.v1.policy_pb2 import EvaluatePolicyRequest
from batchline.v1.schedule_pb2 import ScheduleResponse

PUBLIC_VARIABLE = "BATCHLINE_PUBLIC"
TSPLIB_VARIABLE = "BATCHLINE_TSPLIB"


@dataclass(frozen=True)
class Effort:
    """What the published figures take. A quick look takes less."""

    seeds: int = 3
    pyjobshop: bool = True


@dataclass(frozen=True)
class Row:
    case: str
    result: str
    target: str
    met: bool | None
    """None for a figure that has no target."""

    @property
    def is_missed(self):
        return self.met is not None and not self.met


@dataclass(frozen=True)
class Timed:
    response: object
    seconds: float
    """Median wall time from handing the request to the pool to having its response."""
    first_result_seconds: float
    first_full_seconds: float
    """Until a schedule left no order short, or the whole time if none did."""
    peak_mib: float
    """The most memory that the worker processes held together."""

    def __str__(self):
        return f"{describe(self.response.summary)}, {self.seconds:.3g} s"

    @property
    def is_proven(self):
        return self.response.summary.status == SOLVE_STATUS_OPTIMAL

    @property
    def is_full(self):
        return _is_full(self.response)

    @property
    def lateness_h(self):
        return self.response.schedule.figures.lateness.ToNanoseconds() / 3600e9

    @property
    def weighted_lateness_h(self):
        return self.response.schedule.figures.weighted_lateness.ToNanoseconds() / 3600e9


def _is_full(response):
    return (
        isinstance(response, ScheduleResponse)
        and response.HasField("schedule")
        and not any(order.shortfall for order in response.schedule.unmet_orders)
    )


def public_file(name):
    """Its path in the folder of public data, or None if no folder is given for it."""
    if folder := os.environ.get(PUBLIC_VARIABLE):
        return Path(folder, name)
    folder = os.environ.get(TSPLIB_VARIABLE)  # This one may hold the TSPLIB matrices alone.
    return Path(folder, name) if folder and Path(folder, name).exists() else None


def span(values, form):
    """The mean, and the range if the values differ as written."""
    mean, low, high = (format(pick(values), form) for pick in (statistics.fmean, min, max))
    return mean if low == high else f"{mean} ({low} to {high})"


def percentile(values, share):
    return sorted(values)[math.ceil(share * len(values)) - 1]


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


def solve_seeds(request, effort, seconds):
    """One solve for each seed, from 0."""
    request, runs = deepcopy(request), []
    for seed in range(effort.seeds):
        request.options.seed = seed
        runs.append(solve(request, seconds=seconds))
    return runs


def compile_search():
    """Fills the cache that workers load from, so that no figure includes compiling."""
    from batchline.solver.native.compiled import compiled_search

    compiled_search()


async def _solve(request, repeats):
    from batchline.policies.evaluate import evaluate_policies
    from batchline.workers.pool import WorkerPool

    async with WorkerPool(preload=True) as pool:

        async def call(request, on_progress=None):
            if isinstance(request, EvaluatePolicyRequest):
                return await evaluate_policies(request, pool)
            method = pool.plan if isinstance(request, PlanRequest) else pool.schedule
            return await method(request, on_progress)

        warm_up = type(request)()
        warm_up.CopyFrom(request)
        warm_up.options.time_limit.FromMilliseconds(300)
        if _was_stopped(await call(warm_up)):  # Its worker is gone, and the next one is cold.
            warm_up.options.time_limit.FromSeconds(3)
            await call(warm_up)
        times, results_at, full_at = [], [], []

        def note_result(response):
            if response.summary.HasField("objective"):
                results_at.append(time.perf_counter() - began)
            if _is_full(response):
                full_at.append(time.perf_counter() - began)

        with PeakMemory() as memory:
            for _ in range(repeats):
                began = time.perf_counter()
                response = await call(request, note_result)
                times.append(time.perf_counter() - began)
    seconds = statistics.median(times)
    first_result, first_full = (next(iter(moments), seconds) for moments in (results_at, full_at))
    return Timed(response, seconds, first_result, first_full, memory.mib)


def _was_stopped(response):
    notes = response.summary.notes if isinstance(response, ScheduleResponse) else ()
    return any(note.startswith("the solver was stopped") for note in notes)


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
