"""States a tracked plant's problem from now on, so that it is valid whatever has happened."""

import copy
from collections.abc import Iterator
from math import inf

from batchline.live.ahead.projection import Projection
from batchline.live.past.batches import HEEL_SHARE
from batchline.live.past.history import History, are_exclusive
from batchline.live.past.opening import Advanced, at_its_yield
from batchline.live.tracked import Tracked, material_entry
from batchline.plant.activity import QUANTITY_TOLERANCE
from batchline.v1.schedule_pb2 import ScheduleProblem
from batchline.wire.times import duration, nanoseconds


def present_problem(
    tracked: Tracked, advanced: Advanced, projection: Projection
) -> tuple[ScheduleProblem, list[str]]:
    """The problem, with no pins and no hint, and notes on what had to be adjusted."""
    problem, history = copy.copy(advanced.problem), advanced.history
    for work in problem.opening.in_progress:
        if run := projection.running.get(work.id):
            work.quantity = at_its_yield(run).quantity
    notes = [
        *history.notes,
        *_dump_expired(tracked, advanced, problem),
        *_mend_stock(problem),
        *_rinse_heels(tracked, advanced, projection, problem),
        *_postpone_maintenance(tracked, history, problem),
    ]
    horizon_h = tracked.problem.horizon_h
    if tracked.state.tracked.tracking.rolling_horizon and horizon_h < inf:
        problem.horizon.CopyFrom(duration(history.now_h + horizon_h))
    elif history.now_h >= horizon_h:
        notes.append(
            f"the horizon of {horizon_h:g} h has passed, so nothing more is scheduled; "
            "update the plant with a longer horizon, or track it again with a rolling one"
        )
    return problem, notes


def _dump_expired(tracked: Tracked, advanced: Advanced, problem: ScheduleProblem) -> Iterator[str]:
    """It must not fill its tank for good. Tells of what has expired since the last revision."""
    now = nanoseconds(problem.opening.time)
    for lot in [x for x in problem.opening.lots if x.HasField("expiry_time")]:
        if nanoseconds(lot.expiry_time) < now:
            material_entry(problem, lot.material).initial -= lot.quantity
            problem.opening.lots.remove(lot)
    since_h, now_h = tracked.clock.hours(tracked.state.current.opening_time), advanced.history.now_h
    materials = tracked.problem.plant.material
    in_units = (
        (batch.material, batch.left, batch.made_h + materials[batch.material].max_hold_h)
        for batch in advanced.batches.held()
    )
    for name, quantity, expires_h in (*advanced.stock.expiries(), *in_units):
        if since_h <= expires_h < now_h:
            yield f"{quantity:g} of {name} expired at {expires_h:g} h, and is taken to be dumped"


def _rinse_heels(
    tracked: Tracked, advanced: Advanced, projection: Projection, problem: ScheduleProblem
) -> Iterator[str]:
    """A little that the schedule has no use for must not block its unit."""
    if not tracked.state.flows:
        return
    for batch, lot in zip(advanced.batches.held(), list(problem.opening.held), strict=True):
        wanted = projection.drawn[batch.material, batch.id]
        if QUANTITY_TOLERANCE < (heel := batch.left - wanted) <= HEEL_SHARE * batch.quantity:
            lot.quantity = wanted
            if wanted <= QUANTITY_TOLERANCE:
                problem.opening.held.remove(lot)
                yield f"{heel:g} of {batch.material} is left in {batch.unit}, to be rinsed away"


def _mend_stock(problem: ScheduleProblem) -> Iterator[str]:
    for material in problem.plant.materials:
        name, stock = material.name, material.initial
        if stock < 0:
            material.initial = 0
            if stock < -QUANTITY_TOLERANCE:
                _take_from_receipts(problem, name, -stock)
                yield (
                    f"{-stock:g} more {name} has been used than has arrived, and is taken from "
                    "its next deliveries; check its receipts, or count it"
                )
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
