"""One material's balance over a window of periods (thesis 5.3, 5.4 and 5.7 to 5.9)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from batchline.planning.model.work import PeriodWork
from batchline.plant.plan import Plan
from batchline.plant.plan_problem import PlanProblem, ShelfLife
from batchline.solver.linear import Expression, Linear, Variable, total
from batchline.solver.mip import Model
from batchline.verifier.plan_appraisal import PlanAppraisal, Unmet


@dataclass(frozen=True)
class Window:
    """The periods that a model decides. Stock and backlog at its edges are those of `base`.

    Where anything perishes, it has all the periods.
    """

    periods: range
    base: PlanAppraisal | None = None
    materials: frozenset[str] | None = None
    """If given, the flows of all other materials stay as they are in `base`."""

    @classmethod
    def whole(cls, problem: PlanProblem) -> "Window":
        return cls(range(len(problem.periods)))

    @property
    def base_plan(self) -> Plan:
        return self.base.plan if self.base else ()

    @property
    def unmet(self) -> Unmet:
        shortfalls = self.base.shortfalls if self.base else ()
        return Unmet.of(s for s in shortfalls if s.period in self.periods and self.has(s.material))

    def has(self, material: str) -> bool:
        return self.materials is None or material in self.materials


class StockModel:
    """Shortfalls are variables only where `allowed` has room for them. Keys are period indexes."""

    def __init__(
        self,
        model: Model,
        problem: PlanProblem,
        name: str,
        work: Mapping[int, PeriodWork],
        window: Window,
        allowed: Unmet,
    ) -> None:
        self.model, self.problem, self.window, self._allowed = model, problem, window, allowed
        self.material, self.terms = problem.plant.material[name], problem.terms[name]
        first, account = window.periods[0], window.base.accounts[name] if window.base else None
        self.opening_stock = account.opening_stock(first) if account else self.material.initial
        self.opening_backlog = account.opening_backlog(first) if account else 0.0
        self.stock: dict[int, Linear] = {first - 1: self.opening_stock}
        self.backlog: dict[int, Linear] = {first - 1: self.opening_backlog}
        self.below: dict[int, Linear] = {first - 1: 0.0}
        """Stock missing from its minimum, closing target and safety stock together."""
        self.lost: dict[int, Linear] = {}
        self.under_target: dict[int, Linear] = {}
        self.bought: dict[int, Linear] = {}
        self.sold: dict[int, Linear] = {}
        self.wasted: dict[int, Linear] = {}
        self.made: dict[int, Expression] = {}
        self.taken: dict[int, Expression] = {}
        self.firm_misses: list[Variable] = []
        self.safety_misses: list[Variable] = []
        for period in window.periods:
            self._production(period, work[period].quantities)
            self._sales(period)
            self._balance(period)
            if self.terms.life:
                self._keep_fresh(self.terms.life, period)
        last = window.periods[-1]
        if account and last < len(problem.periods) - 1:
            model.add(total([self.stock[last]]).equals(account.stock[last]))
            if isinstance(backlog := self.backlog[last], Expression):
                model.add(backlog.equals(account.backlog[last]))

    @property
    def profit(self) -> Expression:
        material = self.material
        rates: Iterable[tuple[float, Mapping[int, Linear]]] = (
            (material.price, self.sold),
            (-(material.purchase_cost or 0.0), self.bought),
            (-material.handling_cost, self.made),
            (-material.storage_cost, self.stock),
            (-self.problem.backlog_cost, self.backlog),
        )
        periods = self.window.periods
        return total(flow[period] * rate for rate, flow in rates if rate for period in periods)

    def usable(self, period: int) -> Expression:
        """At the period's start."""
        spoilt = self.terms.life.spoilt(period) if self.terms.life else 0.0
        arrived = self.terms.received[period] - spoilt
        return total([self.stock[period - 1], arrived, self.bought[period]])

    def _keep_fresh(self, life: ShelfLife, period: int) -> None:
        """Closing stock is no more than what came in and keeps, since any earlier closing."""
        fresh, has_stale = list[Linear](), False
        for since in reversed(range(period + 1)):
            given = [lot for lot in life.given if lot.period == since]
            fresh += (lot.quantity for lot in given if life.keeps(lot.last_period, period))
            if life.keeps(life.last_period[since], period):
                fresh += (self.made[since], self.bought[since])
            else:
                has_stale = True
            has_stale |= any(not life.keeps(lot.last_period, period) for lot in given)
            earlier = (lot for lot in life.given if lot.period < since)
            is_overtaken = any(life.keeps(lot.last_period, period) for lot in earlier) or (
                since and life.keeps(life.last_period[since - 1], period)
            )
            if has_stale and is_overtaken:
                missing = self.below[since - 1]
                self.model.add(
                    total([*fresh, self.stock[since - 1], missing]) >= self.stock[period]
                )
        self.model.add(total([*fresh, self.material.min_stock]) >= self.stock[period])

    def _production(self, period: int, quantities: Mapping[str, Linear]) -> None:
        plant, name = self.problem.plant, self.material.name
        self.made[period] = total(
            quantities[task.name] * task.yield_of(name)
            for task in plant.makers.get(name, ())
            if task.name in quantities
        )
        self.taken[period] = total(
            quantities[task.name] * flow.fraction
            for task in plant.takers.get(name, ())
            if task.name in quantities
            for flow in task.inputs
            if flow.material == name
        )
        target = self.terms.target[period]
        self.under_target[period] = self._firm_miss(target)
        if target:
            self.model.add(self.made[period] + self.under_target[period] >= target)

    def _sales(self, period: int) -> None:
        problem, demand = self.problem, self.terms.demand[period]
        open_before = self.backlog[period - 1]
        may_wait = problem.max_backlog_fraction > 0 and any(self.terms.demand)
        is_last = period == len(problem.periods) - 1
        self.backlog[period] = self.model.variable() if may_wait and not is_last else 0.0
        self.lost[period] = self._firm_miss(sum(self.terms.demand) if may_wait else demand)
        most_extra = (problem.max_sales_factor - 1) * demand
        extra = self.model.variable(0.0, most_extra) if most_extra else 0.0
        if may_wait:
            put_off = total([self.backlog[period]]) - open_before
            self.model.add(put_off <= problem.max_backlog_fraction * demand)
            self.model.add(put_off + self.lost[period] <= demand)
        self.sold[period] = demand + extra + open_before - self.backlog[period] - self.lost[period]

    def _balance(self, period: int) -> None:
        material, terms, model = self.material, self.terms, self.model
        wanted, ceiling = terms.wanted[period], terms.ceiling[period]
        safe = max(wanted, material.min_stock + terms.safety[period])
        short = self._firm_miss(wanted - terms.floor)
        unsafe: Linear = 0.0
        if self._allowed.safety and safe > wanted:
            self.safety_misses.append(unsafe := model.variable(0.0, safe - wanted))
        self.below[period] = short + unsafe
        over = self._firm_miss(ceiling - material.room if ceiling > material.room else 0)
        lowest = terms.floor if isinstance(self.below[period], Expression) else safe
        highest = ceiling if isinstance(over, Expression) else material.room
        stock = self.stock[period] = model.variable(min(lowest, highest), highest)
        if isinstance(self.below[period], Expression) or lowest > highest:
            model.add(stock + self.below[period] >= safe)
        if isinstance(over, Expression):
            model.add(stock - over <= material.room)
        self.bought[period] = 0.0 if material.purchase_cost is None else model.variable()
        comes = [self.stock[period - 1], self.made[period], self.bought[period]]
        self.wasted[period] = model.variable(terms.life.spoilt(period)) if terms.life else 0.0
        goes = [stock, self.taken[period], self.sold[period], self.wasted[period]]
        model.add((total(comes) + terms.received[period]).equals(total(goes)))

    def _firm_miss(self, most: float) -> Linear:
        if not self._allowed.firm or most <= 0:
            return 0.0
        self.firm_misses.append(miss := self.model.variable(0.0, most))
        return miss
