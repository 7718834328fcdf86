"""Turns a draft into timed periods, one after another, each from the stock that is really there."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil, inf

import numpy as np

from batchline.planning.timing.period import (
    Brief,
    Timed,
    fits_as_it_is,
    scarce_inputs,
    schedule_period,
)
from batchline.plant.activity import QUANTITY_TOLERANCE, Activity
from batchline.plant.model import Material, Plant
from batchline.plant.opening import Opening
from batchline.plant.plan import PeriodPlan, Plan
from batchline.plant.plan_problem import PlanProblem
from batchline.solver.budget import Budget
from batchline.verifier.plan_appraisal import PlanAppraisal
from batchline.verifier.plan_ledger import Account
from batchline.verifier.plan_timing import CLEAN_START, TimedPeriod, next_opening, read_timetable

_SECOND_TRY_SHARE = 0.7
_MOST_PIECES = 40


@dataclass(frozen=True)
class TimedDraft:
    work: Plan
    misfits: Mapping[int, Mapping[str, float]]
    """By period and material: the share of what was asked that did not fit the draft's hours."""


def time_draft(
    problem: PlanProblem, draft: PlanAppraisal, pace: Budget, budget: Budget, seed: int
) -> TimedDraft:
    """It aims to end with `pace`. Periods that `budget` leaves no time for stay idle."""
    stocks = {name: _Stock(problem, account) for name, account in draft.accounts.items()}
    opening, work, misfits = CLEAN_START, [], {}
    for index, period in enumerate(draft.plan):
        brief = _brief(problem, draft, index, stocks, opening)
        turn = pace.share(1 / (1 + sum(bool(later.blocks) for later in draft.plan[index + 1 :])))
        if fits_as_it_is(problem, brief):
            timed = Timed(replace(period, timetable=brief.hint))
        elif budget.spent:
            timed = Timed(PeriodPlan())
        else:
            brief = replace(brief, hint=tuple(_last_stage(problem.plant, brief.hint)))
            timed = schedule_period(problem, brief, Budget(turn.seconds, pace.threads), seed)
        if timed.missing:
            misfits[index] = {name: q / brief.wanted[name] for name, q in timed.missing.items()}
            timed = (
                _tried_again(problem, brief, timed, stocks, turn, seed)
                if not budget.spent
                else timed
            )
        work.append(timed.work)
        made, taken = flows_of(problem, timed.work)
        for name, stock in stocks.items():
            stock.close(index, made[name], taken[name])
        opening = opening_after(problem, index, timed.work, opening)
    return TimedDraft(tuple(work), misfits)


def flows_of(
    problem: PlanProblem, work: PeriodPlan
) -> tuple[Mapping[str, float], Mapping[str, float]]:
    made, taken = defaultdict[str, float](float), defaultdict[str, float](float)
    for run in work.runs:
        task = problem.plant.task[run.task]
        for totals, flows in ((made, task.outputs), (taken, task.inputs)):
            for flow in flows:
                totals[flow.material] += flow.fraction * run.quantity
    return made, taken


def opening_after(problem: PlanProblem, index: int, work: PeriodPlan, opening: Opening) -> Opening:
    timing = (
        read_timetable(problem, index, work, opening) if work.timetable else TimedPeriod(opening)
    )
    return next_opening(problem, index, work.overtime_shifts, timing)


