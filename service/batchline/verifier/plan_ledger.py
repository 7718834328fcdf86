"""Every material's flows in a plan, and what they fall short of."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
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
    weight: float = 1.0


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
    waste: list[float]

    @cached_property
    def stock(self) -> list[float]:
        """At each period's end."""
        flows = self.production, self.purchases, self.terms.received, self.consumption, self.sales
        changes = (
            made + bought + received - taken - sold - wasted
            for made, bought, received, taken, sold, wasted in zip(*flows, self.waste, strict=True)
        )
        return list(accumulate(changes, initial=self.material.initial))[1:]

    @cached_property
    def fresh(self) -> list[float]:
        """What may be in each closing stock, above the minimum. What expires first goes first."""
        if (life := self.terms.life) is None:
            return self.stock
        lots, fresh = dict[int, float](), []
        for period, last in enumerate(life.last_period):
            given = ((lot.last_period, lot.quantity) for lot in life.given if lot.period == period)
            for until, quantity in (
                (last, self.production[period] + self.purchases[period]),
                *given,
            ):
                lots[until] = lots.get(until, 0.0) + quantity
            left, kept = max(0.0, self.stock[period] - self.material.min_stock), {}
            for until in sorted((x for x in lots if life.keeps(x, period)), reverse=True):
                kept[until] = min(left, lots[until])
                left -= kept[until]
            lots = kept
            fresh.append(sum(kept.values()))
        return fresh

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
        spoilt = self.terms.life.spoilt(period) if self.terms.life else 0.0
        arrived = self.terms.received[period] + self.purchases[period] - spoilt
        return self.opening_stock(period) + arrived

    def during(self, period: int) -> Material:
        """As the period's schedule sees it. What is sold leaves whenever the room is needed."""
        room = self.terms.ceiling[period] + self.sales[period]
        usable, floor = self.usable(period), self.terms.floor
        return replace(self.material, initial=usable, min_stock=floor, max_stock=room)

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
                stock - material.room,
                wanted - max(stock, material.min_stock),
                material.min_stock + terms.safety[period] - max(stock, wanted),
            )
            if max(misses) > tolerance:
                for kind, quantity in zip(ShortfallKind, misses, strict=True):
                    if quantity > tolerance:
                        yield Shortfall(kind, material.name, period, quantity, terms.short_weight)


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
            waste=[period.waste.get(name, 0.0) for period in plan],
        )
        for name, material in problem.plant.material.items()
    }
    for index, period in enumerate(plan):
        for run in period.runs:
            task = problem.plant.task[run.task]
            for flow in task.outputs:
                accounts[flow.material].production[index] += flow.fraction * run.quantity
            for flow in task.inputs:
                accounts[flow.material].consumption[index] += flow.fraction * run.quantity
    return accounts
