"""How good a plan is, computed from its runs, purchases and sales alone."""

from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import NamedTuple

from batchline.plant.plan import Plan
from batchline.plant.plan_problem import PlanProblem
from batchline.verify.plan_ledger import Account, Shortfall, ShortfallKind, accounts_of
from batchline.verify.plan_timing import TimedPeriod, time_period


class Unmet(NamedTuple):
    """Total shortfall. Safety stock comes second, so that no demand is refused to keep it."""

    firm: float = 0.0
    safety: float = 0.0

    @classmethod
    def of(cls, shortfalls: Iterable[Shortfall]) -> "Unmet":
        totals = [0.0, 0.0]
        for shortfall in shortfalls:
            totals[shortfall.kind is ShortfallKind.SAFETY_STOCK] += shortfall.quantity
        return cls(*totals)


@dataclass(frozen=True)
class Costs:
    purchases: float
    handling: float
    storage: float
    changeovers: float
    cleans: float
    overtime: float
    backlog: float


@dataclass(frozen=True)
class PlanAppraisal:
    plan: Plan
    timings: tuple[TimedPeriod, ...]
    accounts: Mapping[str, Account]
    shortfalls: tuple[Shortfall, ...]
    revenue: float
    costs: Costs

    @cached_property
    def profit(self) -> float:
        return self.revenue - float(sum(astuple(self.costs)))

    @cached_property
    def unmet(self) -> Unmet:
        return Unmet.of(self.shortfalls)

    @property
    def controllable_cost(self) -> float:
        """What planning decides: changeovers, cleans, overtime, backlog and spare stock."""
        spare_stock = sum(
            account.material.storage_cost * max(0.0, stock - account.material.min_stock)
            for account in self.accounts.values()
            for stock in account.stock
        )
        costs = self.costs
        return spare_stock + costs.changeovers + costs.cleans + costs.overtime + costs.backlog


def appraise_plan(problem: PlanProblem, plan: Plan) -> PlanAppraisal:
    timings = tuple(time_period(problem.plant, period.blocks) for period in plan)
    by_name = accounts_of(problem, plan)
    accounts = by_name.values()
    costs = Costs(
        purchases=sum((a.material.purchase_cost or 0.0) * sum(a.purchases) for a in accounts),
        handling=sum(a.material.handling_cost * sum(a.production) for a in accounts),
        storage=sum(a.material.storage_cost * sum(a.stock) for a in accounts),
        changeovers=problem.changeover_cost_per_h * sum(t.changeover_h for t in timings),
        cleans=problem.changeover_cost_per_h * sum(t.cleans_h for t in timings),
        overtime=problem.overtime.shift_cost * sum(period.overtime_shifts for period in plan),
        backlog=problem.backlog_cost * sum(sum(a.backlog) for a in accounts),
    )
    shortfalls = (shortfall for account in accounts for shortfall in account.shortfalls())
    return PlanAppraisal(
        plan=plan,
        timings=timings,
        accounts=by_name,
        shortfalls=tuple(sorted(shortfalls, key=lambda shortfall: shortfall.period)),
        revenue=sum(account.material.price * sum(account.sales) for account in accounts),
        costs=costs,
    )
