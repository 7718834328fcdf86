"""When raw materials can be had, and what each product's orders wait for."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from batchline.plant.activity import QUANTITY_TOLERANCE, Kind
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.scheduling.blocks.demands import Demand, stock_for_orders
from batchline.scheduling.prepare.stock import Supply, supply_of
from batchline.verify.ledger import Ledger


class Promise(NamedTuple):
    """An order with a due time, which takes what runs make between two running totals."""

    after: float
    upto: float
    due_h: float


def scarce_supplies(problem: ScheduleProblem, demands: Sequence[Demand]) -> list[Supply]:
    """The raw materials that do not cover every demand from the start."""
    needs: dict[str, float] = {}
    for demand in demands:
        for material in dict.fromkeys(f.material for way in demand.ways for f in way.task.inputs):
            most = max(
                way.takes(material) * (demand.quantity + way.least * demand.most_runs)
                for way in demand.ways
            )
            needs[material] = needs.get(material, 0.0) + most
    ledger = Ledger(problem, (work for work in problem.fixed if work.kind is Kind.RUN))
    supplies = (supply_of(ledger, material) for material in needs)
    return [supply for supply in supplies if supply.totals[0] < needs[supply.material]]


def promises_of(problem: ScheduleProblem, product: str) -> tuple[Promise, ...]:
    """The orders with a due time that stock alone does not fill."""
    total = -stock_for_orders(problem, product)
    promises = []
    for order in problem.orders_for[product]:
        before, total = total, total + order.quantity
        if order.due_h < inf and order.quantity > 0 and total > QUANTITY_TOLERANCE:
            promises.append(Promise(before, total, order.due_h))
    return tuple(promises)
