"""Rules on stock, storage and utilities."""

from bisect import bisect_left, insort
from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H, Activity, in_time_order
from batchline.plant.model import Storage
from batchline.verify.ledger import Ledger
from batchline.verify.levels import levels
from batchline.verify.timeline import Timeline
from batchline.verify.violation import Violation


def stock_and_storage(timeline: Timeline) -> Iterator[Violation]:
    ledger = timeline.ledger
    for name, material in timeline.plant.material.items():
        yield from _stock_limits(ledger, name)
        if material.storage is Storage.IN_UNIT:
            yield from _units_are_emptied(timeline, ledger, name)


def _stock_limits(ledger: Ledger, name: str) -> Iterator[Violation]:
    material, tolerance = ledger.problem.plant.material[name], ledger.tolerance(name)
    floor = ledger.problem.stock_floor(name)
    zero_wait = material.storage is Storage.ZERO_WAIT
    for time_h, level in ledger.stock_levels(name):
        if level < floor - tolerance:
            rule, message = "stock", f"{name} falls to {level:g}, below {floor:g},"
        elif zero_wait and level > tolerance:
            rule, message = "zero_wait", f"{level:g} of {name} is not taken"
        elif level > material.max_stock + tolerance:
            rule, message = "stock", f"{name} rises to {level:g}, above {material.max_stock:g},"
        else:
            continue
        runs = tuple(move.run for move in ledger.transfers_at(name, time_h) if move.run)
        cause = f" with {runs[0]}" if runs else ""
        yield Violation(rule, f"{message} at {time_h:g} h{cause}", runs, material=name)
        return


@dataclass
class _Lot:
    unit: str
    made_h: float
    left: float
    next_use: Activity | None

    @property
    def deadline_h(self) -> float:
        return self.next_use.start_h if self.next_use else inf


def _units_are_emptied(timeline: Timeline, ledger: Ledger, name: str) -> Iterator[Violation]:
    """Takers draw from the unit that is needed soonest, which is the best that they can do."""
    lots = _lots(timeline, ledger, name)
    coming = sorted(lots, key=lambda lot: lot.made_h, reverse=True)
    waiting: list[_Lot] = []
    for take in (move for move in ledger.transfers[name] if move.quantity < 0):
        while coming and coming[-1].made_h <= take.time_h + TIME_TOLERANCE_H:
            insort(waiting, coming.pop(), key=lambda lot: lot.deadline_h)
        waiting = [w for w in waiting if w.left and take.time_h <= w.deadline_h + TIME_TOLERANCE_H]
        wanted = -take.quantity
        for lot in waiting:
            taken = min(wanted, lot.left)
            lot.left -= taken
            wanted -= taken
    for lot in lots:
        if lot.next_use and lot.left > ledger.tolerance(name):
            message = f"{lot.unit} still holds {lot.left:g} of {name} at {lot.next_use}"
            yield Violation("in_unit", message, (lot.next_use,), material=name)


def _lots(timeline: Timeline, ledger: Ledger, name: str) -> list[_Lot]:
    opening = timeline.problem.opening
    uses = in_time_order((*timeline.runs, *timeline.cleans, *timeline.maintenance))

    def lot(unit: str, made_h: float, quantity: float, maker: Activity | None) -> _Lot:
        first = bisect_left(uses, made_h - TIME_TOLERANCE_H, key=lambda use: use.start_h)
        later = (uses[index] for index in range(first, len(uses)))
        needing = (use for use in later if use.unit in ("", unit) and use is not maker)
        return _Lot(unit, made_h, quantity, next((u for u in needing if not u.started), None))

    held = (h for h in opening.held if h.material == name)
    moves = ledger.transfers[name]
    return [
        *(lot(h.unit, opening.now_h, h.quantity, None) for h in held),
        *(lot(m.run.unit, m.time_h, m.quantity, m.run) for m in moves if m.run and m.quantity > 0),
    ]


def utility_levels(timeline: Timeline, utility: str) -> list[tuple[float, float]]:
    """(time, draw) after each instant at which the draw changes."""
    changes = []
    for run in timeline.runs:
        for use in timeline.plant.task[run.task].utility_uses:
            if use.utility == utility:
                draw = use.draw(run.quantity)
                changes += [(run.start_h, draw), (run.end_h, -draw)]
    return levels(changes)


def utility_capacity(timeline: Timeline) -> Iterator[Violation]:
    for utility in timeline.plant.utilities:
        limit = utility.capacity * (1 + 1e-7) + 10 * QUANTITY_TOLERANCE
        for time_h, draw in utility_levels(timeline, utility.name):
            if draw <= limit:
                continue
            drawing = tuple(
                run
                for run in timeline.runs
                if run.start_h <= time_h + TIME_TOLERANCE_H < run.end_h
                and any(
                    u.utility == utility.name for u in timeline.plant.task[run.task].utility_uses
                )
            )
            message = f"{', '.join(map(str, drawing))} draw {draw:g} of {utility.name}"
            yield Violation("utility", f"{message}, which has {utility.capacity:g}", drawing)
