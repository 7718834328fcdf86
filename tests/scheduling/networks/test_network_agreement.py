"""The formulations are independent enough to check one another."""

from functools import cache

import pytest

from batchline.scheduling.bounds.capacity import capacity_of
from batchline.solver.budget import Budget
from batchline.solver.status import Status
from tests.support.network_plants import searched
from tests.support.random_networks import is_valid, random_network, resumed

HORIZON_H = 4.0
SEEDS = range(16)


def quality(search):
    best = search.best
    return (*best.unmet, best.objective * search.problem.objective.sign)


@cache
def on_grid(seed):
    problem = random_network(seed, horizon_h=HORIZON_H)
    return problem, searched(problem, "discrete")


@pytest.mark.parametrize("formulation", ["continuous", "aggregate"])
@pytest.mark.parametrize("seed", SEEDS)
def test_event_points_agree_with_the_grid(seed, formulation):
    """With whole-hour data, a point for each hour is enough."""
    problem, grid = on_grid(seed)
    points = searched(problem, formulation, event_points=int(HORIZON_H) + 2)
    assert grid.summary().status is Status.OPTIMAL
    assert quality(points) == pytest.approx(quality(grid), abs=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_finer_grid_finds_nothing_better(seed):
    problem, grid = on_grid(seed)
    finer = searched(problem, "discrete", grid_step_h=0.5)
    assert quality(finer) == pytest.approx(quality(grid), abs=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_capacity_bound_never_passes_the_optimum(seed):
    problem, grid = on_grid(seed)
    shortfall, _, cost = quality(grid)
    assert capacity_of(problem, Budget(60)).least_shortfall <= shortfall + 1e-4
    assert capacity_of(problem, Budget(60), shortfall).least_cost <= cost + 1e-3


@pytest.mark.parametrize("seed", SEEDS)
def test_resuming_between_grid_points_is_no_worse_than_carrying_on(seed):
    problem, grid = on_grid(seed)
    later = resumed(problem, grid.best.activities, now_h=1.37)
    assert is_valid(later)
    search = searched(later)
    found = quality(search)
    carried_on = search.offer(search.problem.hint)
    assert search.summary().status is Status.OPTIMAL
    assert quality(search) == pytest.approx(found, abs=1e-3)
    if carried_on and (*carried_on.unmet, carried_on.objective * problem.objective.sign) <= found:
        assert search.best.movement_h == pytest.approx(0.0, abs=1e-3)
