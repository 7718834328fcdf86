"""What a formulation reports to. It keeps the best verified schedule and what is proven."""

import threading
from collections.abc import Callable, Iterable
from math import inf, isfinite
from typing import Protocol

from batchline.plant.activity import Activity
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.solver.budget import Budget, Options
from batchline.solver.status import Status, Summary, compare_unmet, indistinguishable, relative_gap
from batchline.verify.appraisal import Appraisal, appraise
from batchline.verify.schedule import verify_schedule
from batchline.verify.violation import Violation


class Formulation(Protocol):
    """A way to solve scheduling problems. It only sees valid problems that open at hour zero."""

    @property
    def name(self) -> str: ...

    def refusal(self, problem: ScheduleProblem) -> str | None:
        """The rule of this problem that it cannot express, or None if it can solve it."""

    def solve(self, search: "Search") -> None:
        """Offer schedules and proofs until the search is finished."""


class Search:
    """Safe to use from several threads."""

    def __init__(
        self,
        problem: ScheduleProblem,
        budget: Budget,
        options: Options | None = None,
        on_progress: Callable[["Search"], None] = lambda _: None,
    ) -> None:
        self.problem = problem
        self.budget = budget
        self.options = options or Options()
        self.formulation = self.options.formulation
        """The name to report: a method that runs several sets it to the one that decided."""
        self.best: Appraisal | None = None
        self.rejections: list[Violation] = []
        """Why the last invalid offer was refused."""
        self._on_progress = on_progress
        self._lock = threading.RLock()
        self._bounds: dict[tuple[float, float], float] = {}
        self._least_unmet = (0.0, 0.0)
        self._infeasible = False
        self._notes: dict[str, None] = {}

    def offer(self, activities: Iterable[Activity]) -> Appraisal | None:
        """Verify a schedule and keep it if it is the best. Returns None if it breaks a rule.

        Give the new runs, cleans and maintenance; the fixed work may be among them or left out.
        Downtime and changeovers are added later.
        """
        schedule = self._with_fixed_work(activities)
        if violations := verify_schedule(self.problem, schedule):
            self.rejections = violations
            return None
        appraisal = appraise(self.problem, schedule)
        with self._lock:
            if self.best is None or self._is_better(appraisal, self.best):
                self.best = appraisal
                self._on_progress(self)
        return appraisal

    def prove_bound(self, value: float, shortfall: float = inf, lateness_h: float = inf) -> None:
        """No schedule whose (shortfall, lateness) sorts at or before the given pair beats `value`.

        A model that insists on every order in full passes `shortfall=0`. The bound then counts
        only once the best schedule is that good too.
        """
        if not isfinite(value):
            return
        with self._lock:
            before = self.bound
            known = self._bounds.get((shortfall, lateness_h), -inf)
            self._bounds[shortfall, lateness_h] = max(known, value * self.problem.objective.sign)
            if self.bound != before:
                self._on_progress(self)

    def prove_unmet(self, shortfall: float, lateness_h: float = 0.0) -> None:
        """No schedule's (shortfall, lateness) sorts before this pair."""
        with self._lock:
            if compare_unmet((shortfall, lateness_h), self._least_unmet) > 0:
                self._least_unmet = (shortfall, lateness_h)

    def prove_infeasible(self, reason: str) -> None:
        """No schedule obeys the hard rules, whatever is left short."""
        self._infeasible = True
        self.note(reason)

    def note(self, text: str) -> None:
        """Name a restriction of the search. It is reported unless the result is proven optimal."""
        self._notes[text] = None

    @property
    def bound(self) -> float | None:
        with self._lock:
            if self.best is None:
                return None
            sign, objective = self.problem.objective.sign, self.best.objective
            holding = [
                value
                for unmet, value in self._bounds.items()
                if compare_unmet(self.best.unmet, unmet) <= 0
                # A verified schedule that beats a bound disproves it.
                and (value <= sign * objective or indistinguishable(objective, sign * value))
            ]
            return sign * min(max(holding), sign * objective) if holding else None

    @property
    def unmet_is_least(self) -> bool:
        return self.best is not None and compare_unmet(self.best.unmet, self._least_unmet) <= 0

    @property
    def proven(self) -> bool:
        return self._within_gap(0.0)

    @property
    def finished(self) -> bool:
        """Time is up, or the answer is as good as was asked."""
        return self.budget.spent or self._infeasible or self._within_gap(self.options.target_gap)

    def snapshot(self) -> tuple[Summary, Appraisal | None]:
        """The summary and the schedule that it describes."""
        with self._lock:
            return self.summary(), self.best

    def summary(self) -> Summary:
        with self._lock:
            notes = list(self._notes)
            if self.best is None:
                status = Status.INFEASIBLE if self._infeasible else Status.NO_SOLUTION
                return Summary(status, self.formulation, self.budget.elapsed, notes=tuple(notes))
            if not self.unmet_is_least:
                notes.append("a schedule with less shortfall or lateness has not been ruled out")
            return Summary(
                Status.OPTIMAL if self.proven else Status.FEASIBLE,
                self.formulation,
                self.budget.elapsed,
                self.best.objective,
                self.bound,
                () if self.proven else tuple(notes),
            )

    def _within_gap(self, gap: float) -> bool:
        with self._lock:
            bound = self.bound
            if self.best is None or bound is None or not self.unmet_is_least:
                return False
            return relative_gap(self.best.objective, bound) <= gap

    def _with_fixed_work(self, activities: Iterable[Activity]) -> tuple[Activity, ...]:
        new = (offered for offered in activities if not self.problem.fixed_as(offered))
        return (*self.problem.fixed, *new)

    def _is_better(self, new: Appraisal, old: Appraisal) -> bool:
        if order := compare_unmet(new.unmet, old.unmet):
            return order < 0
        sign, weight = self.problem.objective.sign, self.problem.stability_weight
        new_cost, old_cost = (sign * a.objective + weight * a.movement_h for a in (new, old))
        if not indistinguishable(new_cost, old_cost):
            return new_cost < old_cost
        if not indistinguishable(new.movement_h, old.movement_h):
            return new.movement_h < old.movement_h
        return len(new.activities) < len(old.activities)
