"""How the thesis's models are put to work: by name, or as a prover beside the search."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

from batchline.scheduling.branching import OutOfTimeError
from batchline.scheduling.proofs import Level
from batchline.scheduling.thesis.attempts import CONTINUOUS, Attempts
from batchline.scheduling.thesis.grid.lateness import prove_least_lateness
from batchline.scheduling.thesis.grid.refinement import first_grid_search, search_grids
from batchline.scheduling.thesis.grid.search import GridSearch
from batchline.scheduling.thesis.grid.times import MOST_DERIVED_POINTS, exact_grid
from batchline.scheduling.thesis.points.search import PointSearch
from batchline.scheduling.threads import side_by_side
from batchline.solver.budget import Budget

_FEW_RUNS = 30
_MOST_FIRST_POINTS = 12
_SECONDS_A_NUMBER_OF_POINTS = 3.0
_MOST_SLOTS_TO_PROVE = 6_000


@contextmanager
def _attempting(attempts: Attempts) -> Iterator[None]:
    attempts.begin()
    with suppress(OutOfTimeError):
        yield
    attempts.close()


def on_grids(attempts: Attempts, with_event_points: bool = False) -> None:
    with _attempting(attempts):
        first = first_grid_search(attempts, attempts.budget)
        finish = partial(search_grids, attempts, first)
        if with_event_points and not (first.grid.exact or attempts.over):
            points, best = (
                PointSearch(attempts, CONTINUOUS, 2, _SECONDS_A_NUMBER_OF_POINTS),
                attempts.search.best,
            )
            few = best is None or len(best.activities) <= _FEW_RUNS
            if few and points.fewest_points() <= _MOST_FIRST_POINTS:
                side_by_side(attempts.budget, points.run, finish)
                return
        finish(attempts.budget)


def on_event_points(method: str, attempts: Attempts) -> None:
    with _attempting(attempts):
        PointSearch(attempts, method).run(attempts.budget.share(0.9))


class ExactGridProver:
    """Searches a grid that loses nothing, where there is a small one."""

    def __init__(self, attempts: Attempts) -> None:
        self._attempts = attempts
        self._searches: dict[float, GridSearch | None] = {}

    def advance(self, budget: Budget) -> bool:
        attempts, search = self._attempts, self._attempts.search
        grid_search = self._on(attempts.first_horizon_h())
        if grid_search and grid_search.exhausted and search.open_level is Level.LATENESS:
            prove_least_lateness(attempts, grid_search.grid, budget.share(0.5))
        if grid_search and grid_search.exhausted and search.open_level not in (None, Level.COST):
            grid_search = self._on(attempts.problem.horizon_h)
        if grid_search is None or grid_search.exhausted or search.finished:
            return False
        with suppress(OutOfTimeError):
            grid_search.solve_whole(budget)
        return True

    def _on(self, horizon_h: float) -> GridSearch | None:
        if horizon_h not in self._searches:
            grid = (
                exact_grid(self._attempts.network(horizon_h), MOST_DERIVED_POINTS)
                if horizon_h < float("inf")
                else None
            )
            is_small = grid is not None and grid.size <= _MOST_SLOTS_TO_PROVE
            self._searches[horizon_h] = (
                GridSearch(self._attempts, grid) if grid and is_small else None
            )
        return self._searches[horizon_h]
