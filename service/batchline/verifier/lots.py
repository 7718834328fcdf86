"""Lots of one material, and which runs and orders draw on which."""

from bisect import insort
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, Activity
from batchline.plant.orders import Order

_DUST = 1e-9


@dataclass(eq=False)
class Take:
    """What one run or order draws."""

    target: Activity | Order
    from_h: float
    until_h: float
    left: float
    """What no lot covers yet."""
    lots: dict["Lot", float] = field(default_factory=dict)


@dataclass(eq=False)
class Lot:
    """A run's output, a receipt, or a part of the opening stock."""

    time_h: float
    quantity: float
    expires_h: float = inf
    run: Activity | None = None
    id: str = ""
    unit: str = ""
    """The unit that it holds until it is all taken."""
    out_by_h: float = inf
    """When that unit must be empty."""
    takes: dict[Take, float] = field(default_factory=dict)
    left: float = field(init=False)

    def __post_init__(self) -> None:
        self.left = self.quantity

    @property
    def limit_h(self) -> float:
        return min(self.expires_h, self.out_by_h)

    @property
    def is_dumped(self) -> bool:
        """Whether what is left at its expiry frees its unit. New batches must leave nothing."""
        return bool(self.unit) and self.expires_h < inf and (self.run is None or self.run.started)

    @property
    def may_stay(self) -> bool:
        """Whether what is left of it is in nothing's way."""
        return self.out_by_h == inf or (self.is_dumped and self.expires_h <= self.out_by_h)

    def suits(self, take: Take) -> bool:
        return (
            self.time_h <= take.from_h + TIME_TOLERANCE_H
            and take.until_h <= self.limit_h + TIME_TOLERANCE_H
        )

    def may_serve(self, order: Order) -> bool:
        return self.run is None or self.run.start_h >= order.earliest_h - TIME_TOLERANCE_H

    def give(self, take: Take, amount: float) -> None:
        """A negative amount is given back."""
        self.left, take.left = self.left - amount, take.left - amount
        self.takes[take] = take.lots[self] = self.takes.get(take, 0.0) + amount
        if self.takes[take] <= _DUST:
            del self.takes[take], take.lots[self]


def feed_runs(lots: Sequence[Lot], takes: Iterable[Take], newest_first: bool) -> None:
    """Each draws on what must go soonest, which covers them all if anything does."""
    coming, there = sorted(lots, key=lambda lot: lot.time_h)[::-1], list[Lot]()
    for take in sorted(takes, key=lambda take: take.from_h):
        while coming and coming[-1].time_h <= take.from_h + TIME_TOLERANCE_H:
            insort(there, coming.pop(), key=lambda x: (x.limit_h, -x.time_h if newest_first else 0))
        place = 0
        while take.left > _DUST and place < len(there):
            lot = there[place]
            if lot.suits(take):
                lot.give(take, max(0.0, min(lot.left, take.left)))
            if lot.left <= _DUST or lot.limit_h + TIME_TOLERANCE_H < take.from_h:
                del there[place]
            else:
                place += 1


def empty_needed_units(lots: Sequence[Lot], takes: Sequence[Take], tolerance: float) -> None:
    """Move draws from lots that may stay to those that may not, where some would fit."""
    if all(not lot.may_stay or lot.expires_h == inf for lot in lots):
        return
    for lot in lots:
        while not lot.may_stay and lot.left > tolerance and (path := _way_out(lot, takes)):
            amount = min(lot.left, *(loser.takes[take] for _, take, loser in path))
            for gainer, take, loser in path:
                loser.give(take, -amount)
                gainer.give(take, amount)


def _way_out(stuck: Lot, takes: Sequence[Take]) -> list[tuple[Lot, Take, Lot]]:
    """Takes that could each change lots, the last of them leaving one that may stay."""
    paths, queue = {stuck: list[tuple[Lot, Take, Lot]]()}, deque([stuck])
    while queue:
        lot = queue.popleft()
        for take in filter(lot.suits, takes):
            for other in (other for other in take.lots if other not in paths):
                paths[other] = [*paths[lot], (lot, take, other)]
                if other.may_stay:
                    return paths[other]
                queue.append(other)
    return []


def serve_orders(lots: Sequence[Lot], orders: Sequence[Order], tolerance: float) -> Iterator[Take]:
    """Each in turn gets as much as it can, as soon as it can, from what the runs leave."""
    there = sorted(lots, key=lambda lot: lot.time_h)
    for number, order in enumerate(orders):
        there = [lot for lot in there if lot.left > _DUST]
        usable = [lot for lot in there if lot.may_serve(order)]
        leaves_h = _leaving_h(usable, order, tolerance)
        gives_way = order.priority != orders[-1].priority and any(
            later.due_h < order.due_h for later in orders[number + 1 :]
        )
        if gives_way and order.due_h == inf and all(lot.expires_h == inf for lot in usable):
            leaves_h = inf
        take = Take(order, leaves_h, leaves_h, order.quantity)
        fitting = sorted(filter(lambda lot: lot.suits(take), usable), key=lambda x: x.expires_h)
        for lot in reversed(fitting) if gives_way else fitting:
            if take.left <= tolerance:
                break
            lot.give(take, min(lot.left, take.left))
        yield take


def _leaving_h(lots: Sequence[Lot], order: Order, tolerance: float) -> float:
    """The first time from its due time on at which the most is there, and still fresh."""
    best_h, most, there = inf, 0.0, list[Lot]()
    for lot in lots:
        time_h = max(lot.time_h, order.due_h if order.due_h < inf else -inf)
        there = [each for each in (*there, lot) if each.expires_h + TIME_TOLERANCE_H >= time_h]
        if (amount := sum(each.left for each in there)) > most + tolerance:
            best_h, most = time_h, amount
        if most >= order.quantity - tolerance:
            break
    return best_h
