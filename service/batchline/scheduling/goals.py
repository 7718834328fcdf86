"""What a schedule is judged by, and solving a model for each of those things in turn."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from batchline.plant.activity import QUANTITY_TOLERANCE
from batchline.plant.schedule_problem import Objective
from batchline.scheduling.branching import Hint, solve_mip
from batchline.scheduling.prepare.network.jobs import EPSILON
from batchline.scheduling.prepare.network.network import Network
from batchline.solver.budget import Budget, Options
from batchline.solver.linear import NOTHING, Expression, Linear, Variable, total
from batchline.solver.mip import Model, Outcome

_SLACK = 5e-6
_TIDY_SECONDS = 0.5
_LEAST_MOVEMENT_SECONDS = 1.0


@dataclass(frozen=True)
class Goals:
    """All to be minimised: shortfall, lateness, extra runs, cost and movement, in that order."""

    shortfall: Expression
    lateness: Expression
    cost: Expression
    movement: Expression
    extra_runs: Expression = NOTHING


def objective_cost(
    network: Network,
    made: Mapping[str, Expression],
    taken: Mapping[str, Expression],
    makespan: Callable[[], Linear],
) -> Expression:
    """(3.17), (3.74), (3.75) or profit, signed so that less is better."""
    problem, arrivals = network.problem, network.arrivals
    if problem.objective.makes_to_order:
        return total([makespan()])
    if problem.objective is Objective.THROUGHPUT:
        held = sum(
            lot.quantity for lot in problem.opening.held if lot.material in problem.orders_for
        )
        coming = sum(a.quantity for name in problem.orders_for for a in arrivals[name] if a.unit)
        return -total([coming - held, *(made[name] for name in problem.orders_for)])
    return -total(
        (made[name] - taken[name] + sum(a.quantity for a in arrivals[name])) * material.price
        for name, material in network.plant.material.items()
        if material.price
    )


class Score(NamedTuple):
    shortfall: float
    lateness_h: float
    extra_runs: float
    cost: float
    """With the price of movement."""
    movement_h: float

    @property
    def meets_every_order(self) -> bool:
        return self.shortfall < QUANTITY_TOLERANCE

    def beats(self, other: "Score") -> bool:
        for mine, theirs in zip(self, other, strict=True):
            if abs(mine - theirs) > max(1e-4, EPSILON * min(abs(mine), abs(theirs))):
                return mine < theirs
        return False


class Ranked:
    """Minimises each goal without giving up anything on those before it. It uses the model up."""

    def __init__(
        self, model: Model, goals: Goals, weight: float, options: Options, linear: bool = False
    ) -> None:
        self.outcome: Outcome | None = None
        self.infeasible = False
        self.complete = True
        """Every solve ran to its end."""
        self.least_shortfall = 0.0
        self.least_lateness_h = 0.0
        self.least_extra_runs = 0.0
        self.least_cost = -inf
        """Each holds among the model's schedules that are no worse at the goals before it."""
        self._model = model
        self._goals = goals
        self._weight = weight
        self._options = options
        self._linear = linear
        self._hint: Hint | None = None

    @property
    def score(self) -> Score | None:
        if self.outcome is None:
            return None
        goals, value = self._goals, self.outcome.value
        moved_h = value(goals.movement)
        cost = value(goals.cost) + self._weight * moved_h
        return Score(
            value(goals.shortfall), value(goals.lateness), value(goals.extra_runs), cost, moved_h
        )

    def solve(self, budget: Budget, hint: Hint | None = None, hopeful: bool = False) -> None:
        """A `hopeful` solve first insists on every order in full, which is far quicker."""
        goals, self._hint = self._goals, hint
        if not (hopeful and self._solve_in_full(budget)):
            self.least_shortfall = self._meet(goals.shortfall, budget)
            self._solve_timing(budget)
        if self.outcome is None:
            return
        if goals.movement.terms:
            self._stay_near_hint(budget)
        self._keep(goals.cost)

    def tidy(self, choices: Sequence[Variable], budget: Budget) -> None:
        """Leave out the runs and stops that achieve nothing."""
        if self.outcome is None:
            return
        for choice in choices:
            if not self.outcome.chosen(choice):
                self._model.set_bounds(choice, 0.0, 0.0)
        self.break_ties(total(choices), budget.share(at_most=_TIDY_SECONDS))

    def break_ties(self, goal: Expression, budget: Budget) -> None:
        """A further goal, on which no proof depends."""
        complete = self.complete
        self._minimise(goal, budget)
        self._keep(goal)
        self.complete = complete

    def _solve_in_full(self, budget: Budget) -> bool:
        if not self._goals.shortfall.terms:
            return False
        allowed = self._model.variable(0.0, 0.0)
        self._model.add(self._goals.shortfall <= allowed)
        self._solve_timing(budget.share(1.0 if self._hint else 0.7))
        if self.outcome is None:
            self._model.set_bounds(allowed, 0.0, inf)
            self.infeasible, self.complete = False, True
        return self.outcome is not None

    def _solve_timing(self, budget: Budget) -> None:
        self.least_lateness_h = self._meet(self._goals.lateness, budget)
        self.least_extra_runs = self._meet(self._goals.extra_runs, budget)
        self.least_cost = self._minimise(self._goals.cost, budget, self._options.target_gap)

    def _meet(self, unmet: Expression, budget: Budget) -> float:
        """Returns a lower bound."""
        if not unmet.terms:
            return unmet.constant
        met = self.outcome is not None and self.outcome.value(unmet) <= EPSILON
        least = 0.0 if met else self._minimise(unmet, budget.share(0.7))
        self._keep(unmet)
        return max(0.0, least)

    def _stay_near_hint(self, budget: Budget) -> None:
        goals = self._goals
        priced = goals.cost + goals.movement * self._weight
        if self._weight:
            self._minimise(priced, budget)
        self._keep(priced)
        seconds = _LEAST_MOVEMENT_SECONDS + budget.elapsed
        self.break_ties(goals.movement, budget.share(at_most=seconds))

    def _minimise(self, goal: Expression, budget: Budget, gap: float = 0.0) -> float:
        """Returns a lower bound on the goal."""
        if self.outcome is None and (self.infeasible or not self.complete):
            return -inf
        if budget.spent:
            self.complete = False
            return -inf
        self._model.minimise(goal)
        if self._linear:
            outcome = self._model.solve(budget.remaining)
        else:
            outcome = solve_mip(self._model, budget, gap, self._hint, self._options.seed)
        self.infeasible = outcome.infeasible and self.outcome is None
        self.complete &= outcome.optimal or self.infeasible
        if outcome.values is not None and (
            self.outcome is None
            or outcome.objective <= self.outcome.value(goal) + _slack(goal, outcome)
        ):
            self.outcome = outcome
            if not self._linear:
                self._hint = {Variable(index): value for index, value in enumerate(outcome.values)}
        return -inf if outcome.infeasible else outcome.bound

    def _keep(self, goal: Expression) -> None:
        if self.outcome is not None and goal.terms:
            slack = 0.0 if self._linear else _slack(goal, self.outcome)
            self._model.add(goal <= self.outcome.value(goal) + slack)


def _slack(goal: Expression, outcome: Outcome) -> float:
    """A solution may bend each constraint a little, so its value may be out of others' reach."""
    value = abs(outcome.value(goal))
    return 0.0 if value < 1e-9 else max(_SLACK, value * EPSILON / 10)
