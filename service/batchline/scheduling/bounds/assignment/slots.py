"""The single runs of an assignment, each with its own start."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from batchline.scheduling.bounds.assignment.assignment import Assignment
from batchline.scheduling.bounds.assignment.lots import Lot
from batchline.scheduling.bounds.assignment.production import Share, grouped
from batchline.scheduling.prepare.ways import Way
from batchline.solver.linear import Expression, total


@dataclass(frozen=True, eq=False)
class Slot:
    """A run of a lot, or none."""

    lot: Lot
    picks: Mapping[Share, Expression]
    quantities: Mapping[Share, Expression]
    on: Mapping[Way, Expression]
    start: Expression
    end: Expression

    @property
    def used(self) -> Expression:
        return total(self.on.values())

    @property
    def block(self) -> Expression:
        return total(pick * share.block for share, pick in self.picks.items())

    def amount(self, per_quantity: Mapping[Way, float]) -> Expression:
        return total(q * per_quantity[share.way] for share, q in self.quantities.items())

    def most(self, per_quantity: Mapping[Way, float]) -> float:
        return max(share.largest * per_quantity[share.way] for share in self.picks)


def make_slots(assignment: Assignment, counts: Mapping[Lot, int]) -> Iterator[Slot]:
    model = assignment.model
    for lot, shares in assignment.production.by_lot.items():
        slots = [_slot(assignment, shares, counts[lot] == 1) for _ in range(counts[lot])]
        if len(slots) != 1 or shares[0].runs is not slots[0].picks[shares[0]]:
            for share in shares:
                model.add(share.runs.equals(total(slot.picks[share] for slot in slots)))
                model.add(share.quantity.equals(total(slot.quantities[share] for slot in slots)))
        for first, second in pairwise(slots):
            model.add(first.used >= second.used)
            model.add(first.start <= second.start)
        yield from slots


def _slot(assignment: Assignment, shares: Sequence[Share], alone: bool) -> Slot:
    model, lot = assignment.model, shares[0].lot
    picks = {share: share.runs if alone else model.binary() for share in shares}
    quantities = {share: share.quantity if alone else model.variable() for share in shares}
    for share in () if alone else shares:
        model.add(quantities[share] >= picks[share] * share.way.smallest)
        model.add(quantities[share] <= picks[share] * share.largest)
    model.add(total(picks.values()) <= 1)
    by_way = grouped(shares, lambda share: share.way)
    on = {way: total(picks[share] for share in own) for way, own in by_way.items()}
    if lot.fixed:
        start, end = total([lot.fixed.start_h]), total([lot.fixed.end_h])
    else:
        start = model.variable(0.0, assignment.end_h)
        end = start + total(
            picks[s] * s.way.mode.fixed_h + quantities[s] * s.way.mode.h_per_qty for s in shares
        )
        model.add(end <= assignment.end)
        model.add(end <= min(assignment.end_h, assignment.hall.problem.horizon_h))
    return Slot(lot, picks, quantities, on, start, end)
