"""What a planning method reports to. It keeps the best verified plan and what is proven."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from math import inf, isfinite

from batchline.planning.result import PlanResult
from batchline.plant.plan import Plan
from batchline.plant.plan_problem import PlanProblem
from batchline.scheduling.proofs import Level, Limits, Proofs
from batchline.solver.budget import Budget, Options
from batchline.solver.status import Status, Summary, relative_gap
from batchline.verifier.plan import verify_appraised
from batchline.verifier.plan_appraisal import PlanAppraisal, Unmet, appraise_plan
from batchline.verifier.violation import Violation

_UNMET_TOLERANCE = 1e-4
_UNMET_RATIO = 1e-7
_FIRM, _SAFETY = Level.SHORTFALL, Level.LATENESS
"""Missing safety stock ranks where a schedule's lateness does."""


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
        verify: Callable[[PlanProblem, PlanAppraisal], list[Violation]] = verify_appraised,
        grace: Budget | None = None,
    ) -> None:
        self.problem = problem
        self.budget = until(budget, lambda: self._is_done)
        self.grace = grace or self.budget
        """For sizing the lots that were found within the budget."""
        self.options = options
        self.best: PlanAppraisal | None = None
        self._on_progress, self._verify = on_progress, verify
        self._lock = threading.RLock()
        self._proofs = Proofs()
        self._is_done = False
        self._notes: dict[str, None] = {}

    def rival(self) -> "PlanSearch":
        """A search that starts afresh, and passes on whatever betters this one's plan."""

        def pass_on() -> None:
            self.offer(rival.best.plan if rival.best else None)

        rival = PlanSearch(self.problem, self.budget, self.options, pass_on, self._verify)
        return rival

    def offer(self, plan: Plan | None, wins_ties: bool = False) -> bool:
        """Keep a plan if there is one, it is better than the best, and it breaks no rule."""
        if plan is None:
            return False
        appraisal = appraise_plan(self.problem, plan)

        def wins() -> bool:
            if wins_ties and self.best:
                return not is_better(self.best, appraisal)
            return is_better(appraisal, self.best)

        if not wins() or self._verify(self.problem, appraisal):
            return False
        with self._lock:
            if is_kept := wins():
                self.best = appraisal
                self._conclude()
            return is_kept

    def prove_bound(self, profit: float, unmet: Unmet) -> None:
        """No plan that leaves at most `unmet` short has more profit."""
        with self._lock:
            if isfinite(profit):
                self._proofs.add(Level.COST, -profit, Limits(*unmet))
                self._conclude()

    def prove_unmet(self, unmet: Unmet) -> None:
        """No plan's shortfall sorts before this."""
        with self._lock:
            self._proofs.add(_FIRM, unmet.firm, Limits())
            self._proofs.add(_SAFETY, unmet.safety, Limits(unmet.firm))
            self._conclude()

    def note(self, text: str) -> None:
        """Name a restriction of the search. It is reported unless the plan is proven optimal."""
        self._notes[text] = None

    def stop(self) -> None:
        self._is_done = True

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
            proven = self._within_gap(self.best, 0.0)
            least_short = min(self._proofs.least(_FIRM, Limits()), self.best.unmet.firm)
            summary = Summary(
                Status.OPTIMAL if proven else Status.FEASIBLE,
                name,
                seconds,
                self.best.profit,
                self._bound(self.best),
                () if proven else tuple(notes),
                least_short * self.problem.least_short_cost,
            )
            return PlanResult(summary, self.best)

    def _conclude(self) -> None:
        if self.best:
            self._proofs.drop_disproved((*self.best.unmet, 0.0, -self.best.profit))
            self._is_done |= self._within_gap(self.best, self.options.target_gap)
        self._on_progress()

    def _least(self, level: Level, best: PlanAppraisal) -> float:
        rivals = Limits(*(unmet * (1 - _UNMET_RATIO) for unmet in best.unmet))
        return self._proofs.least(level, rivals)

    def _bound(self, best: PlanAppraisal) -> float | None:
        bound = -self._least(Level.COST, best)
        return max(bound, best.profit) if bound < inf else None

    def _unmet_is_least(self, best: PlanAppraisal) -> bool:
        least = Unmet(self._least(_FIRM, best), self._least(_SAFETY, best))
        return _compare_unmet(best.unmet, least) <= 0

    def _within_gap(self, best: PlanAppraisal, gap: float) -> bool:
        bound = self._bound(best)
        is_near = bound is not None and relative_gap(best.profit, bound) <= gap
        return is_near and self._unmet_is_least(best)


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
