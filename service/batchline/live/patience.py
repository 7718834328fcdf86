"""Ends a reschedule once it has stopped improving, since the plant is waiting for it."""

import asyncio
from collections.abc import Awaitable, Callable
from datetime import timedelta
from math import isclose

from batchline.live.changes import newly_unmet
from batchline.plant.activity import QUANTITY_TOLERANCE
from batchline.solver.status import UNMET_TOLERANCE
from batchline.telemetry.metrics import observe_solve
from batchline.v1.schedule_pb2 import ScheduleRequest, ScheduleResponse
from batchline.v1.tracking_pb2 import GetScheduleResponse
from batchline.wire.standing import weighted_lateness_h
from batchline.workers.job import Purpose

_SHORT_SHARE = 0.12
_LONG_SHARE = 0.3
_NEAR = 0.01

SolveWithProgress = Callable[
    [ScheduleRequest, Callable[[ScheduleResponse], None] | None], Awaitable[ScheduleResponse]
]


async def solve_until_settled(
    solve: SolveWithProgress, last: GetScheduleResponse, request: ScheduleRequest
) -> ScheduleResponse:
    """A plant with no schedule to follow meanwhile gets its whole time limit.

    Under a work limit the clock must not decide when a solve ends.
    """
    if not last.HasField("schedule") or request.options.HasField("work_limit"):
        return await solve(request, None)
    clock = asyncio.get_running_loop().time
    limit_seconds = request.options.time_limit.ToTimedelta().total_seconds()
    best, found_at, heard_at = ScheduleResponse(), 0.0, 0.0

    def note_progress(response: ScheduleResponse) -> None:
        nonlocal best, found_at, heard_at
        if response.HasField("schedule") and not patience.expired():
            heard_at = clock()
            found_at = found_at if response.schedule == best.schedule else heard_at
            best = response
            patience.reschedule(found_at + patience_share(best, last) * limit_seconds)

    try:
        async with asyncio.timeout(None) as patience:
            return await solve(request, note_progress)
    except TimeoutError:
        summary = best.summary
        spent = summary.solve_duration.ToTimedelta() + timedelta(seconds=clock() - heard_at)
        summary.solve_duration.FromTimedelta(spent)
        summary.notes.append("the search ended once it had stopped improving")
        observe_solve(Purpose.TRACK, summary, spent.total_seconds())
        return best


def patience_share(best: ScheduleResponse, last: GetScheduleResponse) -> float:
    """The share of the time limit to wait for a better schedule, by what there is to gain."""
    summary, schedule = best.summary, best.schedule
    if schedule.figures.shortfall > last.schedule.figures.shortfall + QUANTITY_TOLERANCE:
        return 1.0
    near_bound = summary.HasField("gap") and summary.gap <= _NEAR
    near_last = isclose(summary.objective, last.summary.objective, rel_tol=_NEAR)
    # A new weight can leave much to gain, though no order is later and the objective is the same.
    most_late_h = weighted_lateness_h(last.schedule.figures) + UNMET_TOLERANCE
    near_last = near_last and weighted_lateness_h(schedule.figures) <= most_late_h
    is_good = (near_bound or near_last) and not any(newly_unmet(last.schedule, schedule))
    return _SHORT_SHARE if is_good else _LONG_SHARE
