"""Rounds a relaxation one count at a time, solving it again from the last basis after each."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from math import ceil, floor, inf
from statistics import fmean

from ortools.math_opt import callback_pb2, model_parameters_pb2, model_update_pb2
from ortools.math_opt import parameters_pb2 as parameters
from ortools.math_opt.core.python import solver as math_opt
from ortools.math_opt.result_pb2 import TERMINATION_REASON_OPTIMAL
from pybind11_abseil.status import StatusNotOk

from batchline.solver.budget import Budget
from batchline.solver.linear import Variable
from batchline.solver.mip import Model, Outcome

_WHOLE = 0.01
_SLIVER = 0.15
"""A fraction this small is rounded down first."""
_DOWN_RATIO = 4
"""Rounding down only moves a fraction elsewhere, so it must look this much cheaper."""
_SOLVES_PER_FRACTION = 1.2

Bounds = Mapping[Variable, tuple[float, float]]
Preference = Callable[[Variable, float], float]
"""Given a count and its fraction, how soon to round it: the highest goes first."""


class Dive:
    """For a model that maximises."""

    def __init__(self, model: Model, budget: Budget) -> None:
        relaxation = model.relaxation()
        self._budget = budget
        self._lower = list(relaxation.variables.lower_bounds)
        self._upper = list(relaxation.variables.upper_bounds)
        self._first_bounds = list(zip(self._lower, self._upper, strict=True))
        self.cutoff = -inf
        """A solution with no more than this objective is a dead end."""
        self._solver = math_opt.new(
            parameters.SOLVER_TYPE_GLOP, relaxation, parameters.SolverInitializerProto()
        )
        self._solve_seconds = 0.0
        self._costs: list[float] = []
        self.outcome = self._solve()
        """The latest solution. None if the relaxation has none, or time ran out."""
        self._solve_seconds = 0.0  # The first solve says little about the later ones.

    def round(
        self, counts: Sequence[Variable], preference: Preference, pace: Budget, sure: float = 1.0
    ) -> bool:
        """Make these counts whole and fix them. False at a dead end, or when time is up.

        Fractions of `sure` or more go up together, and so do more of them if `pace` demands it.
        """
        self._costs = []
        while (before := self.outcome) and before.objective > self.cutoff:
            values = ((count, before.value(count) % 1) for count in counts)
            fractions = {count: part for count, part in values if _WHOLE < part < 1 - _WHOLE}
            if not fractions:
                whole = {count: round(before.value(count)) for count in counts}
                return self._try({count: (value, value) for count, value in whole.items()})
            ranked = sorted(fractions, key=lambda count: -preference(count, fractions[count]))
            needed_seconds = self._solve_seconds * _SOLVES_PER_FRACTION * len(fractions)
            haste = needed_seconds / max(pace.remaining, 1e-3)
            likely = [count for count in ranked[: ceil(haste)] if fractions[count] > 0.5]
            together = {*likely, *(count for count in ranked if fractions[count] >= sure)}
            if len(together) > 1 and self._try({c: self._up(c, before) for c in together}):
                continue
            if not self._branch(ranked[0], before, may_doubt=haste < 1):
                break
        return False

    def reopen(
        self, solution: Outcome, fixed: Iterable[Variable], free: Iterable[Variable]
    ) -> None:
        """Go back to a solution, to round some of its counts again."""
        whole = {count: round(solution.value(count)) for count in fixed}
        self._bound({count: (value, value) for count, value in whole.items()})
        self._bound({count: self._first_bounds[count.index] for count in free})
        self.outcome = self._solve()

    def _up(self, count: Variable, outcome: Outcome) -> tuple[float, float]:
        return floor(outcome.value(count)) + 1, self._upper[count.index]

    def _branch(self, count: Variable, before: Outcome, may_doubt: bool) -> bool:
        """Round up; if that costs more than it has on average, try rounding down too."""
        down = self._lower[count.index], floor(before.value(count))
        up = self._up(count, before)
        if before.value(count) % 1 < _SLIVER and self._try({count: down}):
            return True
        if not self._try({count: up}):
            return self._try({count: down})
        cost = before.objective - (self.outcome or before).objective
        self._costs.append(cost)
        if may_doubt and cost > fmean(self._costs):
            self._bound({count: down})
            lowered = self._solve()
            if lowered and (before.objective - lowered.objective) * _DOWN_RATIO < cost:
                self.outcome = lowered
            else:
                self._bound({count: up})
        return True

    def _try(self, bounds: Bounds) -> bool:
        """Set these bounds, unless they leave no solution."""
        earlier = {count: (self._lower[count.index], self._upper[count.index]) for count in bounds}
        self._bound(bounds)
        if (outcome := self._solve()) is None:
            self._bound(earlier)
        else:
            self.outcome = outcome
        return outcome is not None

    def _bound(self, bounds: Bounds) -> None:
        update = model_update_pb2.ModelUpdateProto()
        changes = update.variable_updates
        for count in sorted(bounds, key=lambda count: count.index):
            index = count.index
            self._lower[index], self._upper[index] = bounds[count]
            for side, limits in (
                (changes.lower_bounds, self._lower),
                (changes.upper_bounds, self._upper),
            ):
                side.ids.append(index)
                side.values.append(limits[index])
        self._solver.update(update)

    def _solve(self) -> Outcome | None:
        if self._budget.spent:
            return None
        # Presolve would throw the last basis away.
        settings = parameters.SolveParametersProto(
            lp_algorithm=parameters.LP_ALGORITHM_DUAL_SIMPLEX, presolve=parameters.EMPHASIS_OFF
        )
        settings.time_limit.FromNanoseconds(int(self._budget.remaining * 1e9))
        wanted = model_parameters_pb2.ModelSolveParametersProto()
        wanted.dual_values_filter.filter_by_ids = wanted.reduced_costs_filter.filter_by_ids = True
        callbacks = callback_pb2.CallbackRegistrationProto()
        began = self._budget.elapsed
        try:
            result = self._solver.solve(settings, wanted, None, callbacks, None, None)
        except StatusNotOk:  # Numerical trouble ends this dive, not the search.
            return None
        self._solve_seconds += 0.2 * (self._budget.elapsed - began - self._solve_seconds)
        if result.termination.reason != TERMINATION_REASON_OPTIMAL:
            return None
        found = result.solutions[0].primal_solution
        values = list(found.variable_values.values)
        return Outcome(True, False, found.objective_value, found.objective_value, values)
