"""Shortfalls that come from when stock may be used: earliest starts, expiry and leftovers."""

from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H
from batchline.plant.model import Mode, Storage, Task
from batchline.plant.orders import Order
from batchline.scheduling.causes.evidence import Evidence
from batchline.scheduling.causes.room import least_size, may_have_room, shortest_h
from batchline.scheduling.causes.wording import MOST_NAMED, figure
from batchline.verifier.tracing import emptied_h, tracing_of


def no_time_in_window(evidence: Evidence, order: Order) -> str | None:
    """The lines have idle time, but only before a run could serve the order."""
    plant, horizon_h = evidence.plant, evidence.problem.horizon_h
    hold_h = plant.material[order.material].max_hold_h
    ways = [(task, mode) for task in plant.makers[order.material] for mode in task.modes]
    if horizon_h == inf or not any(may_have_room(evidence, *way) for way in ways):
        return None

    def fresh_from_h(task: Task, mode: Mode) -> float:
        hours = evidence.problem.open_hours(mode.unit)
        return hours.start_before(order.due_h - hold_h, shortest_h(evidence, task, mode))

    no_time = f"there is no time after that within the horizon of {figure(horizon_h)} h"
    if not any(may_have_room(evidence, *way, order.earliest_h) for way in ways):
        return f"no run for it may start before {figure(order.earliest_h)} h, and {no_time}"
    if max(hold_h, order.due_h) < inf and not any(
        may_have_room(evidence, *way, fresh_from_h(*way)) for way in ways
    ):
        made = f"none made before {figure(order.due_h - hold_h)} h will do"
        return f"{order.material} keeps only {figure(hold_h)} h, so {made}, and {no_time}"
    return None


def spoils_first(evidence: Evidence, order: Order) -> str | None:
    tolerance = evidence.ledger.tolerance(order.material)
    lots = evidence.ledger.lots.get(order.material, ())
    stale = [lot for lot in lots if lot.left > tolerance and lot.expires_h < order.due_h < inf]
    if not stale:
        return None
    quantity, by_h = sum(lot.left for lot in stale), max(lot.expires_h for lot in stale)
    return f"{figure(quantity)} of it keeps only until {figure(by_h)} h, before the order leaves"


def units_left_full(evidence: Evidence, task: Task) -> str | None:
    """Every unit that can do the task ends up holding what no run takes."""
    units, left = {mode.unit for mode in task.modes}, {}
    for material in (m for m in evidence.plant.materials if m.storage is Storage.IN_UNIT):
        tolerance = evidence.ledger.tolerance(material.name)
        for lot in tracing_of(evidence.timeline).of(material.name).lots:
            if lot.unit in units and emptied_h(lot, tolerance) == inf:
                left[lot.unit] = f"{lot.unit} is left with {figure(lot.left)} of {material.name}"
    if left.keys() != units:
        return None
    held = " and ".join(list(left.values())[:MOST_NAMED])
    return f"{held}, which no run takes, and so has no further run of {task.name}"


def input_expires(evidence: Evidence, task: Task) -> str | None:
    """What is left of a raw material keeps for too short a time to be used."""
    size = min(least_size(evidence, task, mode) for mode in task.modes)
    for flow in task.inputs:
        name, tolerance = flow.material, evidence.ledger.tolerance(flow.material)
        if name in evidence.plant.makers or name not in evidence.problem.perishables:
            continue
        lots = (lot for lot in tracing_of(evidence.timeline).of(name).lots if lot.left > tolerance)
        left, usable = 0.0, 0.0
        last_h = -inf
        for lot in lots:
            if any(_has_time(evidence, task, m, lot.time_h, lot.expires_h) for m in task.modes):
                usable += lot.left
            elif lot.expires_h < inf:
                left, last_h = left + lot.left, max(last_h, lot.expires_h)
        if left and usable < max(flow.fraction * size - tolerance, tolerance):
            rest = f"the {figure(left)} of {name} that is left expires by {figure(last_h)} h"
            return f"{rest}, and {task.name} has no time to use it"
    return None


def _has_time(evidence: Evidence, task: Task, mode: Mode, from_h: float, by_h: float) -> bool:
    hours = evidence.problem.working_hours(mode)
    to_h = hours.end_after(by_h, shortest_h(evidence, task, mode)) + TIME_TOLERANCE_H
    return by_h >= evidence.now_h and may_have_room(evidence, task, mode, from_h, to_h)
