"""What a planning method reports to. It keeps the best verified plan and what is proven."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from math import inf, isfinite

from batchline.planning.result import PlanResult
from batchline.plant.plan import Plan
from batchline.plant.plan_problem import PlanProblem
from batchline.solver.budget import Budget, Options
from batchline.solver.status import Status, Summary, indistinguishable, relative_gap
from batchline.verify.plan import verify_appraised
from batchline.verify.plan_appraisal import PlanAppraisal, Unmet, appraise_plan

_UNMET_TOLERANCE = 1e-4
_UNMET_RATIO = 1e-7


@dataclass(frozen=True)
class _CancellableBudget(Budget):
    is_done: Callable[[], bool] = bool

    @property
    def remaining(self) -> float:
        return 0.0 if self.is_done() else super().remaining


def until(budget: Budget, is_done: Callable[[], bool]) -> Budget:
    """The same budget, except that it and all its shares run out once `is_done` says so."""
    return _CancellableBudget(
        budget.seconds, budget.threads, budget.started, lambda: budget.spent or is_done()
    )


class PlanSearch:
    """Safe to use from several threads."""

    def __init__(
        self,
        problem: PlanProblem,
        budget: Budget,
        options: Options,
        on_progress: Callable[[], None] = lambda: None,
    ) -> None:
        self.problem = problem
        self.budget = until(budget, self._is_done)
        self.options = options
        self.best: PlanAppraisal | None = None
        self._on_progress = on_progress
        self._lock = threading.RLock()
        self._bounds: dict[Unmet, float] = {}
        self._least_unmet = Unmet()
        self._stopped = False
        self._notes: dict[str, None] = {}

    def offer(self, plan: Plan | None) -> None:
        """Keep a plan if there is one, it is better than the best, and it breaks no rule."""
        if plan is None:
            return
        appraisal = appraise_plan(self.problem, plan)
        if not is_better(appraisal, self.best) or verify_appraised(self.problem, appraisal):
            return
        with self._lock:
            if is_better(appraisal, self.best):
                self.best = appraisal
                self._on_progress()

    def prove_bound(self, profit: float, unmet: Unmet) -> None:
        """No plan that leaves at most `unmet` short has more profit."""
        with self._lock:
            if isfinite(profit) and profit < self._bounds.get(unmet, inf):
                self._bounds[unmet] = profit
                self._on_progress()

    def prove_unmet(self, unmet: Unmet) -> None:
        """No plan's shortfall sorts before this."""
        with self._lock:
            self._least_unmet = max(self._least_unmet, unmet)

    def note(self, text: str) -> None:
        """Name a restriction of the search. It is reported unless the plan is proven optimal."""
        self._notes[text] = None

    def stop(self) -> None:
        self._stopped = True

    @property
    def finished(self) -> bool:
        """Time is up, or the answer is as good as was asked."""
        return self.budget.spent

    def result(self) -> PlanResult:
        with self._lock:
            name, seconds, notes = self.options.formulation, self.budget.elapsed, list(self._notes)
            if self.best is None:
                return PlanResult(Summary(Status.NO_SOLUTION, name, seconds, notes=(*notes,)), None)
            if not self._unmet_is_least(self.best):
                notes.append("a plan with less shortfall has not been ruled out")
            proven = self._within_gap(0.0)
            summary = Summary(
                Status.OPTIMAL if proven else Status.FEASIBLE,
                name,
                seconds,
                self.best.profit,
                self._bound(self.best),
                () if proven else tuple(notes),
            )
            return PlanResult(summary, self.best)

    def _is_done(self) -> bool:
        return self._stopped or self._within_gap(self.options.target_gap)

    def _bound(self, best: PlanAppraisal) -> float | None:
        holding = [
            profit
            for unmet, profit in self._bounds.items()
            if all(_compare(mine, most) <= 0 for mine, most in zip(best.unmet, unmet, strict=True))
            # A verified plan that beats a bound disproves it.
            and (profit >= best.profit or indistinguishable(best.profit, profit))
        ]
        return max(min(holding), best.profit) if holding else None

    def _unmet_is_least(self, best: PlanAppraisal) -> bool:
        return _compare_unmet(best.unmet, self._least_unmet) <= 0

    def _within_gap(self, gap: float) -> bool:
        with self._lock:
            if self.best is None or not self._unmet_is_least(self.best):
                return False
            bound = self._bound(self.best)
            return bound is not None and relative_gap(self.best.profit, bound) <= gap


def is_better(new: PlanAppraisal, old: PlanAppraisal | None) -> bool:
    """Least shortfall first, then most profit."""
    if old is None:
        return True
    if order := _compare_unmet(new.unmet, old.unmet):
        return order < 0
    return new.profit > old.profit + 1e-9 * max(1.0, abs(old.profit))


def _compare_unmet(first: Unmet, second: Unmet) -> int:
    return _compare(first.firm, second.firm) or _compare(first.safety, second.safety)


def _compare(first: float, second: float) -> int:
    if abs(first - second) <= _UNMET_TOLERANCE + _UNMET_RATIO * min(first, second):
        return 0
    return -1 if first < second else 1
