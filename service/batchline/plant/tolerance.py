"""Cuts what orders aim at, where their tolerance spares a further run. See docs/rules.md."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE
from batchline.plant.orders import Order


def running_totals(amounts: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """From times and what comes at each, the supply that `cut_to_supply` takes."""
    totals, total = dict[float, float](), 0.0
    for time_h, amount in sorted(amounts):
        totals[time_h] = total = total + amount
    return list(totals.items())


def cut_to_supply(
    orders: Sequence[Order], supply: Sequence[tuple[float, float]], largest_lot: float
) -> tuple[Order, ...]:
    """`supply` has each time at which more can be had, and the total by then."""
    settled, waiting, used = list[Order](), list(orders), 0.0
    most = supply[-1][1] if supply else 0.0
    is_scarce = most < sum(order.quantity for order in orders)
    times_h = [*(time_h for time_h, _ in supply[1:]), inf]
    for (_, total), more_at_h in zip(supply, times_h, strict=False):
        count, least = 0, used
        while count < len(waiting) and (least := least + _least(waiting[count])) <= _ample(total):
            count += 1
        if count and (is_scarce or waiting[count - 1].due_h < more_at_h):
            # Early orders leave the later ones enough, if that spares those a run too.
            will_do = used + sum(map(_least, waiting)) <= _ample(most)
            shares = _cut(waiting, most - used) if will_do else waiting
            available = min(total - used, sum(order.quantity for order in shares[:count]))
            served, waiting = _cut(waiting[:count], available), waiting[count:]
            settled, used = settled + served, used + sum(order.quantity for order in served)
    spare = max(0.0, most - used)
    whole = sum(order.quantity for order in waiting) - spare
    if 0 < largest_lot <= whole:
        in_batches = spare + whole // largest_lot * largest_lot
        if sum(map(_least, waiting)) <= _ample(in_batches):
            waiting = _cut(waiting, in_batches)
    return (*settled, *waiting)


def _least(order: Order) -> float:
    return order.quantity * (1 - (order.tolerance or 0.0))


def _ample(quantity: float) -> float:
    return quantity + QUANTITY_TOLERANCE


def _cut(orders: list[Order], available: float) -> list[Order]:
    """Each gives up the same share of its tolerance."""
    whole = sum(order.quantity for order in orders)
    if whole <= _ample(available):
        return orders
    share = (whole - available) / (whole - sum(map(_least, orders)))
    cuts = ((order, share * (order.quantity - _least(order))) for order in orders)
    return [replace(order, quantity=order.quantity - cut, excused=cut) for order, cut in cuts]
