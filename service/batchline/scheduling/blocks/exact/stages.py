"""Asks the timed model for less shortfall, then less lateness, makespan and movement."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, floor, inf

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import LinearExprT

from batchline.scheduling.blocks.exact.integers import TICKS_PER_H, ticks_down, ticks_up
from batchline.scheduling.blocks.exact.model import TimedModel
from batchline.scheduling.blocks.exact.orders import SHORTFALL_STEPS
from batchline.scheduling.blocks.exact.solving import new_solver, solve_until
from batchline.scheduling.blocks.incumbent import UNMET_STEP, Incumbent
from batchline.solver.budget import Budget
from batchline.verify.appraisal import Appraisal

_MAKESPAN_STEP_H = 8e-5
"""A smaller gain counts as a tie."""

_ROUNDED = 2e-5
"""What the best schedule may owe to rounded sizes, in its shortfall or lateness."""

_MOVEMENT_STEP_H = 0.01
_WEIGHT_STEPS = 1_000


@dataclass(frozen=True)
class _Goal:
    """An objective whose value is `offset` plus `scale` times the model's expression."""

    expression: LinearExprT
    figure: Callable[[Appraisal], float]
    step: float
    prove: Callable[[float], None]
    scale: float = 1 / TICKS_PER_H
    offset: float = 0.0

    def below(self, value: float) -> int:
        return floor((value - self.step - self.offset) / self.scale)


