"""How one schedule differs from the one before."""

from collections.abc import Iterable, Iterator

from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H
from batchline.v1.schedule_pb2 import Activity, Schedule, UnmetOrder
from batchline.v1.tracking_pb2 import Move
from batchline.wire.times import Clock, hours


def is_unmoved(before: Activity, after: Activity) -> bool:
    shifts = ((before.start_time, after.start_time), (before.end_time, after.end_time))
    return (
        before.unit == after.unit
        and abs(before.quantity - after.quantity) <= QUANTITY_TOLERANCE
        and all(abs(Clock.starting(old).hours(new)) <= TIME_TOLERANCE_H for old, new in shifts)
    )


def moves(before: Iterable[Activity], after: Iterable[Activity]) -> Iterator[Move]:
    unmatched = {work.id: work for work in before}
    for work in after:
        old = unmatched.pop(work.id, None)
        if old is None or not is_unmoved(old, work):
            yield Move(before=old, after=work)
    yield from (Move(before=old) for old in unmatched.values())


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
