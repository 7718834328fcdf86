"""The example plants, with their published or known values."""

from dataclasses import replace

import pytest

from batchline.plant.schedule_problem import Downtime
from batchline.solver.status import Status
from tests.support.cases import schedule_problem, schedule_request
from tests.support.service import Service
from tests.support.solving import (
    proven,
    solved,
)

PROFITS = {
    "network-base": 13_000,
    "network-fixed-maintenance": 11_350,
    "network-flexible-maintenance": 13_000,
    "network-recurring-clean": 21_500,
    "kondili": 2_744.375,
}


def with_rm46_at(hour):
    problem = schedule_problem("food-week3")
    return replace(problem, receipts=(replace(problem.receipts[0], at_h=hour),))


def assert_proven(problem, makespan_h):
    summary = solved(problem).summary
    assert (summary.status, summary.formulation) == (Status.OPTIMAL, "blocks")
    assert summary.objective == pytest.approx(makespan_h, abs=0.01)


@pytest.mark.parametrize(
    ("name", "makespan_h"),
    [("small", 36.75), ("week1", 102.5), ("week2", 95), ("week3", 92.5), ("week4", 128.19)],
)
def test_a_food_case_is_proven(name, makespan_h):
    assert_proven(schedule_problem(f"food-{name}"), makespan_h)


def test_the_small_case_needs_no_clean_unless_one_is_asked_for():
    assert_proven(replace(schedule_problem("food-small"), min_cleans=0), 34.75)


@pytest.mark.parametrize(("hour", "makespan_h"), [(70, 95.25), (90, 98.75)])
def test_a_later_receipt_is_proven(hour, makespan_h):
    assert_proven(with_rm46_at(hour), makespan_h)


def test_the_catalogue_comes_within_half_a_percent():
    problem = schedule_problem("food-catalogue")
    summary = solved(problem, target_gap=0.005).summary
    assert summary.objective <= 243.9
    assert summary.gap <= 0.005


@pytest.mark.parametrize("name", ["blocks", "lines", "search"])
def test_every_name_of_the_engine_gives_the_known_answer(name):
    summary = proven(schedule_problem("food-week1"), name).summary
    assert (summary.formulation, summary.objective) == (name, pytest.approx(102.5, abs=0.01))


def test_a_week_with_a_unit_down_throughout_is_still_proven():
    problem = replace(schedule_problem("food-week4"), downtime=(Downtime("broken", 0, 200, "U3"),))
    assert proven(problem).schedule.figures.shortfall == pytest.approx(42.97, abs=0.01)


@pytest.mark.parametrize(("policy", "least"), [(None, 196.85), ("s1", 298.3), ("s2", 324.17)])
def test_the_retrofit_is_proven(policy, least):
    summary = proven(schedule_problem("food-retrofit", policy)).summary
    assert summary.formulation == "lines"
    assert least <= summary.objective <= least + 0.1


@pytest.mark.parametrize("name", PROFITS)
def test_the_published_profit_is_proven_on_a_grid(name):
    summary = proven(schedule_problem(name), work=150).summary
    assert (summary.formulation, summary.objective) == ("discrete", pytest.approx(PROFITS[name]))


def test_the_brewery_meets_all_its_orders_on_time_over_a_channel():
    request = schedule_request("brewery-stops")
    request.options.work_limit = 1.0
    request.options.time_limit.FromSeconds(150)
    with Service("--workers", "1") as service:
        response = service.stub.Schedule(request)
    assert len(request.problem.orders) == 40
    assert response.HasField("schedule")
    assert not response.schedule.unmet_orders


def test_the_sauce_plant_leaves_nothing_short_and_beats_a_greedy_rule():
    figures = solved(schedule_problem("sauce-stops"), work=1.0).schedule.figures
    assert figures.shortfall == 0
    assert figures.lateness_h < 456
