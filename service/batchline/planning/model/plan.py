"""Joins the periods' work with stock, overtime and the objective (thesis 5.21 to 5.23)."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from math import ceil, inf

from batchline.planning.model.covering import add_covering_rows
from batchline.planning.model.stock import StockModel, Window
from batchline.planning.model.work import PeriodWork, StartedModel
from batchline.planning.ways import Catalogue
from batchline.plant.plan import PeriodPlan, Plan
from batchline.solver.linear import Expression, Linear, total
from batchline.solver.mip import Outcome
from batchline.verifier.plan_appraisal import Unmet
from batchline.verifier.plan_timing import with_fewest_shifts

ANY_SHORTFALL = Unmet(inf, inf)
_ROUNDING = 1e-9
_WHOLE = 1e-6
_SHORTFALL_MARKUP = 100


class PlanModel:
    """Maximises profit among the plans that leave no more than `allowed` short."""

    def __init__(
        self,
        model: StartedModel,
        catalogue: Catalogue,
        work: Mapping[int, PeriodWork],
        window: Window,
        allowed: Unmet,
        shifts: Mapping[int, Linear] | None = None,
    ) -> None:
        """Overtime is a decision unless `shifts` gives it."""
        problem = catalogue.problem
        self.model, self.problem, self.work, self.window = model, problem, work, window
        self.allowed, self._has_limits = allowed, bool(catalogue.limits)
        self.stocks = [
            StockModel(model, problem, name, work, window, allowed)
            for name in filter(window.has, problem.plant.material)
        ]
        if window.materials is not None:
            self._hold_other_tasks(window.base_plan)
        self.shifts: Mapping[int, Linear] = shifts or {t: self._shifts(t) for t in window.periods}
        overtime = problem.overtime
        for period in window.periods:
            over_h = total([work[period].used_h, self.shifts[period] * -overtime.shift_h])
            model.add(over_h <= problem.periods[period].working_h)
            for limit in catalogue.limits:
                if limit.hours[period] < inf:
                    load = work[period].load_on(limit) - self.shifts[period] * limit.shift_h
                    model.add(load <= limit.hours[period])
        self.profit = total(
            [
                *(stock.profit for stock in self.stocks),
                *(-work[t].cost for t in window.periods),
                *(count * -overtime.shift_cost for count in self.shifts.values()),
            ]
        )
        self.misses = (
            total(miss * s.terms.short_weight for s in self.stocks for miss in s.firm_misses),
            total(miss * s.terms.short_weight for s in self.stocks for miss in s.safety_misses),
        )
        for rank, most in enumerate(allowed):
            self.limit_misses(rank, most)
        self._objective = self.profit
        model.maximise(self.profit)

    def limit_misses(self, rank: int, most: float) -> None:
        """`rank` is the place in Unmet."""
        if self.misses[rank].terms and most < inf:
            self.model.add(self.misses[rank] <= most + _ROUNDING * (1 + most))

    def price_misses(self, unmet: Unmet) -> None:
        """Charge so much for shortfall that being rid of `unmet` is worth any shift or clean."""
        problem, periods = self.problem, len(self.problem.periods)
        step = problem.overtime.shift_cost + problem.changeover_cost_per_h * problem.clean_h
        step += max(mode.run_cost for task in problem.plant.tasks for mode in task.modes)
        step += max(problem.plant.listed_fees.values(), default=0.0)
        values = (
            abs(m.price) + (m.purchase_cost or 0.0) + m.handling_cost + m.storage_cost * periods
            for m in problem.plant.material.values()
        )
        left = max(unmet.firm or unmet.safety or 1.0, 0.01)
        price = _SHORTFALL_MARKUP * max(1.0, step / left, *values)
        firm, safety = self.misses
        # A unit of demand that is refused would stand in for safety stock in every later period.
        safety_price = price / (periods + 1) if firm.terms else price
        self.charge(firm * price + safety * safety_price)

    def charge(self, penalty: Linear) -> None:
        """Count something against the objective that is no part of the profit."""
        self._objective -= penalty
        self.model.maximise(self._objective)

    @property
    def regrets(self) -> Expression:
        """For ties: what is thrown away, and demand that is refused earlier than it need be."""
        last = self.window.periods[-1]
        return total(
            stock.wasted[t] + stock.lost[t] * (last - t)
            for stock in self.stocks
            for t in self.window.periods
        )

    def tighten(self) -> None:
        for stock in self.stocks:
            add_covering_rows(stock, self.work)

    def read(self, outcome: Outcome) -> Plan:
        """The whole plan, with the base's periods outside the window."""
        base, periods = self.window.base_plan, self.window.periods
        decided = (self._read_period(outcome, period) for period in periods)
        plan = (*base[: periods.start], *decided, *base[periods.stop :])
        return plan if self._has_limits else with_fewest_shifts(self.problem, plan)

    def _hold_other_tasks(self, base: Plan) -> None:
        held = {
            task.name
            for task in self.problem.plant.tasks
            if not all(self.window.has(flow.material) for flow in (*task.inputs, *task.outputs))
        }
        for period, work in self.work.items():
            made: defaultdict[str, float] = defaultdict(float)
            for run in base[period].runs:
                made[run.task] += run.quantity
            for task, quantity in work.quantities.items():
                if task in held:
                    self.model.add(total([quantity]).equals(made[task]))

    def _shifts(self, period: int) -> Linear:
        base, most = self.window.base, self.problem.max_shifts(period)
        return (
            self.model.count(base.plan[period].overtime_shifts if base else 0, most) if most else 0
        )

    def _read_period(self, outcome: Outcome, period: int) -> PeriodPlan:
        window = self.window
        base = window.base.plan[period] if window.base else PeriodPlan()

        def flows(
            before: Mapping[str, float], of: Callable[[StockModel], Mapping[int, Linear]]
        ) -> dict[str, float]:
            values = ((s.material.name, outcome.value(of(s)[period])) for s in self.stocks)
            kept = {name: quantity for name, quantity in before.items() if not window.has(name)}
            return kept | {name: value for name, value in values if value > _ROUNDING}

        return replace(
            self.work[period].read(outcome),
            overtime_shifts=ceil(outcome.value(self.shifts[period]) - _WHOLE),
            purchases=flows(base.purchases, lambda stock: stock.bought),
            sales=flows(base.sales, lambda stock: stock.sold),
            backlog=flows(base.backlog, lambda stock: stock.backlog),
            waste=flows(base.waste, lambda stock: stock.wasted),
        )
