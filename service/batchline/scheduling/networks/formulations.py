"""The formulations that take any plant, and the choice among them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from batchline.plant.schedule_problem import ScheduleProblem
from batchline.scheduling.networks.attempts import Attempts, side_by_side
from batchline.scheduling.networks.continuous import AGGREGATE, CONTINUOUS, PointSearch
from batchline.scheduling.networks.discrete import first_schedule, refine_grids, settle_exact_grid
from batchline.scheduling.networks.grid_search import DISCRETE
from batchline.scheduling.search import Search

_MOST_RUNS_FOR_EVENT_POINTS = 30
_MOST_FIRST_POINTS = 12


@dataclass(frozen=True)
class NetworkFormulation:
    name: str
    method: Callable[[Attempts], None]

    def refusal(self, problem: ScheduleProblem) -> str | None:
        """Each of them carries every rule."""
        return None

    def solve(self, search: Search) -> None:
        attempts = Attempts(search)
        self.method(attempts)
        attempts.close()


def _on_grids(attempts: Attempts, with_event_points: bool = False) -> None:
    first = first_schedule(attempts)
    if first.grid.exact and (attempts.search.best or not with_event_points):
        settle_exact_grid(attempts, first, attempts.budget)
    elif with_event_points and (points := _affordable_event_points(attempts)):
        side_by_side(attempts.budget, points.run, partial(refine_grids, attempts, first))
    else:
        refine_grids(attempts, first, attempts.budget)


def _affordable_event_points(attempts: Attempts) -> PointSearch | None:
    """They lose nothing to rounding, but only finish with a few dozen runs."""
    best, capacity = attempts.search.best, attempts.capacity
    if attempts.over:
        return None
    points = PointSearch(attempts, CONTINUOUS, 2, max(2.0, attempts.budget.seconds / 4))
    runs = len(best.activities) if best else 0
    planned = sum(capacity.runs.values()) if capacity else 0
    small = max(runs, planned) <= _MOST_RUNS_FOR_EVENT_POINTS
    return (
        points if best is None or (small and points.fewest_points() <= _MOST_FIRST_POINTS) else None
    )


def _on_event_points(method: str, attempts: Attempts) -> None:
    PointSearch(attempts, method).run(attempts.budget)


NETWORK_FORMULATIONS = (
    NetworkFormulation(DISCRETE, _on_grids),
    NetworkFormulation(CONTINUOUS, partial(_on_event_points, CONTINUOUS)),
    NetworkFormulation(AGGREGATE, partial(_on_event_points, AGGREGATE)),
)
BEST_FOR_NETWORK = NetworkFormulation(DISCRETE, partial(_on_grids, with_event_points=True))
"""Starts on a grid, and reports `continuous` if event points find the best schedule."""
