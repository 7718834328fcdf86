"""Plans too large for the exact model."""

from dataclasses import replace
from functools import cache
from random import Random

import pytest
from pytest import approx

from batchline.jobs.plan import run_plan
from batchline.planning.best import PlanSearch, until
from batchline.planning.model.quantities import offer_hint, settle_work
from batchline.planning.search.annealing.annealer import Annealer
from batchline.planning.search.annealing.tables import Tables
from batchline.planning.search.improvement import Improver
from batchline.planning.ways import Catalogue
from batchline.solver.budget import Budget, Options
from batchline.v1.common_pb2 import SOLVE_STATUS_FEASIBLE
from batchline.verifier.plan import verify_plan
from batchline.wire.plan_request import read_plan_request
from batchline.wire.plan_response import plan_message
from tests.support.cases import plan_request
from tests.support.plan_problems import generated_request, tiny_problem


def annealed(problem, moves=2_000, seed=0):
    catalogue, budget = Catalogue(problem), Budget(120)
    *_, fitting = Annealer(Tables(catalogue), Random(seed)).round(budget, moves)
    return settle_work(catalogue, fitting, budget)


def small_request():
    return generated_request(products=20, lines=2, periods=4)


def started_search():
    problem = read_plan_request(small_request()).problem
    search = PlanSearch(problem, Budget(120), Options())
    search.offer(annealed(problem))
    return search


@cache
def quarter_within(gap):
    request = plan_request("food-quarter")
    request.options.target_gap = gap
    reports = []
    return run_plan(request, on_progress=reports.append), reports


@pytest.mark.parametrize("seed", range(40))
def test_an_annealed_plan_obeys_the_rules(seed):
    problem = replace(tiny_problem(seed), carry_over=seed % 2 == 1)

    assert verify_plan(problem, annealed(problem, 20_000, seed)) == []


def test_the_quarter_meets_demand_and_stops_at_the_target_gap():
    response, _ = quarter_within(0.03)

    assert response.summary.status == SOLVE_STATUS_FEASIBLE
    assert 0 < response.summary.gap <= 0.03
    assert not response.plan.shortfalls
    # The case's own account of its profit.
    assert response.summary.objective + response.plan.controllable_cost == approx(3_852_589, abs=1)


@cache
def before_and_after_a_step():
    search = started_search()
    before = search.best
    budget = until(search.budget, lambda: search.best is not before)
    Improver(Catalogue(search.problem)).improve(search, budget, Random(0), patience=20)
    return before, search.best


def test_a_small_step_improves_a_plan():
    before, after = before_and_after_a_step()

    assert after.profit > before.profit


def test_a_valid_hint_is_never_worsened():
    _, hinted = before_and_after_a_step()
    request = small_request()
    request.problem.hint.extend(plan_message(read_plan_request(request).problem, hinted).periods)
    search = PlanSearch(read_plan_request(request).problem, Budget(120), Options())

    offer_hint(search, Catalogue(search.problem))

    assert search.best.profit >= hinted.profit - 0.01


def test_an_invalid_hint_does_no_harm():
    request = small_request()
    request.options.target_gap = 0.05
    block = request.problem.hint.add(name="2").blocks.add()
    for task in ("T5", "T10", "no such task", "T6"):
        block.runs.add(task=task, quantity=1e6)

    response = run_plan(request)

    assert response.summary.gap <= 0.05
    assert not response.plan.shortfalls


def test_progress_only_gets_better():
    final, reports = quarter_within(0.03)

    ranks = [
        (-round(sum(miss.quantity for miss in report.plan.shortfalls), 3), report.summary.objective)
        for report in (*reports, final)
    ]
    assert len(ranks) > 1
    assert ranks == sorted(ranks)
    assert all(len(report.plan.periods) == 12 for report in reports)
