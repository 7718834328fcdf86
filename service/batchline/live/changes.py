"""How one schedule differs from the one before."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import SequenceMatcher

from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H
from batchline.v1 import tracking_pb2
from batchline.v1.schedule_pb2 import Activity, Schedule, UnmetOrder
from batchline.v1.tracking_pb2 import Move
from batchline.wire.times import Clock, hours, nanoseconds


def is_unmoved(before: Activity, after: Activity) -> bool:
    shifts = ((before.start_time, after.start_time), (before.end_time, after.end_time))
    return (
        before.unit == after.unit
        and abs(before.quantity - after.quantity) <= QUANTITY_TOLERANCE
        and all(abs(Clock.starting(old).hours(new)) <= TIME_TOLERANCE_H for old, new in shifts)
    )


def moves(before: Iterable[Activity], after: Sequence[Activity]) -> Iterator[Move]:
    unmatched = {work.id: work for work in before}
    reordered = _reordered(unmatched, after)
    for work in after:
        if (old := unmatched.pop(work.id, None)) is None:
            yield Move(after=work, kind=tracking_pb2.MOVE_KIND_ADDED)
        elif work.id in reordered or not is_unmoved(old, work):
            yield Move(before=old, after=work, kind=_kind(old, work, work.id in reordered))
    yield from (Move(before=old, kind=tracking_pb2.MOVE_KIND_DROPPED) for old in unmatched.values())


def _kind(old: Activity, new: Activity, is_reordered: bool) -> tracking_pb2.MoveKind.ValueType:
    if new.progress:
        return tracking_pb2.MOVE_KIND_SLID
    if old.unit != new.unit:
        return tracking_pb2.MOVE_KIND_REASSIGNED
    if is_reordered:
        return tracking_pb2.MOVE_KIND_REORDERED
    is_resized = abs(old.quantity - new.quantity) > QUANTITY_TOLERANCE
    return tracking_pb2.MOVE_KIND_RESIZED if is_resized else tracking_pb2.MOVE_KIND_SLID


def _reordered(before: Mapping[str, Activity], after: Sequence[Activity]) -> set[str]:
    """The work to come that is outside the stretches which each line's old and new order share."""
    kept = [w for w in after if not w.progress and w.id in before and before[w.id].unit == w.unit]
    found: set[str] = set()
    for line in {work.line for work in kept}:
        own = [work for work in kept if work.line == line]
        new = [work.id for work in sorted(own, key=lambda work: nanoseconds(work.start_time))]
        old = sorted(new, key=lambda key: nanoseconds(before[key].start_time))
        blocks = SequenceMatcher(a=old, b=new, autojunk=False).get_matching_blocks()
        found |= set(new) - {key for _, at, size in blocks for key in new[at : at + size]}
    return found


def newly_unmet(before: Schedule, after: Schedule) -> Iterator[UnmetOrder]:
    earlier = {unmet.order.id: unmet for unmet in before.unmet_orders}
    for unmet in after.unmet_orders:
        old = earlier.get(unmet.order.id, UnmetOrder())
        later = hours(unmet.lateness) > hours(old.lateness) + TIME_TOLERANCE_H
        if later or unmet.shortfall > old.shortfall + QUANTITY_TOLERANCE:
            yield unmet


def recovered(before: Schedule, after: Schedule) -> list[str]:
    still_unmet = {unmet.order.id for unmet in after.unmet_orders}
    return [unmet.order.id for unmet in before.unmet_orders if unmet.order.id not in still_unmet]
