"""Drafts a plan on the outline, has the scheduler time it, and cuts the hours that did not fit."""

from collections.abc import Callable
from dataclasses import replace
from random import Random

from batchline.planning.best import PlanSearch
from batchline.planning.bounds.pooling import pooled_lots
from batchline.planning.bounds.relaxations import prove_by_hours, prove_by_pooling
from batchline.planning.search.run_by_run import solve_run_by_run
from batchline.planning.timing.books import balance_books
from batchline.planning.timing.cuts import cut_limits
from batchline.planning.timing.drafts import time_draft
from batchline.planning.timing.limits import certain_limits, likely_limits
from batchline.planning.timing.outline import outline_of, verify_draft, with_lean_intermediates
from batchline.planning.timing.retiming import mend_shortfalls, retime_periods
from batchline.planning.ways import Catalogue
from batchline.plant.plan import PeriodPlan
from batchline.scheduling.threads import side_by_side
from batchline.solver.budget import Budget
from batchline.verifier.plan_appraisal import PlanAppraisal, Unmet
from batchline.verifier.plan_timing import with_fewest_shifts

Drafter = Callable[[PlanSearch, Catalogue], None]

_FIRST_SHARE, _SECOND_SHARE, _LATER_SHARE = 0.1, 0.35, 0.65
"""Of the time that is left, for each round. The first shows soon how much fits."""
_DRAFTING_SHARE, _PROVING_SHARE = 0.5, 0.7
_FRUITLESS_ROUNDS = 3
_LEAST_ROUND_SECONDS = 0.5
_FEW_LOTS = 60
"""Their bound takes a moment, and often ends the search."""


class Rounds:
    def __init__(self, search: PlanSearch, drafter: Drafter) -> None:
        self._search, self._drafter, self._problem = search, drafter, search.problem
        self._real, outline = Catalogue(search.problem), outline_of(search.problem)
        self._certain = Catalogue(outline, certain_limits(outline, search.problem))
        limits = likely_limits(search.problem, self._certain.limits)
        self._likely = Catalogue(with_lean_intermediates(outline), limits)
        self._random = Random(search.options.seed)
        self._draft = tuple(replace(period, timetable=()) for period in search.problem.hint)
        self._misfitted: set[int] = set()
        self._bounded: Unmet | None = None

    def run(self, solves_exactly: bool) -> None:
        search, budget = self._search, self._search.budget
        idle = (PeriodPlan(),) * len(self._problem.periods)
        for work in filter(None, (with_fewest_shifts(self._problem, self._problem.hint), idle)):
            search.offer(balance_books(self._real, work, budget))
        prove_by_hours(search, self._certain, budget.share(0.1), Unmet())
        began = budget.elapsed
        self._round(budget.share(_FIRST_SHARE))
        least_seconds = max(budget.elapsed - began, _LEAST_ROUND_SECONDS)
        if search.best and pooled_lots(self._certain) <= _FEW_LOTS:
            self._prove(budget.share(0.1, at_most=_LEAST_ROUND_SECONDS), search.best.unmet)
        if search.finished or (
            solves_exactly and solve_run_by_run(search, self._real, budget.share(0.5))
        ):
            return
        share, fruitless = _SECOND_SHARE, 0
        while budget.remaining > least_seconds and fruitless < _FRUITLESS_ROUNDS:
            before = search.best
            self._round(budget.share(share), proves=self._bounded is None)
            share, fruitless = _LATER_SHARE, fruitless + 1 if search.best is before else 0
        if search.best and search.best.unmet != self._bounded:
            self._prove(budget.share(0.5), search.best.unmet)
        retime_periods(search, self._real, budget.share(0.95), self._random)

    def _round(self, allowance: Budget, proves: bool = False) -> None:
        search, budget = self._search, self._search.budget
        drafts: list[PlanAppraisal] = []
        if proves:
            side_by_side(
                allowance.share(_PROVING_SHARE),
                lambda own: self._prove(own, Unmet()),
                lambda own: drafts.extend(self._drafted(own)),
            )
        else:
            drafts += self._drafted(allowance.share(_DRAFTING_SHARE))
        for draft in drafts:
            self._draft, seed = draft.plan, self._random.getrandbits(20)
            timed = time_draft(self._problem, draft, allowance.share(), budget.share(0.93), seed)
            search.offer(balance_books(self._real, timed.work, budget))
            if timed.misfits:
                limits = cut_limits(self._likely, draft.plan, timed.misfits, self._misfitted)
                self._likely = Catalogue(self._likely.problem, limits)
                self._misfitted |= timed.misfits.keys()
        mending = budget.share(0.9, at_most=allowance.seconds / 2)
        mend_shortfalls(search, self._real, mending, self._random)

    def _drafted(self, budget: Budget) -> list[PlanAppraisal]:
        outline = replace(self._likely.problem, hint=self._draft)
        options = replace(self._search.options, seed=self._random.getrandbits(20))
        drafting = PlanSearch(
            outline, budget, options, verify=verify_draft, grace=self._search.budget
        )
        self._drafter(drafting, self._likely)
        return [drafting.best] if drafting.best else []

    def _prove(self, budget: Budget, allowed: Unmet) -> None:
        self._bounded = allowed
        if any(allowed):
            prove_by_hours(self._search, self._certain, budget.share(0.3), allowed)
        prove_by_pooling(self._search, self._certain, budget, allowed)
