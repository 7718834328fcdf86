"""Runs that draw on given batches, as a hint's flows say, and not on the oldest."""

from math import inf

from batchline.scheduling.annealing.layout import (
    EPSILON,
    LAST_LOT,
    LOT_LEFT,
    NONE,
    ROUNDING,
    STOCK,
    Item,
    Shop,
)
from batchline.scheduling.annealing.state import get, row
from batchline.solver.native.kernel import kernel


@kernel
def tied_lot(s: Shop, tie: int) -> int:
    """NONE if the batch is not made yet, or is all gone."""
    material = s.ties[tie].material
    lot, unseen = row(s, LAST_LOT, material), get(s, STOCK, material)
    while lot != NONE and unseen > EPSILON:
        if s.lots[lot].batch == s.ties[tie].batch and get(s, LOT_LEFT, lot) > 0:
            return lot
        lot, unseen = s.lots[lot].earlier, unseen - get(s, LOT_LEFT, lot)
    return NONE


@kernel
def size_from_ties(s: Shop, item: Item) -> float:
    most, tie = inf, item.tie
    while tie:
        lot = tied_lot(s, tie)
        left = 0.0 if lot == NONE else get(s, LOT_LEFT, lot)
        if left < item.size * s.ties[tie].per_qty - ROUNDING:
            most = min(most, left / s.ties[tie].per_qty)
        tie = s.ties[tie].following
    return min(most, item.size)


@kernel
def wait_for_ties(s: Shop, item: Item) -> None:
    tie = item.tie
    while tie:
        lot = tied_lot(s, tie)
        item.start_h = item.start_h if lot == NONE else max(item.start_h, s.lots[lot].time_h)
        tie = s.ties[tie].following


@kernel
def may_draw_on(s: Shop, item: Item, lot: int) -> bool:
    tie = item.tie
    while tie and s.ties[tie].batch != s.lots[lot].batch:
        tie = s.ties[tie].following
    return tie != 0 or item.tie == 0
