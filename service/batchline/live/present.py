"""States a tracked plant's problem from now on, so that it is valid whatever has happened."""

from collections.abc import Iterator
from math import inf

from batchline.live.history import History, are_exclusive
from batchline.live.opening import advance
from batchline.live.tracked import Tracked
from batchline.plant.activity import QUANTITY_TOLERANCE
from batchline.v1.schedule_pb2 import ScheduleProblem
from batchline.wire.times import duration, nanoseconds


def present_problem(tracked: Tracked, history: History) -> tuple[ScheduleProblem, list[str]]:
    """The problem, with no pins and no hint, and notes on what had to be adjusted."""
    problem = advance(tracked, history).problem
    notes = [
        *history.notes,
        *_mend_stock(problem),
        *_postpone_maintenance(tracked, history, problem),
    ]
    horizon_h = tracked.problem.horizon_h
    if tracked.state.tracked.tracking.rolling_horizon and horizon_h < inf:
        problem.horizon.CopyFrom(duration(history.now_h + horizon_h))
    elif history.now_h >= horizon_h:
        notes.append(
            f"the horizon of {horizon_h:g} h has passed, so nothing more is scheduled; "
            "track the plant again with a later start time or a rolling horizon"
        )
    return problem, notes


def _mend_stock(problem: ScheduleProblem) -> Iterator[str]:
    for material in problem.plant.materials:
        name, stock = material.name, material.initial
        if stock < 0:
            material.initial = 0
            if stock < -QUANTITY_TOLERANCE:
                _take_from_receipts(problem, name, -stock)
                yield f"{-stock:g} more {name} has been used than has arrived; check its receipts"
        elif material.HasField("max_stock") and stock > material.max_stock:
            if stock > material.max_stock + QUANTITY_TOLERANCE:
                yield f"{name} stands at {stock:g}, above {material.max_stock:g}; it may not rise"
            material.max_stock = stock


def _take_from_receipts(problem: ScheduleProblem, material: str, quantity: float) -> None:
    """Material that was used before its receipt was due must not be used again once it is."""
    for receipt in sorted(problem.receipts, key=lambda r: nanoseconds(r.arrival_time)):
        if receipt.material == material:
            taken = min(quantity, receipt.quantity)
            receipt.quantity -= taken
            quantity -= taken


def _postpone_maintenance(
    tracked: Tracked, history: History, problem: ScheduleProblem
) -> Iterator[str]:
    """A job cannot start while running work has its unit, whatever its window says."""
    begun = {work.task for work in history.begun}
    messages = {job.name: job for job in problem.maintenance}
    for job in tracked.problem.maintenance:
        if job.recurs or job.name in begun:
            continue
        plant, work = tracked.problem.plant, job.at(history.now_h)
        in_the_way = (other for other in history.running if are_exclusive(plant, other, work))
        free_h = max([history.now_h, *(other.end_h for other in in_the_way)])
        if tracked.problem.start_window(job)[1] < free_h:
            messages[job.name].latest_start_time.CopyFrom(tracked.clock.timestamp(free_h))
            yield f"{job.name} has missed its window, and starts at {free_h:g} h"
