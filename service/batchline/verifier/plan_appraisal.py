"""How good a plan is, computed from its runs, purchases and sales alone."""

from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import NamedTuple

from batchline.plant.plan import Plan
from batchline.plant.plan_problem import PlanProblem
from batchline.verifier.plan_ledger import Account, Shortfall, ShortfallKind, accounts_of
from batchline.verifier.plan_timing import TimedPeriod, time_plan


class Unmet(NamedTuple):
    """Weighted shortfall. Safety stock comes second, so that no demand is refused to keep it."""

    firm: float = 0.0
    safety: float = 0.0

    @classmethod
    def of(cls, shortfalls: Iterable[Shortfall]) -> "Unmet":
        totals = [0.0, 0.0]
        for shortfall in shortfalls:
            is_safety = shortfall.kind is ShortfallKind.SAFETY_STOCK
            totals[is_safety] += shortfall.quantity * shortfall.weight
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
    runs: float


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
        """What planning decides: runs, changeovers, cleans, overtime, backlog and spare stock."""
        spare_stock = sum(
            account.material.storage_cost * max(0.0, stock - account.material.min_stock)
            for account in self.accounts.values()
            for stock in account.stock
        )
        costs = self.costs
        setups = costs.runs + costs.changeovers + costs.cleans
        return spare_stock + setups + costs.overtime + costs.backlog


def appraise_plan(problem: PlanProblem, plan: Plan) -> PlanAppraisal:
    timings = time_plan(problem, plan)
    by_name = accounts_of(problem, plan)
    accounts = by_name.values()
    modes = (problem.plant.task[run.task].mode_on(run.unit) for p in plan for run in p.runs)
    rate = problem.changeover_cost_per_h
    costs = Costs(
        purchases=sum((a.material.purchase_cost or 0.0) * sum(a.purchases) for a in accounts),
        handling=sum(a.material.handling_cost * sum(a.production) for a in accounts),
        storage=sum(a.material.storage_cost * sum(a.stock) for a in accounts),
        changeovers=sum(rate * t.changeover_h + t.changeover_fees for t in timings),
        cleans=rate * sum(t.cleans_h for t in timings),
        overtime=problem.overtime.shift_cost * sum(period.overtime_shifts for period in plan),
        backlog=problem.backlog_cost * sum(sum(a.backlog) for a in accounts),
        runs=sum(mode.run_cost for mode in modes if mode),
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
