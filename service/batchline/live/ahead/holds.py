"""The work that must stay put: the user's pins and the frozen window."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from math import inf

from batchline.live.ahead.sliding import delayed
from batchline.live.past.history import History
from batchline.live.tracked import Tracked
from batchline.plant.activity import Activity, in_time_order
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.validate.conflicts import fixed_work_conflicts
from batchline.verifier.violation import Violation
from batchline.wire.times import hours


@dataclass(frozen=True)
class Holds:
    pins: list[Activity]
    frozen: list[Activity]
    """Work that gives way rather than leave an order short."""
    postponed: list[Activity]
    """All the held work in its order, delayed past downtime, if that is what keeps it possible."""
    wanted: dict[str, Activity]
    """By id, each pinned or frozen activity where it should have stayed."""
    reasons: dict[str, str]
    """By id, why an activity was released or delayed."""


def holds_for(
    tracked: Tracked, history: History, present: ScheduleProblem, to_come: Iterable[Activity]
) -> Holds:
    """As much of the pinned work as is still possible, and then as much of the frozen work."""
    begun, now_h = history.ids, history.now_h
    # A pin whose time has gone by stays where it was last put.
    pins = [
        pin if pin.start_h >= now_h else tracked.plan[pin.id]
        for pin in in_time_order(tracked.problem.pinned)
        if pin.id not in begun and (pin.start_h >= now_h or pin.id in tracked.plan)
    ]
    window_h = hours(tracked.state.tracked.tracking.frozen_window)
    others = begun | {pin.id for pin in pins}
    frozen = [
        work
        for work in in_time_order(to_come)
        if window_h and work.id not in others and work.start_h < now_h + window_h
    ]
    reasons: dict[str, str] = {}

    def place_pins(work: list[Activity]) -> list[Activity]:
        return delayed(tracked, history, work)

    kept_pins = _keep_possible(present, place_pins, [], pins, reasons)
    pin_ids = {pin.id for pin in kept_pins}

    def place_frozen(work: list[Activity]) -> list[Activity]:
        together = delayed(tracked, history, [*(pin for pin in pins if pin.id in pin_ids), *work])
        return [piece for piece in together if piece.id not in pin_ids]

    kept_frozen = _keep_possible(present, place_frozen, kept_pins, frozen, reasons)
    # The work of a released pin needs another place, and the pins after it may leave it none.
    broken_h = min((pin.start_h for pin in pins if pin.id not in pin_ids), default=inf)
    firm = [pin for pin in kept_pins if pin.start_h < broken_h]
    yielding = in_time_order([*kept_pins[len(firm) :], *kept_frozen])
    wanted = {work.id: work for work in pins + frozen}
    postponed = delayed(tracked, history, wanted.values(), past_downtime=True)
    if len(firm + yielding) == len(wanted) or _first_conflict(present, [], postponed):
        postponed = []
    return Holds(firm, yielding, postponed, wanted, reasons)


def _keep_possible(
    present: ScheduleProblem,
    place: Callable[[list[Activity]], list[Activity]],
    firm: list[Activity],
    wanted: list[Activity],
    reasons: dict[str, str],
) -> list[Activity]:
    """Release what conflicts, the latest first, then take back what fits after all."""
    kept, released = {work.id: work for work in wanted}, []
    while conflict := _first_conflict(present, firm, place([*kept.values()])):
        involved = in_time_order(work for work in conflict.activities if work.id in kept)
        released.append(kept.pop(involved[-1].id))
        reasons[involved[-1].id] = conflict.message
    for work in in_time_order(released[:-1]):
        if not _first_conflict(present, firm, place([*kept.values(), work])):
            kept[work.id] = work
            del reasons[work.id]
    placed = place([*kept.values()])
    for work in placed:
        if not work.is_same_work(kept[work.id]):
            late_h = work.start_h - kept[work.id].start_h
            reasons[work.id] = f"the plant is running late, which delays it by {late_h:g} h"
    return in_time_order(placed)


def _first_conflict(
    present: ScheduleProblem, firm: list[Activity], work: list[Activity]
) -> Violation | None:
    ids = {piece.id for piece in work}
    conflicts = fixed_work_conflicts(replace(present, pinned=(*firm, *work))) if work else []
    return next((c for c in conflicts if any(piece.id in ids for piece in c.activities)), None)
