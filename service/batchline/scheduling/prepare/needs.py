"""Nets the orders against stock, receipts and fixed runs, by time."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from batchline.plant.activity import QUANTITY_TOLERANCE
from batchline.plant.orders import Order
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.verifier.remainders import fixed_ledger_of, remainders_of

_PRIORITY_STEP, _PRIORITY_RANGE = 20.0, 1e4
"""By how much a priority outweighs the next, and at most the last."""


class Due(NamedTuple):
    """An order, as the stretch of its material's supply that serves it."""

    after: float
    upto: float
    due_h: float
    weight: float
    priority: float
    earliest_h: float


@dataclass(frozen=True)
class Need:
    """What new runs should make of an ordered material."""

    product: str
    quantity: float
    orders: tuple[Order, ...]
    """Each cut to what it still needs, where fixed supply goes to the orders it is in time for."""
    free_runs: int
    """How many new runs are not extra ones."""


def dues_of(problem: ScheduleProblem, product: str, stock: float = 0.0) -> Iterator[Due]:
    """Counted from what there is beyond `stock`."""
    upto = -stock
    for order in problem.orders_for.get(product, ()):
        after, upto = upto, upto + order.quantity
        if order.quantity > 0:
            yield Due(after, upto, order.due_h, order.weight, order.priority, order.earliest_h)


def urgency_of(problem: ScheduleProblem, priority: float) -> float:
    """A weight that stands in for the ranking of priorities, where a method needs one sum."""
    lower = len(problem.priorities) - bisect_right(problem.priorities, priority)
    step = min(_PRIORITY_STEP, _PRIORITY_RANGE ** (1 / max(1, len(problem.priorities) - 1)))
    return float(step**lower)


def needs_of(problem: ScheduleProblem) -> dict[str, Need]:
    needs = {}
    for product, remainders in remainders_of(problem).items():
        if remainders:
            quantity = sum(each.shortfall for each in remainders)
            if product in problem.served_by_lot:
                left = (replace(each.order, quantity=each.shortfall) for each in remainders)
                orders = tuple(sorted(left, key=lambda order: order.due_h))
            else:
                orders = tuple(_open_orders(problem, product))
            needs[product] = Need(product, quantity, orders, len(remainders))
    return needs


def _open_orders(problem: ScheduleProblem, product: str) -> Iterator[Order]:
    orders, moves = problem.orders_for[product], fixed_ledger_of(problem).transfers[product]
    left = [order.quantity for order in orders]
    owed = problem.stock_floor(product) - sum(min(0.0, move.quantity) for move in moves)
    for move in moves:
        supply, owed = max(0.0, move.quantity - owed), max(0.0, owed - max(0.0, move.quantity))
        in_time = [i for i, order in enumerate(orders) if max(0.0, order.due_h) >= move.time_h]
        for index in (*in_time, *reversed(range(len(orders) - len(in_time)))):
            if supply <= 0:
                break
            taken = min(left[index], supply)
            left[index] -= taken
            supply -= taken
    for order, quantity in zip(orders, left, strict=True):
        if quantity > QUANTITY_TOLERANCE:
            yield replace(order, quantity=quantity)
