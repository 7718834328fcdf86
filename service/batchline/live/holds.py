"""The work that must stay put: the user's pins and the frozen window."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from batchline.live.history import History, are_exclusive
from batchline.live.tracked import Tracked
from batchline.plant.activity import Activity, Kind, in_time_order
from batchline.plant.model import NEEDS_CLEAN, Plant
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.validate.conflicts import fixed_work_conflicts
from batchline.verify.violation import Violation
from batchline.wire.times import hours


@dataclass(frozen=True)
class Holds:
    pins: list[Activity]
    frozen: list[Activity]
    wanted: dict[str, Activity]
    """By id, each pinned or frozen activity where it should have stayed."""
    reasons: dict[str, str]
    """By id, why an activity was released or delayed."""


def holds_for(tracked: Tracked, history: History, present: ScheduleProblem) -> Holds:
    """As much of the pinned work as is still possible, and then as much of the frozen work."""
    begun, now_h = {work.id for work in history.begun}, history.now_h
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
        for work in in_time_order(tracked.plan.values())
        if window_h and work.id not in others and work.start_h < now_h + window_h
    ]
    reasons: dict[str, str] = {}
    kept_pins = _keep_possible(present, history, [], pins, reasons)
    kept_frozen = _keep_possible(present, history, kept_pins, frozen, reasons)
    return Holds(kept_pins, kept_frozen, {work.id: work for work in pins + frozen}, reasons)


def delayed(plant: Plant, history: History, work: Iterable[Activity]) -> list[Activity]:
    """The work in its order, each piece no later than now and the work before it make it."""
    placed = in_time_order(history.begun)
    first = len(placed)
    for piece in in_time_order(work):
        start_h = max(piece.start_h, history.now_h, _free_from_h(plant, placed, piece))
        late = replace(piece, start_h=start_h, end_h=start_h + piece.duration_h)
        placed.append(
            piece if piece.is_same_work(late) and piece.start_h >= history.now_h else late
        )
    return placed[first:]


def _free_from_h(plant: Plant, placed: Sequence[Activity], work: Activity) -> float:
    free_h, needs_changeover = 0.0, work.kind is Kind.RUN
    for before in reversed(placed):
        if not are_exclusive(plant, before, work):
            continue
        pause_h = 0.0
        if needs_changeover and before.kind is Kind.RUN:
            pause_h = plant.changeover_h(plant.task[before.task], plant.task[work.task])
        needs_changeover = needs_changeover and before.kind is Kind.MAINTENANCE
        free_h = max(free_h, before.end_h + (0.0 if pause_h == NEEDS_CLEAN else pause_h))
    return free_h


def _keep_possible(
    present: ScheduleProblem,
    history: History,
    firm: list[Activity],
    wanted: list[Activity],
    reasons: dict[str, str],
) -> list[Activity]:
    """Release what conflicts, the latest first, then take back what fits after all."""

    def place(work: list[Activity]) -> tuple[list[Activity], Violation | None]:
        conflict = _first_conflict(present, firm, work)
        if conflict and (late := delayed(present.plant, history, work)) != in_time_order(work):
            return late, _first_conflict(present, firm, late)
        return work, conflict

    kept, released = {work.id: work for work in wanted}, []
    while conflict := place(list(kept.values()))[1]:
        involved = in_time_order(work for work in conflict.activities if work.id in kept)
        released.append(kept.pop(involved[-1].id))
        reasons[involved[-1].id] = conflict.message
    for work in in_time_order(released[:-1]):
        if not place([*kept.values(), work])[1]:
            kept[work.id] = work
            del reasons[work.id]
    placed = place(list(kept.values()))[0]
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
