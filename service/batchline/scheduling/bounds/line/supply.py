"""When raw materials can be had, and what each product's orders wait for."""

from collections.abc import Sequence
from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.scheduling.bounds.line.demands import Demand
from batchline.scheduling.prepare.needs import Due, dues_of
from batchline.scheduling.prepare.stock import Supply, supply_of
from batchline.scheduling.prepare.workload import Workload


def scarce_supplies(workload: Workload, demands: Sequence[Demand]) -> list[Supply]:
    """The raw materials that do not cover every demand from the start."""
    needs: dict[str, float] = {}
    for demand in demands:
        for material in dict.fromkeys(
            f.material for way in demand.ways for f in way.way.task.inputs
        ):
            most = max(
                way.takes(material) * (demand.quantity + way.least * demand.most_runs)
                for way in demand.ways
            )
            needs[material] = needs.get(material, 0.0) + most
    supplies = (supply_of(workload.fixed_ledger, material) for material in needs)
    return [supply for supply in supplies if supply.totals[0] < needs[supply.material]]


def promises_of(problem: ScheduleProblem, product: str) -> tuple[Due, ...]:
    """The orders with a due time that stock alone does not fill."""
    received = sum(r.quantity for r in problem.receipts if r.material == product)
    stock = problem.opening_stock(product) - problem.stock_floor(product) + received
    dues = dues_of(problem, product, stock)
    return tuple(due for due in dues if due.due_h < inf and due.upto > QUANTITY_TOLERANCE)
