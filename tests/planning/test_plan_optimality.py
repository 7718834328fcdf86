"""The methods and their bounds against exhaustive search."""

from functools import cache

import pytest
from pytest import approx

from batchline.planning.best import PlanSearch
from batchline.planning.bounds.pooling import unhurried_work
from batchline.planning.bounds.relaxations import (
    affordable_blocks,
    prove_by_hours,
    prove_by_pooling,
)
from batchline.planning.model.plan import PlanModel
from batchline.planning.model.stock import Window
from batchline.planning.model.work import StartedModel
from batchline.planning.solve import solve_plan
from batchline.planning.ways import Catalogue
from batchline.solver.budget import Budget, Options
from batchline.solver.status import Status
from batchline.verifier.plan import verify_plan
from batchline.wire.plan_request import read_plan_request
from batchline.wire.times import duration
from tests.support.plan_oracle import exhaustive_optimum
from tests.support.plan_problems import QUICKLY_SEARCHED, one_product_request, tiny_problem
from tests.support.staged_plans import staged_optimum, staged_problem


@cache
def solved(seed):
    return solve_plan(tiny_problem(seed), Budget(60))


def test_a_good_profit_limits_the_blocks_that_a_better_plan_can_have():
    request = one_product_request(demand=(25, 5), hours=100)
    request.problem.plant.cleaning.duration.CopyFrom(duration(2))
    request.problem.plant.cleaning.interval.CopyFrom(duration(10))
    request.problem.changeover_cost_per_hour = 3
    catalogue = Catalogue(read_plan_request(request).problem)

    # Revenue is 300, and each clean costs 6. The first week needs two.
    assert affordable_blocks(catalogue, 288, Budget(60)) == [3, 1]
    assert affordable_blocks(catalogue, 282, Budget(60)) == [4, 2]


@pytest.mark.parametrize("seed", QUICKLY_SEARCHED)
def test_a_tiny_plan_equals_its_exhaustive_optimum(seed):
    shortfall, profit = exhaustive_optimum(tiny_problem(seed))

    result = solved(seed)

    assert result.summary.status is Status.OPTIMAL
    assert result.best.unmet.firm == approx(shortfall, abs=1e-3)
    assert result.summary.objective == approx(profit, abs=0.01)


@pytest.mark.parametrize("seed", QUICKLY_SEARCHED)
def test_no_relaxation_cuts_off_the_optimum(seed):
    problem, optimum = tiny_problem(seed), solved(seed).best
    for prove in (prove_by_hours, prove_by_pooling):
        search = PlanSearch(problem, Budget(60), Options())
        search.offer(optimum.plan)

        prove(search, Catalogue(problem), search.budget, optimum.unmet)

        # The search drops a bound that its plan beats.
        assert search.result().summary.bound is not None


@pytest.mark.parametrize("seed", QUICKLY_SEARCHED)
def test_the_relaxation_for_very_large_plants_keeps_the_optimum(seed):
    problem, optimum = tiny_problem(seed), solved(seed).best
    model, window = StartedModel(whole_counts=False), Window.whole(problem)
    work = unhurried_work(model, catalogue := Catalogue(problem), window.periods)
    PlanModel(model, catalogue, work, window, optimum.unmet).tighten()

    assert model.solve(60).objective >= optimum.profit - 0.01


@pytest.mark.parametrize("seed", QUICKLY_SEARCHED[:12])
def test_cycles_gives_a_valid_plan_and_a_bound_on_all_plans(seed):
    problem, optimum = tiny_problem(seed), solved(seed).best

    result = solve_plan(problem, Budget(60), Options("cycles"))

    assert result.summary.formulation == "cycles"
    assert verify_plan(problem, result.best.plan) == []
    assert result.best.unmet.firm >= optimum.unmet.firm - 1e-3
    assert result.summary.bound >= optimum.profit - 0.01


@pytest.mark.parametrize(("stages", "carry_over"), [(2, False), (2, True), (1, True)])
@pytest.mark.parametrize("seed", [0, 2, 3, 4, 5, 8, 11, 12, 13, 14, 33, 36])
def test_a_tiny_plan_of_whole_batches_equals_a_search_hour_by_hour(seed, stages, carry_over):
    problem = staged_problem(seed, carry_over, stages)

    result = solve_plan(problem, Budget(60, threads=1))

    assert result.summary.status is Status.OPTIMAL
    found = result.best.unmet.firm * problem.least_short_cost, result.best.profit
    assert found == approx(staged_optimum(problem), abs=0.01)
