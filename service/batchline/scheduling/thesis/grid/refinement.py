"""Chooses the horizon and the grids for the discrete model."""

from collections.abc import Iterator
from functools import partial
from math import inf

from batchline.plant.faults import Fault, InvalidInputError
from batchline.plant.schedule_problem import Objective
from batchline.scheduling.thesis.attempts import Attempts
from batchline.scheduling.thesis.grid.lateness import prove_least_lateness
from batchline.scheduling.thesis.grid.search import GridSearch
from batchline.scheduling.thesis.grid.times import (
    MOST_DERIVED_POINTS,
    MOST_POINTS,
    Grid,
    exact_grid,
    rounded_grid,
    rounding_steps,
)
from batchline.scheduling.threads import side_by_side
from batchline.solver.budget import Budget

_MOST_DOUBLINGS = 6
_ROUNDING_ALLOWANCE = 1.25
_QUICK_EXACT_SLOTS = 1_500
_QUICK_SLOTS = 600
"""A model this small usually gives a good schedule within the first try's time."""
_MOST_SLOTS_AT_ONCE = 12_000
_FIRST_TRY_SECONDS = 1.0


def first_grid_search(attempts: Attempts, budget: Budget) -> GridSearch:
    """Search quickly, doubling a makespan's horizon for as long as that may meet more orders."""
    horizon_h, search = attempts.first_horizon_h(), attempts.search
    kept = _quick_search(attempts, horizon_h, budget)
    if kept.exhausted:
        prove_least_lateness(attempts, kept.grid, budget.share(0.3))
    for _ in range(_MOST_DOUBLINGS):
        if attempts.over or search.unmet_is_least or horizon_h >= attempts.problem.horizon_h:
            break
        if attempts.unmet[0] == 0 and not kept.exhausted:
            break
        horizon_h, before = 2 * horizon_h, attempts.unmet
        longer = _quick_search(attempts, horizon_h, budget)
        if attempts.unmet >= before and attempts.unmet[0] < inf and not longer.exhausted:
            break
        kept = longer
    return kept


def search_grids(attempts: Attempts, first: GridSearch, budget: Budget) -> None:
    (_settle_exact_grid if first.grid.exact else _refine_grids)(attempts, first, budget)


def _settle_exact_grid(attempts: Attempts, first: GridSearch, budget: Budget) -> None:
    """One thread works on the proof while the other improves the schedule."""
    if not (first.exhausted or attempts.over):
        if first.grid.size <= _MOST_SLOTS_AT_ONCE:
            side_by_side(budget, partial(first.improve, patience=3), first.solve_whole)
        else:
            _improve(first, budget, patience=8)
    if first.exhausted:
        prove_least_lateness(attempts, first.grid, budget)


def _refine_grids(attempts: Attempts, first: GridSearch, budget: Budget) -> None:
    """Try ever finer grids while they help and there is time, then stay with the best one."""
    grids = _grids(attempts, first.grid.network.horizon_h)
    leader, fruitless = first, 0
    _improve(first, budget.share(0.2), patience=1)
    for grid in (grid for grid in grids if _is_finer(grid, first.grid)):
        expected_seconds = leader.rolling_seconds * grid.size / leader.grid.size
        if attempts.over or fruitless == 2 or expected_seconds >= budget.remaining:
            break
        before = attempts.search.best
        search = _begun(attempts, grid, budget.share(0.6))
        if grid.exact and grid.size <= _MOST_SLOTS_AT_ONCE:
            _settle_exact_grid(attempts, search, budget)
            return
        _improve(search, budget.share(0.4), patience=1)
        fruitless = fruitless + 1 if attempts.search.best is before else 0
        leader = leader if fruitless else search
    if leader.grid.exact:
        _settle_exact_grid(attempts, leader, budget)
    else:
        _improve(leader, budget, patience=4)


def _improve(search: GridSearch, budget: Budget, patience: int) -> None:
    improve = partial(search.improve, patience=patience)
    if budget.threads > 1:
        side_by_side(budget, improve, partial(improve, seed=1))
    else:
        improve(budget)


def _quick_search(attempts: Attempts, horizon_h: float, budget: Budget) -> GridSearch:
    grids = list(_grids(attempts, horizon_h))
    attempts.retime_hint(grids[-1].network)
    grid = grids[-1] if grids[-1].exact and grids[-1].size <= _QUICK_EXACT_SLOTS else grids[0]
    return _begun(
        attempts,
        grid,
        budget.share(0.3 if horizon_h < attempts.problem.horizon_h else 0.5),
    )


def _begun(attempts: Attempts, grid: Grid, budget: Budget) -> GridSearch:
    search, best, problem = GridSearch(attempts, grid), attempts.search.best, attempts.problem
    if problem.hint or grid.exact or problem.objective is Objective.MAKESPAN:
        search.start_near([*problem.hint, *(best.activities if best else ())], budget.share(0.3))
    if grid.size <= (_QUICK_EXACT_SLOTS if grid.exact else _QUICK_SLOTS):
        search.solve_whole(budget.share(at_most=_FIRST_TRY_SECONDS))
    if grid.size > _QUICK_SLOTS:
        search.roll_forward(budget)
    return search


def _grids(attempts: Attempts, horizon_h: float) -> Iterator[Grid]:
    """From coarse to fine. None is finer than one that loses nothing."""
    network = attempts.network(horizon_h)
    given_h = attempts.search.options.grid_step_h
    steps = rounding_steps(network, MOST_DERIVED_POINTS)
    if given_h is None:
        exact = exact_grid(network, MOST_DERIVED_POINTS)
    elif network.horizon_h / given_h <= MOST_POINTS:
        exact = exact_grid(network, MOST_POINTS, given_h)
        multiples = {round(step_h / given_h) for step_h in steps} - {0, 1}
        steps = [given_h * count for count in sorted({1, *multiples}, reverse=True)]
    else:
        message = f"gives over {MOST_POINTS:,} points in {network.horizon_h:g} h; lengthen it"
        raise InvalidInputError([Fault("options.grid_step", message)])
    if attempts.problem.objective is Objective.MAKESPAN and attempts.hopes_for_all:
        # Re-timing wins back what rounding adds, and then holds the true horizon.
        network = attempts.network(horizon_h * _ROUNDING_ALLOWANCE, _ROUNDING_ALLOWANCE)
    for step_h in steps:
        grid = rounded_grid(network, step_h)
        if exact and len(exact.times) <= 1.5 * len(grid.times):
            break
        yield grid
    if exact:
        yield exact


def _is_finer(grid: Grid, other: Grid) -> bool:
    return grid.exact or grid.step_h < other.step_h
