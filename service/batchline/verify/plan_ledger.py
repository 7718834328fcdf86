"""Every material's flows in a plan, and what they fall short of."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from itertools import accumulate

from batchline.plant.activity import QUANTITY_TOLERANCE
from batchline.plant.model import Material
from batchline.plant.plan import Plan
from batchline.plant.plan_problem import MaterialTerms, PlanProblem


class ShortfallKind(Enum):
    DEMAND = "demand"
    TARGET = "target"
    MIN_STOCK = "min_stock"
    MAX_STOCK = "max_stock"
    CLOSING_STOCK = "closing_stock"
    SAFETY_STOCK = "safety_stock"


@dataclass(frozen=True)
class Shortfall:
    kind: ShortfallKind
    material: str
    period: int
    quantity: float


@dataclass(frozen=True)
class Account:
    """One material's flows. Each list has an entry for every period."""

    material: Material
    terms: MaterialTerms
    production: list[float]
    consumption: list[float]
    purchases: list[float]
    sales: list[float]
    backlog: list[float]

    @cached_property
    def stock(self) -> list[float]:
        """At each period's end."""
        flows = self.production, self.purchases, self.terms.received, self.consumption, self.sales
        changes = (
            made + bought + received - taken - sold
            for made, bought, received, taken, sold in zip(*flows, strict=True)
        )
        return list(accumulate(changes, initial=self.material.initial))[1:]

    @cached_property
    def tolerance(self) -> float:
        """Rounding grows with the size of the numbers that were added up."""
        return QUANTITY_TOLERANCE + 1e-9 * (sum(self.sales) + sum(self.consumption))

    def opening_stock(self, period: int) -> float:
        return self.stock[period - 1] if period else self.material.initial

    def opening_backlog(self, period: int) -> float:
        return self.backlog[period - 1] if period else 0.0

    def usable(self, period: int) -> float:
        """What is there at a period's start, for its runs to take."""
        return self.opening_stock(period) + self.terms.received[period] + self.purchases[period]

    def extra_sales(self, period: int) -> float:
        """Sales above what is due. Negative where demand is lost."""
        due = self.terms.demand[period] + self.opening_backlog(period) - self.backlog[period]
        return self.sales[period] - due

    def shortfalls(self) -> Iterator[Shortfall]:
        """Each missing unit of stock counts once, under the lowest level that it misses."""
        material, terms, tolerance = self.material, self.terms, self.tolerance
        for period, stock in enumerate(self.stock):
            wanted = terms.wanted[period]
            misses = (
                -self.extra_sales(period),
                terms.target[period] - self.production[period],
                material.min_stock - stock,
                stock - material.max_stock,
                wanted - max(stock, material.min_stock),
                material.min_stock + terms.safety[period] - max(stock, wanted),
            )
            if max(misses) > tolerance:
                for kind, quantity in zip(ShortfallKind, misses, strict=True):
                    if quantity > tolerance:
                        yield Shortfall(kind, material.name, period, quantity)


def accounts_of(problem: PlanProblem, plan: Plan) -> dict[str, Account]:
    accounts = {
        name: Account(
            material,
            problem.terms[name],
            production=[0.0] * len(plan),
            consumption=[0.0] * len(plan),
            purchases=[period.purchases.get(name, 0.0) for period in plan],
            sales=[period.sales.get(name, 0.0) for period in plan],
            backlog=[period.backlog.get(name, 0.0) for period in plan],
        )
        for name, material in problem.plant.material.items()
    }
    for index, period in enumerate(plan):
        for run in (run for block in period.blocks for run in block):
            task = problem.plant.task[run.task]
            for flow in task.outputs:
                accounts[flow.material].production[index] += flow.fraction * run.quantity
            for flow in task.inputs:
                accounts[flow.material].consumption[index] += flow.fraction * run.quantity
    return accounts
