"""Each method for one line, against a search of every schedule."""

from functools import cache

import pytest

from batchline.scheduling.bounds.line.block_model.bounding import Bounding
from batchline.scheduling.bounds.line.exact.stages import Stages
from batchline.scheduling.bounds.line.formulation import BlocksFormulation
from batchline.scheduling.bounds.line.findings import Incumbent
from batchline.scheduling.bounds.line.line import Line
from batchline.scheduling.search import Search
from batchline.solver.budget import Budget
from tests.support.line_enumeration import best_by_enumeration
from tests.support.line_plants import small_plant


@cache
def case(seed):
    problem = small_plant(seed, most_orders=5)
    return problem, best_by_enumeration(problem)


def watched_search(problem):
    """A search, and each (lateness, bound) that it reports on the way."""
    reported = []

    def note(search):
        if search.bound is not None and not search.best.shortfall:
            reported.append((search.best.lateness_h, search.bound))

    return Search(problem, Budget(60, threads=1), on_progress=note), reported


def assert_is_optimum(search, reported, lateness_h, makespan_h):
    assert search.proven
    assert search.best.unmet == pytest.approx((0, lateness_h), abs=1e-3)
    assert search.best.makespan_h == pytest.approx(makespan_h, abs=1e-3)
    assert all(bound <= makespan_h + 1e-4 for late_h, bound in reported if late_h >= lateness_h)


@pytest.mark.parametrize("seed", range(120))
def test_the_result_equals_enumeration_and_no_bound_passes_it(seed):
    problem, best = case(seed)
    search, reported = watched_search(problem)
    BlocksFormulation().solve(search)
    assert_is_optimum(search, reported, *best)


@pytest.mark.parametrize("seed", range(30))
def test_the_timed_model_alone_equals_enumeration(seed):
    problem, best = case(seed)
    search, reported = watched_search(problem)
    Stages(Incumbent(search, Line(problem))).advance(search.budget)
    assert_is_optimum(search, reported, *best)


@pytest.mark.parametrize("seed", range(40))
def test_the_block_model_alone_never_passes_enumeration(seed, monkeypatch):
    problem, (_, makespan_h) = case(seed)
    search, bounds = Search(problem, Budget(60, threads=1)), []
    monkeypatch.setattr(search, "prove_bound", lambda value, *_: bounds.append(value))
    seeds = Bounding(Incumbent(search, Line(problem))).seeds(search.budget)
    next(seeds)
    assert bounds
    assert max(bounds) <= makespan_h + 1e-6
