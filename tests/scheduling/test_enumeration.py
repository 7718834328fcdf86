"""The engine, and each prover alone, against a listing of every schedule.

The listings make each order in one run, so they are the optimum only under `max_runs` of 1.
"""

from functools import cache

import pytest

from batchline.scheduling.bounds.assignment.prover import AssignmentProver
from batchline.scheduling.bounds.line.block_model.bounding import Bounding
from batchline.scheduling.bounds.line.findings import Findings
from batchline.scheduling.bounds.line.line import Line
from batchline.scheduling.formulations import formulation_named
from batchline.scheduling.prepare.allowance import Allowance
from batchline.scheduling.prepare.workload import workload_of
from batchline.scheduling.proofs import Level, Limits
from tests.support.line_enumeration import best_by_enumeration
from tests.support.line_plants import small_plant
from tests.support.parallel_plants import whole_hour_plant
from tests.support.parallel_search import best_complete
from tests.support.solving import near, outcome, proven, searching, solved, with_max_runs

LATEST_H = 10


@cache
def case(seed):
    problem = with_max_runs(small_plant(seed, most_orders=5), 1)
    return problem, best_by_enumeration(problem)


def recorded_bounds(search):
    """Fills with each (level, value, limits) that is proven, even if it is dropped later."""
    bounds, prove = [], search.prove

    def record(level, value, among=None):
        bounds.append((level, value, among or Limits()))
        prove(level, value, among)

    search.prove = record
    return bounds


def assert_none_passes(bounds, lateness_h, makespan_h):
    optimum = (0.0, lateness_h, 0, makespan_h)
    for level, value, among in bounds:
        if all(own <= limit for own, limit in zip(optimum, among, strict=False)):
            assert value <= optimum[level] + 1e-4, (level, among)


def assert_is_optimum(search, bounds, lateness_h, makespan_h):
    assert (*search.best.unmet, search.best.makespan_h) == near(0, lateness_h, makespan_h)
    assert search.proven
    assert_none_passes(bounds, lateness_h, makespan_h)


@pytest.mark.parametrize("seed", range(120))
def test_a_line_equals_enumeration_and_no_bound_passes_it(seed):
    problem, best = case(seed)
    with searching(problem) as (search, _):
        bounds = recorded_bounds(search)
        formulation_named("auto", search.problem)(search)
    assert_is_optimum(search, bounds, *best)


@pytest.mark.parametrize("seed", range(12))
def test_a_line_that_may_split_does_so_only_to_be_less_late(seed):
    problem, (lateness_h, makespan_h) = case(seed)
    result = solved(with_max_runs(problem, None), work=0.3)
    if result.schedule.figures.extra_runs:
        assert result.schedule.figures.shortfall == 0
        assert result.schedule.figures.lateness_h < lateness_h - 1e-3
    else:
        assert outcome(result) == near(0, lateness_h, makespan_h)


@pytest.mark.parametrize("seed", range(10))
def test_the_assignment_models_alone_equal_enumeration(seed):
    problem, best = case(seed)
    with searching(problem) as (search, retimer):
        bounds, search.is_opening = recorded_bounds(search), False
        AssignmentProver(workload_of(search.problem), retimer).advance(search.budget)
    assert_is_optimum(search, bounds, *best)


@pytest.mark.parametrize("seed", range(40))
def test_the_block_model_alone_never_passes_enumeration(seed):
    problem, best = case(seed)
    with searching(problem) as (search, retimer):
        bounds = recorded_bounds(search)
        line = Line(Allowance(workload_of(search.problem), extra_runs=0, in_full=True))
        Bounding(Findings(retimer, line)).advance(search.budget)
    assert Level.COST in {level for level, _, _ in bounds}
    assert_none_passes(bounds, *best)


@pytest.mark.parametrize("seed", range(30))
def test_parallel_lines_equal_exhaustive_search(seed):
    problem = whole_hour_plant(seed)
    figures, listed = proven(problem).schedule.figures, best_complete(problem, LATEST_H)
    found = (round(figures.lateness_h, 3), round(figures.makespan_h, 3))
    stretched = figures.throughput > sum(order.quantity for order in problem.orders) + 1e-6
    if figures.shortfall:
        assert listed is None
    elif stretched or figures.makespan_h > LATEST_H:
        # The listing has no longer partner runs and no later schedules, so it can only be worse.
        assert listed is None or found <= listed
    else:
        assert found == listed