class _Stock:
    """One material as the timed periods leave it, beside the draft's account of it."""

    def __init__(self, problem: PlanProblem, account: Account) -> None:
        self._problem, self._draft, self._terms = problem, account, account.terms
        self._material = problem.plant.material[account.material.name]
        self._stock, self._backlog = self._material.initial, 0.0

    def during(self, period: int) -> Material:
        room = self._terms.ceiling[period] + self._sales(period)
        return replace(
            self._material,
            initial=self._usable(period),
            min_stock=self._terms.floor,
            max_stock=room,
        )

    def room(self, period: int) -> float:
        if self._terms.life:
            return inf
        extra = (self._problem.max_sales_factor - 1) * self._terms.demand[period]
        sold = self._terms.demand[period] + self._backlog + extra
        return max(0.0, self._terms.ceiling[period] + sold - self._usable(period))

    def to_leave(self, period: int) -> float:
        """For an intermediate."""
        return self._draft.stock[period] - self._terms.floor + self._sales(period)

    def to_make(self, period: int) -> float:
        """What an earlier period missed waits for the next lot, unless it is needed sooner."""
        draft, target = self._draft, min(self._terms.target[period], self._draft.production[period])
        wanted = draft.stock[period] + self._sales(period) - self._usable(period)
        if draft.production[period]:
            return max(wanted, target)
        return wanted if self.shortfall(period, 0.0) else 0.0

    def shortfall(self, period: int, made: float) -> float:
        """Beyond the draft's own, if no more than this is made."""
        terms, draft = self._terms, self._draft
        level = min(draft.stock[period], terms.wanted[period] + terms.safety[period])
        due = self._sales(period) - max(0.0, draft.extra_sales(period))
        short = level + due - self._usable(period) - made
        short = max(short, min(terms.target[period], draft.production[period]) - made)
        return short if short > QUANTITY_TOLERANCE else 0.0

    def close(self, period: int, made: float, taken: float) -> None:
        terms, draft, due = self._terms, self._draft, self._sales(period)
        left = max(self._usable(period) + made - taken, terms.floor)
        sold = min(max(due, left - terms.ceiling[period]), left - terms.floor)
        most_late = self._backlog + self._problem.max_backlog_fraction * terms.demand[period]
        self._stock = min(left - sold, draft.stock[period] if terms.life else inf)
        self._backlog = min(most_late, max(0.0, draft.backlog[period] + due - sold))

    def _usable(self, period: int) -> float:
        draft, ceiling = self._draft, self._terms.ceiling[period]
        given = (
            self._stock
            + draft.usable(period)
            - draft.opening_stock(period)
            - draft.purchases[period]
        )
        room = (
            ceiling + self._sales(period) - given
            if self._material.name in self._problem.plant.intermediates
            else inf
        )
        return given + max(0.0, min(draft.purchases[period], room))

    def _sales(self, period: int) -> float:
        return max(
            0.0, self._draft.sales[period] + self._backlog - self._draft.opening_backlog(period)
        )


def _brief(
    problem: PlanProblem,
    draft: PlanAppraisal,
    index: int,
    stocks: Mapping[str, _Stock],
    opening: Opening,
) -> Brief:
    plant, period = problem.plant, draft.plan[index]
    products = [name for name in plant.makers if name not in plant.takers]
    wanted = {name: min(stocks[name].to_make(index), stocks[name].room(index)) for name in products}
    wanted |= {name: stocks[name].to_leave(index) for name in sorted(plant.intermediates)}
    wanted = {name: quantity for name, quantity in wanted.items() if quantity > QUANTITY_TOLERANCE}
    made = flows_of(problem, period)[0]
    return Brief(
        index,
        period.overtime_shifts,
        opening,
        stocks={name: stocks[name].during(index) for name in scarce_inputs(plant)},
        room={name: stocks[name].room(index) for name in products},
        wanted=wanted,
        hint=tuple(draft.timings[index].activities),
        tasks=frozenset(run.task for run in period.runs).union(
            task.name for name in wanted if not made[name] for task in plant.makers[name]
        ),
    )


def _last_stage(plant: Plant, drafted: Iterable[Activity]) -> Iterator[Activity]:
    """The draft's order, in runs that one batch can feed. The scheduler forms those batches."""
    for work in drafted:
        task = plant.task.get(work.task)
        if task is None:
            yield work
        elif any(flow.material not in plant.takers for flow in task.outputs):
            fed = (_one_batch(plant, flow.material) / flow.fraction for flow in task.inputs)
            count = min(ceil(work.quantity / min(fed, default=inf) - 1e-9), _MOST_PIECES)
            count = 1 if plant.most_runs(task) else max(1, count)
            for start_h, end_h in pairwise(
                np.linspace(work.start_h, work.end_h, count + 1).tolist()
            ):
                yield replace(work, start_h=start_h, end_h=end_h, quantity=work.quantity / count)


def _one_batch(plant: Plant, name: str) -> float:
    material, makers = plant.material[name], plant.makers.get(name, ())
    batches = (task.yield_of(name) * mode.max_batch for task in makers for mode in task.modes)
    return min(
        max(batches, default=inf), material.max_stock if makers and material.max_stock else inf
    )


def _tried_again(
    problem: PlanProblem,
    brief: Brief,
    first: Timed,
    stocks: Mapping[str, _Stock],
    turn: Budget,
    seed: int,
) -> Timed:
    """With every task and all overtime, if what is missing is needed in this very period."""
    urgent = frozenset(
        name
        for name in brief.wanted
        if name in brief.room and stocks[name].shortfall(brief.index, 0.0)
    )

    def shortfall(timed: Timed) -> float:
        made = flows_of(problem, timed.work)[0]
        return sum(
            stocks[name].shortfall(brief.index, made[name]) * problem.terms[name].short_weight
            for name in urgent
        )

    if not shortfall(first):
        return first
    shifts = problem.max_shifts(brief.index)
    wider = replace(brief, shifts=shifts, urgent=urgent, hint=first.work.timetable, tasks=None)
    second = schedule_period(
        problem, wider, Budget(_SECOND_TRY_SHARE * turn.seconds, turn.threads), seed
    )
    return min(first, second, key=shortfall)
