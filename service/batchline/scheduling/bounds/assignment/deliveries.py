"""Ties timed runs to the receipts that they need and the orders that they serve."""

from collections.abc import Mapping, Sequence

from batchline.plant.activity import QUANTITY_TOLERANCE
from batchline.scheduling.bounds.assignment.assignment import Assignment
from batchline.scheduling.bounds.assignment.slots import Slot
from batchline.scheduling.prepare.needs import Due
from batchline.scheduling.prepare.ways import EPSILON, Way
from batchline.solver.linear import Expression, total

_Rates = Mapping[Slot, Mapping[Way, float]]


def keep_to_receipts(assignment: Assignment, slots: Sequence[Slot]) -> None:
    model = assignment.model
    waits: dict[tuple[Slot, float], Expression] = {}
    for material, supply in assignment.hall.supplies.items():
        rates = {s: {o: o.use_of(material) for o in s.on} for s in slots if not s.lot.fixed}
        takers = {slot: rate for slot, rate in rates.items() if any(rate.values())}
        for arrival_h, before in zip(supply.times_h[1:], supply.totals, strict=False):
            if sum(slot.most(rate) for slot, rate in takers.items()) <= before:
                break
            early = []
            for slot, rate in takers.items():
                if (slot, arrival_h) not in waits:
                    waits[slot, arrival_h] = model.binary()
                    model.add(slot.start >= waits[slot, arrival_h] * arrival_h)
                early.append(model.variable())
                model.add(early[-1] >= slot.amount(rate) - waits[slot, arrival_h] * slot.most(rate))
            model.add(total(early) <= before + EPSILON)


def keep_to_orders(assignment: Assignment, slots: Sequence[Slot]) -> None:
    for product, dues in assignment.hall.dues.items():
        rates = {slot: {o: o.task.yield_of(product) for o in slot.on} for slot in slots}
        makers = {slot: rate for slot, rate in rates.items() if any(rate.values())}
        lateness = total(_lateness(assignment, due, makers) * due.weight for due in dues)
        assignment.model.add(assignment.lateness[product] >= lateness)


def _lateness(assignment: Assignment, due: Due, makers: _Rates) -> Expression:
    """The order is ready when the runs counted for it have ended."""
    model, late = assignment.model, assignment.model.variable()
    parts = []
    for slot, rate in makers.items():
        counts, part = model.binary(), model.variable()
        model.add(part <= slot.amount(rate))
        model.add(part <= counts * slot.most(rate))
        model.add(
            slot.end <= late + due.due_h + (1 - counts) * max(0, assignment.end_h - due.due_h)
        )
        parts.append(part)
    rounding = 0.9 * QUANTITY_TOLERANCE if any(s.lot.fixed for s in makers) else 2 * EPSILON
    counted, wanted = total(parts), due.upto - rounding
    if assignment.goal.in_full(assignment.hall):
        model.add(counted >= wanted)
        return late
    # A short order waits for all that is made, and one that gets nothing is not late.
    made = total(slot.amount(rate) for slot, rate in makers.items())
    most = sum(slot.most(rate) for slot, rate in makers.items())
    short = model.binary()
    unserved = model.variable(0.0, float(due.after > -QUANTITY_TOLERANCE), integer=True)
    model.add(counted >= (1 - short - unserved) * wanted)
    model.add(counted >= made - (1 - short) * most)
    model.add(made <= (1 - unserved) * most + max(0.0, due.after) + rounding)
    model.add(late >= (1 - unserved) * -due.due_h)
    return late
