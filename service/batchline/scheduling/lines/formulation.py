"""Shares the time between the local search and the models."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from math import inf
from time import monotonic

from batchline.plant.activity import Kind
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.scheduling.lines.dispatching.improve import Improver
from batchline.scheduling.lines.models.goal import Aim, Goal
from batchline.scheduling.lines.models.prove import Prover
from batchline.scheduling.lines.models.steady import steady
from batchline.scheduling.lines.models.workload import least_makespan_h, most_value
from batchline.scheduling.lines.offers import Offers
from batchline.scheduling.lines.scope import obstacles
from batchline.scheduling.lines.shop import Shop
from batchline.scheduling.prepare.rounding import with_room_before_pins
from batchline.scheduling.search import Search
from batchline.solver.budget import Budget

_QUICK_SECONDS = 0.15
_CLOSING_SECONDS_PER_RUN = 4e-4
"""Kept back to verify and describe the result."""
_MODEL_SECONDS_PER_LOT = 1.5e-3
_STEADYING_SECONDS = 0.6
_FIRST_PACKING_SECONDS = 0.8
_MANY_RUNS = 30


class LinesFormulation:
    name = "lines"

    def refusal(self, problem: ScheduleProblem) -> str | None:
        return next(obstacles(problem), None)

    def solve(self, search: Search) -> None:
        _Solve(search).run()


class _Solve:
    def __init__(self, search: Search) -> None:
        self._search, self._shop = search, Shop(with_room_before_pins(search.problem))
        self._runs = runs = sum(lot.runs for lot in self._shop.order_lots)
        budget = search.budget.share(0.96)
        self._budget = replace(budget, seconds=budget.seconds - runs * _CLOSING_SECONDS_PER_RUN)
        self._offers = Offers(self._shop, search)
        self._improver = Improver(self._shop, search, self._offers)

    def run(self) -> None:
        search, budget = self._search, self._budget
        search.offer(())
        self._improver.start()
        self._improve(budget.share(0.05, at_most=_QUICK_SECONDS / 2), patience=1)
        self._bound_roughly(budget.share(0.3))
        self._pack()
        if self._shop.has_moments or not search.unmet_is_least:
            self._improve(budget.share(0.3), patience=2)
        self._try_single_runs(budget.share(0.4))
        goal = self._settle_orders()
        if search.best:
            self._settle(goal, budget.share(0.9 if self._shop.open_hint else 1.0))
        self._improve(budget, patience=100)
        if search.best and search.best.movement_h > 0:
            self._steady(budget.share(at_most=_STEADYING_SECONDS))
        self._drop_needless_cleans()

    def _bound_roughly(self, budget: Budget) -> None:
        """A first bound, which still holds when orders come to be served better."""
        shop, search = self._shop, self._search
        search.prove_unmet(shop.sure_shortfall, shop.sure_lateness_h)
        if shop.by_makespan:
            search.prove_bound(least_makespan_h(shop), shop.sure_shortfall)
        else:
            search.prove_bound(most_value(shop))
        if search.best and budget.seconds > _MODEL_SECONDS_PER_LOT * len(shop.lots):
            goal = Goal(Aim.OBJECTIVE, search.best.shortfall)
            Prover(shop, search, self._offers, goal).bound_roughly(budget)

    def _pack(self) -> None:
        """A long anneal has nothing to show until it ends, so a short one goes first."""
        search, budget, many = self._search, self._budget, self._runs > _MANY_RUNS
        if many and budget.remaining > 5 * _FIRST_PACKING_SECONDS:
            self._improver.pack(
                budget.share(at_most=_FIRST_PACKING_SECONDS), lambda: search.finished
            )
        if many or self._shop.by_makespan or not search.unmet_is_least:
            self._improver.pack(budget.share(0.7), lambda: search.finished)

    def _try_single_runs(self, budget: Budget) -> None:
        """The models see couplings far better where each task runs once, so look there first."""
        search, problem = self._search, self._search.problem
        repeats = not self._shop.by_makespan and problem.plant.max_runs != 1
        if repeats and problem.plant.couplings and self._runs <= _MANY_RUNS and not search.finished:
            narrower = replace(problem, plant=replace(problem.plant, max_runs=1))
            trial = Search(narrower, budget, search.options)
            _Solve(trial).run()
            if trial.best:
                search.offer(trial.best.activities)

    def _settle_orders(self) -> Goal:
        """The least shortfall and lateness, as limits for the objective."""
        shop, search = self._shop, self._search
        least_short = self._settle(Goal(Aim.SHORTFALL), self._budget.share(0.6))
        if search.best is None:
            return Goal(Aim.OBJECTIVE)
        shortfall = search.best.shortfall
        if not least_short:
            # A schedule that is less short may be later, and a bound must hold for it too.
            return Goal(Aim.OBJECTIVE, shortfall)
        self._settle(Goal(Aim.LATENESS, shortfall), self._budget.share(0.7))
        return Goal(Aim.OBJECTIVE, shortfall, search.best.lateness_h if shop.dues else inf)

    def _settle(self, goal: Goal, budget: Budget) -> bool:
        prover = Prover(self._shop, self._search, self._offers, goal)

        def done() -> bool:
            prover.publish()
            return prover.settled or budget.spent or self._search.finished

        while not done() and prover.has_work:
            self._beside_improver(lambda: prover.step(budget), budget, done)
        if goal.aim is not Aim.OBJECTIVE:
            self._improve(budget, patience=30, stop=done)
        done()
        return prover.settled

    def _beside_improver(
        self, work: Callable[[], None], budget: Budget, done: Callable[[], bool]
    ) -> None:
        """The local search has the second core while a model is solved, or else a turn after it."""
        if budget.threads > 1:
            with ThreadPoolExecutor(1) as executor:
                solving = executor.submit(work)
                if wait([solving], _QUICK_SECONDS).not_done:
                    self._improve(budget, patience=100, stop=solving.done)
                solving.result()
            return
        began = monotonic()
        work()
        if (seconds := monotonic() - began) > _QUICK_SECONDS:
            turn = seconds if self._shop.has_moments else seconds / 4
            self._improve(budget.share(0.5, at_most=turn), patience=10, stop=done)

    def _improve(
        self, budget: Budget, patience: float, stop: Callable[[], bool] = lambda: False
    ) -> None:
        self._improver.run(budget, patience, lambda: stop() or self._search.finished)

    def _steady(self, budget: Budget) -> None:
        self._improver.run(budget.share(0.5), 3, lambda: False)
        steady(self._shop, self._search, self._offers, budget)

    def _drop_needless_cleans(self) -> None:
        """A clean in idle time costs the objective nothing, so no model minds it."""
        search = self._search
        for work in search.best.activities if search.best else ():
            if search.best and work.kind is Kind.CLEAN and not self._budget.spent:
                search.offer(other for other in search.best.activities if other != work)
