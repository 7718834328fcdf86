"""Plans too large for the exact model."""

from functools import cache
from random import Random

import pytest
from pytest import approx

from batchline.jobs.plan import run_plan
from batchline.planning.construction import lay_out
from batchline.planning.improvement import Improver
from batchline.planning.quantities import settle_roughly_laid
from batchline.planning.relayout import fresh_layouts
from batchline.planning.revision import window_around
from batchline.planning.search import PlanSearch
from batchline.planning.stock_model import Window
from batchline.planning.ways import Catalogue
from batchline.solver.budget import Budget, Options
from batchline.v1.common_pb2 import SOLVE_STATUS_FEASIBLE
from batchline.verify.plan import verify_plan
from batchline.wire.plan_request import read_plan_request
from tests.support.cases import plan_request
from tests.support.plan_problems import generated_request, tiny_problem


def constructed(problem, cover=1.0):
    catalogue, budget = Catalogue(problem), Budget(120)
    return settle_roughly_laid(catalogue, lay_out(catalogue, cover), Window.whole(problem), budget)


def started_search():
    problem = read_plan_request(generated_request(products=20, lines=2, periods=4)).problem
    search = PlanSearch(problem, Budget(120), Options())
    search.offer(constructed(problem))
    return search


@cache
def quarter_within(gap):
    request = plan_request("food-quarter")
    request.options.target_gap = gap
    return run_plan(request)


@pytest.mark.parametrize("seed", range(40))
def test_the_first_plan_obeys_the_rules(seed):
    problem = tiny_problem(seed)

    assert verify_plan(problem, constructed(problem, cover=seed % 3)) == []


def test_the_quarter_meets_demand_and_stops_at_the_target_gap():
    response = quarter_within(0.03)

    assert response.summary.status == SOLVE_STATUS_FEASIBLE
    assert 0 < response.summary.gap <= 0.03
    assert not response.plan.shortfalls
    # The case's own account of its profit.
    assert response.summary.objective + response.plan.controllable_cost == approx(3_852_589, abs=1)


def test_a_valid_hint_is_never_worsened_and_an_invalid_one_does_no_harm():
    hinted = quarter_within(0.03)
    request = plan_request("food-quarter")
    request.problem.hint.extend(hinted.plan.periods)
    request.options.target_gap = 0.03

    assert run_plan(request).summary.objective >= hinted.summary.objective - 0.01

    for period in request.problem.hint:
        period.blocks[0].runs.add(task="P39", quantity=1e6)
        period.blocks[0].runs.add(task="no such task")
    assert not run_plan(request).plan.shortfalls


def test_small_steps_improve_a_plan():
    search = started_search()
    before = search.best

    Improver(Catalogue(search.problem)).improve(search, range(4), Budget(3), Random(0), patience=2)

    assert search.best.controllable_cost < before.controllable_cost


def test_a_fresh_layout_is_valid_and_keeps_the_other_periods_tasks():
    search = started_search()
    base, periods = search.best, range(1, 4)

    window = window_around(base, periods)
    plan = next(fresh_layouts(Catalogue(search.problem), periods, window, Budget(120), Random(0)))

    assert verify_plan(search.problem, plan) == []
    kept, before = ({run.task for block in p[0].blocks for run in block} for p in (plan, base.plan))
    assert kept <= before


def test_progress_only_gets_better():
    reports = []

    final = run_plan(generated_request(20, 2, 6), Budget(2.5), reports.append)

    profits = [report.summary.objective for report in (*reports, final)]
    assert len(profits) > 1
    assert profits == sorted(profits)
    assert all(len(report.plan.periods) == 6 for report in reports)
