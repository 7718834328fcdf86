"""The present truth about a plant's orders, receipts and downtime, as events restate it."""

from collections.abc import Mapping
from typing import TypeVar

from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from batchline.live.folding.moments import read_moment
from batchline.live.tracked import Tracked, material_entry
from batchline.plant.model import Storage
from batchline.v1.events_pb2 import DemandEvent, DowntimeEvent, ReceiptEvent
from batchline.v1.plant_state_pb2 import EventStamp
from batchline.v1.schedule_pb2 import Downtime, Order, Receipt
from batchline.validate.findings import LARGEST_WEIGHT, Findings
from batchline.wire.limits import MOST_ENTRIES
from batchline.wire.times import nanoseconds

_Entry = TypeVar("_Entry", Order, Receipt, Downtime)


class Book:
    """Each `restate` method says what changed, or returns "" if nothing did.

    For an impossible event it raises InvalidInputError and changes nothing.
    """

    def __init__(self, tracked: Tracked) -> None:
        self._tracked = tracked
        self._problem = tracked.state.tracked.problem
        self._orders = {order.id: order for order in self._problem.orders}
        self._receipts = {receipt.id: receipt for receipt in self._problem.receipts}
        self._downtime = {stop.name: stop for stop in self._problem.downtime}

    def restate_order(self, event: DemandEvent, stamp: EventStamp) -> str:
        findings, old = Findings(), self._orders.get(event.order_id)
        material = event.material or (old.material if old else stamp.settled_material)
        findings.name("orderId", event.order_id)
        self._check_amount(findings, material, event.quantity, self._orders, "orders", old)
        due_time = read_moment(findings, self._tracked, event, "due_time")
        known = old or stamp.settled_order
        earliest = read_moment(findings, self._tracked, event, "earliest_time")
        findings.raise_faults()
        weight = _weight(event, old, stamp)
        new = Order(
            id=event.order_id,
            material=material,
            quantity=event.quantity,
            due_time=due_time,
            weight=weight,
            priority=event.priority if event.HasField("priority") else known.priority,
            earliest_time=earliest
            or (known.earliest_time if known.HasField("earliest_time") else None),
            tolerance=_tolerance(event, known),
        )
        if not self._put(self._orders, new.id, new if new.quantity else None, stamp):
            return ""
        if not new.quantity:
            return f"order {new.id} is cancelled"
        due = f", due at {self._hours(due_time)}" if due_time else ""
        weighted = "" if weight is None else f", with weight {weight:g}"
        if event.HasField("weight") and event.weight != weight:
            weighted += (
                f" (weight {event.weight:g} is passed over; give 0 to {LARGEST_WEIGHT:,.0f})"
            )
        return (
            f"order {new.id} is for {new.quantity:g} of {material}{due}{weighted}{self._terms(new)}"
        )

    def _terms(self, order: Order) -> str:
        terms = f", priority {order.priority}" if order.priority else ""
        if order.HasField("earliest_time"):
            terms += f", to start no sooner than {self._hours(order.earliest_time)}"
        return terms + (f", tolerance {order.tolerance:g}" if order.HasField("tolerance") else "")

    def restate_receipt(self, event: ReceiptEvent, stamp: EventStamp, published: Timestamp) -> str:
        findings, old = Findings(), self._receipts.get(event.receipt_id)
        material = event.material or (old.material if old else stamp.settled_material)
        findings.name("receiptId", event.receipt_id)
        self._check_amount(findings, material, event.quantity, self._receipts, "receipts", old)
        arrival = read_moment(findings, self._tracked, event, "arrival_time")
        expiry = read_moment(findings, self._tracked, event, "expiry_time")
        findings.raise_faults()
        known = old or stamp.settled_receipt
        if arrival is None and not stamp.settled_material:
            arrival = self._since_count(material, old, published)
        new = Receipt(
            id=event.receipt_id,
            material=material,
            quantity=event.quantity,
            arrival_time=arrival,
            expiry_time=expiry or (known.expiry_time if known.HasField("expiry_time") else None),
        )
        if not self._put(self._receipts, new.id, new if new.quantity else None, stamp):
            return ""
        if not new.quantity:
            return f"receipt {new.id} is cancelled"
        when = f"arrives at {self._hours(arrival)}" if arrival else "is there"
        if new.HasField("expiry_time"):
            when += f", and expires at {self._hours(new.expiry_time)}"
        return f"receipt {new.id} of {new.quantity:g} {material} {when}"

    def _since_count(
        self, material: str, old: Receipt | None, published: Timestamp
    ) -> Timestamp | None:
        """A delivery that is newly there came after the last count, which must not swallow it."""
        counts = [
            each.count_time for each in self._tracked.state.counts if each.material == material
        ]
        if not counts:
            return None
        after_count = Timestamp(seconds=counts[-1].seconds + 1)
        arrival = max(published, after_count, key=nanoseconds)
        if old and nanoseconds(old.arrival_time) < nanoseconds(arrival):
            return old.arrival_time if old.HasField("arrival_time") else None
        return arrival

    def restate_downtime(
        self, event: DowntimeEvent, stamp: EventStamp, published: Timestamp
    ) -> str:
        name = event.downtime_id
        findings = Findings()
        findings.name("downtimeId", name)
        new = None if event.cancelled else self._read_downtime(findings, event, published)
        findings.raise_faults()
        if not self._put(self._downtime, name, new, stamp):
            return ""
        if new is None:
            return f"downtime {name} is cancelled"
        span = f"from {self._hours(new.start_time)} to {self._hours(new.end_time)}"
        return f"{new.unit or 'the plant'} is down {span} ({name})"

    def close(self) -> None:
        """Write the entries back to the state."""
        lists = {"orders": self._orders, "receipts": self._receipts, "downtime": self._downtime}
        for field, entries in lists.items():
            self._problem.ClearField(field)  # type: ignore[arg-type]
            getattr(self._problem, field).extend(entries.values())  # type: ignore[attr-defined]

    def _read_downtime(
        self, findings: Findings, event: DowntimeEvent, published: Timestamp
    ) -> Downtime:
        problem, old = self._tracked.problem, self._downtime.get(event.downtime_id)
        if event.unit:
            findings.known("unit", event.unit, problem.plant.line_of, "unit")
        if any(job.name == event.downtime_id for job in problem.maintenance):
            findings.fault("downtimeId", f"{event.downtime_id!r} names maintenance; choose another")
        _check_room(findings, self._downtime, "downtime", old)
        start = read_moment(findings, self._tracked, event, "start_time") or (
            old.start_time if old else max(published, self._problem.start_time, key=nanoseconds)
        )
        end = read_moment(findings, self._tracked, event, "end_time")
        if end is None or nanoseconds(end) <= nanoseconds(start):
            findings.fault("endTime", "is missing or not after the start; give the expected end")
        return Downtime(name=event.downtime_id, unit=event.unit, start_time=start, end_time=end)

    def _check_amount(
        self,
        findings: Findings,
        material: str,
        quantity: float,
        entries: Mapping[str, Message],
        field: str,
        old: Message | None,
    ) -> None:
        findings.number("quantity", quantity)
        if not quantity:
            return
        _check_room(findings, entries, field, old)
        materials = self._tracked.problem.plant.material
        if findings.known("material", material, materials, "material"):
            storage = materials[material].storage
            if storage is not Storage.TANK:
                findings.fault("material", f"{material!r} is {storage.value} and has no tank")

    def _put(
        self, entries: dict[str, _Entry], key: str, new: _Entry | None, stamp: EventStamp
    ) -> bool:
        """Replace or remove an entry, and tell whether that changes anything."""
        was_settled = bool(stamp.settled_material)
        if was_settled:
            # The entry counts whole again, so what it did to the opening stock is undone.
            material_entry(self._problem, stamp.settled_material).initial -= stamp.settled_quantity
            self._drop_lot(stamp.settled_receipt)
            stamp.settled_material, stamp.settled_quantity = "", 0.0
            stamp.ClearField("settled_weight")
            stamp.ClearField("settled_order")
            stamp.ClearField("settled_receipt")
        old = entries.get(key)
        if new is None:
            entries.pop(key, None)
        else:
            entries[key] = new
        return was_settled or new != old

    def _drop_lot(self, settled: Receipt) -> None:
        for lot in self._problem.opening.lots:
            if (lot.material, lot.expiry_time) == (settled.material, settled.expiry_time):
                lot.quantity = max(0.0, lot.quantity - settled.quantity)

    def _hours(self, moment: Timestamp) -> str:
        return f"{self._tracked.clock.hours(moment):g} h"


def _weight(event: DemandEvent, old: Order | None, stamp: EventStamp) -> float | None:
    """A sender that knows nothing of weights, or means another kind, must not undo them."""
    if event.HasField("weight") and 0 <= event.weight <= LARGEST_WEIGHT:
        return event.weight
    if old is not None:
        return old.weight if old.HasField("weight") else None
    return stamp.settled_weight if stamp.HasField("settled_weight") else None


def _tolerance(event: DemandEvent, known: Order) -> float | None:
    if event.HasField("tolerance") and 0 <= event.tolerance < 1:
        return event.tolerance
    return known.tolerance if known.HasField("tolerance") else None


def _check_room(
    findings: Findings, entries: Mapping[str, Message], field: str, old: Message | None
) -> None:
    if old is None:
        findings.at_most(field, len(entries) + 1, MOST_ENTRIES[field])
