"""Joins the periods' work with stock, overtime and the objective (thesis 5.21 to 5.23)."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf

from batchline.planning.covering import add_covering_rows
from batchline.planning.period_work import PeriodWork, StartedModel
from batchline.planning.stock_model import StockModel, Window
from batchline.plant.plan import PeriodPlan, Plan
from batchline.plant.plan_problem import PlanProblem
from batchline.solver.linear import Linear, total
from batchline.solver.mip import Outcome
from batchline.verify.plan_appraisal import Unmet
from batchline.verify.plan_timing import time_period

ANY_SHORTFALL = Unmet(inf, inf)
_ROUNDING = 1e-9


class PlanModel:
    """Maximises profit among the plans that leave no more than `allowed` short."""

    def __init__(
        self,
        model: StartedModel,
        problem: PlanProblem,
        work: Mapping[int, PeriodWork],
        window: Window,
        allowed: Unmet,
        shifts: Mapping[int, int] | None = None,
    ) -> None:
        """Overtime is a decision unless `shifts` gives it."""
        self.model, self.problem, self.work, self.window = model, problem, work, window
        self.stocks = [
            StockModel(model, problem, name, work, window, allowed)
            for name in problem.plant.material
        ]
        self.shifts: Mapping[int, Linear] = shifts or {t: self._shifts(t) for t in window.periods}
        overtime = problem.overtime
        for period in window.periods:
            over_h = total([work[period].used_h, self.shifts[period] * -overtime.shift_h])
            model.add(over_h <= problem.periods[period].working_h)
        self.profit = total(
            [
                *(stock.profit for stock in self.stocks),
                *(work[t].lost_h * -problem.changeover_cost_per_h for t in window.periods),
                *(count * -overtime.shift_cost for count in self.shifts.values()),
            ]
        )
        self.misses = (
            total(miss for stock in self.stocks for miss in stock.firm_misses),
            total(miss for stock in self.stocks for miss in stock.safety_misses),
        )
        for rank, most in enumerate(allowed):
            self.limit_misses(rank, most)
        model.maximise(self.profit)

    def limit_misses(self, rank: int, most: float) -> None:
        """`rank` is the place in Unmet."""
        if self.misses[rank].terms and most < inf:
            self.model.add(self.misses[rank] <= most + _ROUNDING * (1 + most))

    def tighten(self, reach: int) -> None:
        for stock in self.stocks:
            add_covering_rows(stock, self.work, reach)

    def wait_for_intermediates(self) -> None:
        plant = self.problem.plant
        for stock in self.stocks:
            if stock.material.name in plant.makers and stock.material.name in plant.takers:
                stock.wait_for_intermediate()

    def read(self, outcome: Outcome) -> Plan:
        """The whole plan, with the base's periods outside the window."""
        base, periods = self.window.base.plan if self.window.base else (), self.window.periods
        decided = (self._read_period(outcome, period) for period in periods)
        return (*base[: periods.start], *decided, *base[periods.stop :])

    def _shifts(self, period: int) -> Linear:
        base, most = self.window.base, self.problem.max_shifts(period)
        return (
            self.model.count(base.plan[period].overtime_shifts if base else 0, most) if most else 0
        )

    def _read_period(self, outcome: Outcome, period: int) -> PeriodPlan:
        def positive(flows: Mapping[str, Linear]) -> dict[str, float]:
            values = ((name, outcome.value(flow)) for name, flow in flows.items())
            return {name: value for name, value in values if value > _ROUNDING}

        plan = PeriodPlan(
            blocks=self.work[period].read(outcome),
            purchases=positive({s.material.name: s.bought[period] for s in self.stocks}),
            sales=positive({s.material.name: s.sold[period] for s in self.stocks}),
            backlog=positive({s.material.name: s.backlog[period] for s in self.stocks}),
        )
        used_h = time_period(self.problem.plant, plan.blocks).used_h
        return replace(plan, overtime_shifts=self.problem.shifts_for(period, used_h))
