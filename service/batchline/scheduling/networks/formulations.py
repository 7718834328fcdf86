"""The formulations that take any plant, and the choice among them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from batchline.plant.schedule_problem import Objective, ScheduleProblem
from batchline.scheduling.networks.attempts import AGGREGATE, CONTINUOUS, DISCRETE, Attempts
from batchline.scheduling.networks.dispatching.search import DispatchSearch
from batchline.scheduling.networks.engines import OutOfTimeError
from batchline.scheduling.networks.grid.refinement import first_grid_search, search_grids
from batchline.scheduling.networks.points.search import PointSearch
from batchline.scheduling.networks.threads import side_by_side
from batchline.scheduling.search import Search
from batchline.solver.budget import Budget

_FEW_RUNS = 30
_MANY_RUNS = 100
_WIDE_GAP = 0.25
_MOST_FIRST_POINTS = 12
_DISPATCH_SECONDS_A_RUN = 0.004


@dataclass(frozen=True)
class NetworkFormulation:
    name: str
    method: Callable[[Attempts], None]

    def refusal(self, problem: ScheduleProblem) -> str | None:
        """Each of them carries every rule."""
        return None

    def solve(self, search: Search) -> None:
        attempts = Attempts(search)
        with suppress(OutOfTimeError):
            self.method(attempts)
        attempts.close()


def _on_grids(attempts: Attempts, with_event_points: bool = False) -> None:
    """A dispatched schedule comes first. Grids improve on it, beside whatever else suits."""
    runs = sum(attempts.capacity.runs.values()) if attempts.capacity else 0
    dispatching = DispatchSearch(attempts, DISCRETE)
    dispatching.run(attempts.budget.share(0.1, at_most=runs * _DISPATCH_SECONDS_A_RUN))
    if runs > _FEW_RUNS and attempts.problem.objective is Objective.MAKESPAN:
        side_by_side(attempts.budget, dispatching.run, partial(_grids_alone, attempts))
        return
    if runs > _MANY_RUNS and (attempts.search.summary().gap or 0.0) > _WIDE_GAP:
        # Poor priorities spoil the whole horizon, which windows are slow to mend.
        dispatching.run(attempts.budget.share(0.1))
    first = first_grid_search(attempts, attempts.budget)
    finish = partial(search_grids, attempts, first)
    if with_event_points and not (first.grid.exact or attempts.over):
        points = PointSearch(attempts, CONTINUOUS, 2, max(2.0, attempts.budget.seconds / 4))
        best = attempts.search.best
        few = best is None or max(runs, len(best.activities)) <= _FEW_RUNS
        if few and points.fewest_points() <= _MOST_FIRST_POINTS:
            side_by_side(attempts.budget, points.run, finish)
            return
    finish(attempts.budget)


def _grids_alone(attempts: Attempts, budget: Budget) -> None:
    search_grids(attempts, first_grid_search(attempts, budget), budget)


def _on_event_points(method: str, attempts: Attempts) -> None:
    """Dispatching only steps in if the model leaves orders unmet, so that it stays a baseline."""
    search = attempts.search
    PointSearch(attempts, method).run(attempts.budget.share(0.9))
    if search.options.event_points is None and not search.unmet_is_least:
        DispatchSearch(attempts, method).run(attempts.budget)


NETWORK_FORMULATIONS = (
    NetworkFormulation(DISCRETE, _on_grids),
    NetworkFormulation(CONTINUOUS, partial(_on_event_points, CONTINUOUS)),
    NetworkFormulation(AGGREGATE, partial(_on_event_points, AGGREGATE)),
)
BEST_FOR_NETWORK = NetworkFormulation(DISCRETE, partial(_on_grids, with_event_points=True))
"""Starts on a grid, and reports `continuous` if event points find the best schedule."""
