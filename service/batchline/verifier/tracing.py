"""Which batch feeds which run and order."""

from collections.abc import Iterator
from functools import cache
from math import inf
from typing import NamedTuple

from batchline.plant.activity import Activity, MaterialFlow
from batchline.verifier.lots import Lot, Take, empty_needed_units, feed_runs, serve_orders
from batchline.verifier.occupancy import Need, occupancy_of
from batchline.verifier.remainders import remembered
from batchline.verifier.timeline import Timeline

_MOST_GUESSES = 5_000
"""Where batches hold their units. Elsewhere mixing costs nothing, and few are spent."""
_FEW_GUESSES = 100


class Trace(NamedTuple):
    lots: list[Lot]
    takes: list[Take]
    """Of runs."""


class Tracing:
    def __init__(self, timeline: Timeline) -> None:
        self._timeline, self._occupancy = timeline, occupancy_of(timeline)
        self.needs: dict[Lot, Need] = {}
        """Of the unit that each lot holds."""
        self.of = cache(self._trace)
        self.unmixed = cache(self._unmixed)
        self.served = cache(self._served)

    def flows(self) -> Iterator[MaterialFlow]:
        for name in self._timeline.plant.material:
            tolerance = self._timeline.ledger.tolerance(name)
            for take in (*self.unmixed(name).takes, *self.served(name)):
                amounts: dict[str, float] = {}
                for lot, amount in take.lots.items():
                    amounts[lot.id] = amounts.get(lot.id, 0.0) + amount
                yield from (
                    MaterialFlow(source, take.target.id, name, amount)
                    for source, amount in amounts.items()
                    if amount > tolerance
                )

    def _trace(self, name: str) -> Trace:
        if name in self._timeline.plant.poured:
            return Trace(*self._occupancy.poured[name])
        lots, takes = self._with_needs(name)
        feed_runs(lots, takes, newest_first=name in self._timeline.problem.orders_for)
        empty_needed_units(lots, takes, self._timeline.ledger.tolerance(name))
        return Trace(lots, takes)

    def _with_needs(self, name: str) -> Trace:
        lots, takes = self._timeline.lots_and_takes(name)
        for lot in (lot for lot in lots if lot.unit):
            self.needs[lot] = need = (
                self._occupancy.need_after(lot.run, lot.time_h)
                if lot.run
                else self._occupancy.opening_need(lot.unit, name)
            )
            lot.out_by_h = need.by_h
        return Trace(lots, takes)

    def _unmixed(self, name: str) -> Trace:
        """With each run drawing on one batch alone, if a way to do so is soon found."""
        trace, tolerance = self.of(name), self._timeline.ledger.tolerance(name)
        is_mixed = any(sum(q > tolerance for q in take.lots.values()) > 1 for take in trace.takes)
        if not is_mixed or name in self._timeline.problem.orders_for:
            return trace
        lots, takes = self._with_needs(name)
        return Trace(lots, takes) if _draw_whole(lots, takes, tolerance) else trace

    def _served(self, name: str) -> list[Take]:
        ledger, orders = self._timeline.ledger, self._timeline.problem.orders_for.get(name, ())
        if name in ledger.served or not orders:
            return ledger.served.get(name, [])
        return list(serve_orders(self.of(name).lots, orders, ledger.tolerance(name)))


def _draw_whole(lots: list[Lot], takes: list[Take], tolerance: float) -> bool:
    """A search with backtracking, which gives up after a few thousand guesses."""
    takes = [take for take in takes if take.left > tolerance]
    lots, choices = sorted(lots, key=lambda lot: (lot.limit_h, lot.time_h)), list[Iterator[Lot]]()
    depth = 0
    guesses = _MOST_GUESSES if any(lot.unit for lot in lots) else _FEW_GUESSES
    for _ in range(min(guesses + len(takes), 2_000_000 // (1 + len(lots)))):
        from_h = takes[depth].from_h if depth < len(takes) else inf
        is_stuck = any(lot.left > tolerance and lot.out_by_h + 1e-3 < from_h for lot in lots)
        if depth == len(takes) and not is_stuck:
            return True
        if depth == len(choices):
            choices.append(iter(() if is_stuck else filter(lambda x: x.left > tolerance, lots)))
        fitting = (
            lot
            for lot in choices[depth]
            if lot.suits(takes[depth]) and lot.left >= takes[depth].left - tolerance
        )
        if lot := next(fitting, None):
            lot.give(takes[depth], takes[depth].left)
            depth += 1
        elif depth:
            del choices[depth:]
            depth -= 1
            lot, amount = list(takes[depth].lots.items())[-1]
            lot.give(takes[depth], -amount)
        else:
            break
    return False


def emptied_h(lot: Lot, tolerance: float) -> float:
    """Infinite if some of it stays for good."""
    draws_h = (take.until_h for take, amount in lot.takes.items() if amount > tolerance)
    if lot.left > tolerance:
        return max(lot.time_h, lot.expires_h) if lot.is_dumped else inf
    return max([lot.time_h, *draws_h])


def taker_of(take: Take) -> tuple[Activity, ...]:
    return (take.target,) if isinstance(take.target, Activity) else ()


@remembered
def tracing_of(timeline: Timeline) -> Tracing:
    return Tracing(timeline)