class Stages:
    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent, self._search, self._line = incumbent, incumbent.search, incumbent.line
        self._is_stuck = False
        self._settled = False
        """No schedule as good as the best moves less."""

    def advance(self, budget: Budget) -> bool:
        """Go on with the first open question until the budget is spent. True if none is left."""
        while not (budget.spent or self._incumbent.is_done or self._is_stuck):
            stage = self._next_stage()
            if stage is None:
                return True
            stage(budget)
        return False

    def steady(self, budget: Budget) -> None:
        """Look for a schedule that is as good and moves less."""
        while not (budget.spent or self._settled):
            self._least_movement(budget)

    def _next_stage(self) -> Callable[[Budget], None] | None:
        best, (shortfall, lateness_h) = self._search.best, self._incumbent.least_unmet
        if best is None or best.shortfall > shortfall + UNMET_STEP:
            return self._least_shortfall
        if best.lateness_h > lateness_h + UNMET_STEP:
            return self._least_lateness
        if self._line.problem.stability_weight and self._line.problem.hint:
            return None if self._settled else self._least_movement
        return None if self._incumbent.is_shortest else self._least_makespan

    def _least_shortfall(self, budget: Budget) -> None:
        line, incumbent = self._line, self._incumbent
        if incumbent.may_be_in_full:
            timed = TimedModel(line, in_full=True)
            goal = _Goal(0, lambda best: best.shortfall, 0.0, lambda _: None)
            if self._solve(timed, goal, budget.share(0.5), cutoff=False) == cp_model.INFEASIBLE:
                incumbent.may_be_in_full = False
            if self._next_stage() != self._least_shortfall:
                return
        timed = TimedModel(line, in_full=False)
        scale = (line.wanted or 1.0) / SHORTFALL_STEPS
        goal = _Goal(
            timed.shortfall,
            lambda best: best.shortfall,
            UNMET_STEP,
            incumbent.prove_shortfall,
            scale,
            line.beyond_reach,
        )
        if self._solve(timed, goal, budget) == cp_model.INFEASIBLE and not self._search.best:
            self._search.prove_infeasible(
                "no schedule has room for the maintenance, cleans and changeovers around the "
                "pinned work; "
                "widen a window or unpin some work"
            )

    def _least_lateness(self, budget: Budget) -> None:
        assert self._search.best is not None
        timed, offset = self._as_complete(self._search.best), self._line.stock_lateness_h
        prove = self._incumbent.prove_lateness
        goal = _Goal(timed.lateness, lambda best: best.lateness_h, UNMET_STEP, prove, offset=offset)
        self._solve(timed, goal, budget)

    def _least_makespan(self, budget: Budget) -> None:
        best, search = self._search.best, self._search
        assert best is not None
        timed = self._as_punctual(best, best.makespan_h)
        timed.model.add(timed.makespan >= ticks_down((search.bound or 0.0) - _MAKESPAN_STEP_H * 2))

        def prove(value: float) -> None:
            search.prove_bound(value, *best.unmet)

        self._solve(
            timed, _Goal(timed.makespan, lambda a: a.makespan_h, _MAKESPAN_STEP_H, prove), budget
        )

    def _least_movement(self, budget: Budget) -> None:
        best, weight = self._search.best, self._line.problem.stability_weight
        assert best is not None
        timed = self._as_punctual(best, best.makespan_h + weight * best.movement_h + 1e-6)
        shares = (1 / (1 + weight), weight / (1 + weight)) if weight else (0.0, 1.0)
        makespan, movement = (ceil(share * _WEIGHT_STEPS) for share in shares)
        goal = _Goal(
            makespan * timed.makespan + movement * timed.movement(),
            lambda a: (makespan * a.makespan_h + movement * a.movement_h) / _WEIGHT_STEPS,
            _MOVEMENT_STEP_H * shares[1],
            lambda _: None,
            scale=1 / (TICKS_PER_H * _WEIGHT_STEPS),
        )
        self._settled = self._solve(timed, goal, budget) in (cp_model.OPTIMAL, cp_model.INFEASIBLE)

    def _as_complete(self, best: Appraisal, end_by_h: float = inf) -> TimedModel:
        line = self._line
        short = best.shortfall - line.beyond_reach
        timed = TimedModel(line, short <= UNMET_STEP, end_by_h)
        if short > UNMET_STEP:
            timed.model.add(
                timed.shortfall <= ceil((short + _ROUNDED) / line.wanted * SHORTFALL_STEPS)
            )
        return timed

    def _as_punctual(self, best: Appraisal, end_by_h: float) -> TimedModel:
        timed = self._as_complete(best, end_by_h)
        late_h = best.lateness_h - self._line.stock_lateness_h
        timed.model.add(timed.lateness <= ticks_up(late_h + _unseen_lateness_h(best) + _ROUNDED))
        return timed

    def _solve(
        self, timed: TimedModel, goal: _Goal, budget: Budget, cutoff: bool = True
    ) -> cp_model.CpSolverStatus:
        """Offer each better schedule found, and prove what the solver has shown."""
        best = self._search.best
        limit = goal.figure(best) if best and cutoff else inf
        if limit < inf:
            timed.model.add(goal.expression <= goal.below(limit))
        timed.model.minimize(goal.expression)
        solver = new_solver(budget, self._search.options.seed, goal.step / goal.scale / 2)
        offers, incumbent = _Offers(timed, self._incumbent), self._incumbent
        status = solve_until(
            solver, timed.model, offers, lambda: incumbent.is_done or offers.outdone
        )
        bound = limit
        if status != cp_model.INFEASIBLE:
            bound = min(limit, goal.offset + goal.scale * solver.best_objective_bound)
        best = self._search.best
        if status == cp_model.OPTIMAL and best:
            # The model rounds in its own favour, so its optimum is a little below the true one.
            if goal.figure(best) - bound <= timed.rounding + goal.step:
                bound = goal.figure(best)
            elif cutoff:
                self._search.note("the timed model's best schedule fits only by rounding")
                self._is_stuck = True
        if bound < inf:
            goal.prove(bound)
        return status


def _unseen_lateness_h(best: Appraisal) -> float:
    """What the verifier lets pass as rounding."""
    late = (each for each in best.deliveries if each.quantity and not each.lateness_h)
    return sum(max(0.0, each.ready_h - each.order.due_h) for each in late)


class _Offers(cp_model.CpSolverSolutionCallback):
    def __init__(self, timed: TimedModel, incumbent: Incumbent) -> None:
        super().__init__()
        self._timed, self._incumbent = timed, incumbent
        self.outdone = False
        """The solver would creep to the sizes that polishing has found, so it starts afresh."""

    def on_solution_callback(self) -> None:
        search = self._incumbent.search
        before = search.best
        self._incumbent.offer_draft(self._timed.draft(self))
        self.outdone |= self._timed.is_sized and search.best is not before
