"""The example plants, and generated ones too large to prove."""

from dataclasses import replace
from random import Random

import pytest

from batchline.jobs.schedule import run_schedule
from batchline.scheduling.solve import solve_schedule
from batchline.solver.budget import Budget, Options
from batchline.solver.status import Status
from tests.support.cases import schedule_problem
from tests.support.line_plants import Shape, large_plant, tour_plant
from tests.support.schedule_requests import request_of


def with_rm46_at(hour):
    problem = schedule_problem("food-week3")
    return replace(problem, receipts=(replace(problem.receipts[0], at_h=hour),))


def assert_proven(problem, makespan_h):
    summary = solve_schedule(problem, Budget(60)).summary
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
    summary = solve_schedule(problem, Budget(120), Options(target_gap=0.005)).summary
    assert summary.objective <= 243.9
    assert summary.gap <= 0.005


def test_a_tour_too_long_to_sweep_is_proven(tmp_path):
    """A tour of 1-minute steps hides among short free cycles and changeovers of 30 or more."""
    random, size = Random(1), 24
    ring = random.sample(range(size), size)
    minutes = {(a, b): random.randint(30, 90) for a in ring for b in ring}
    for place, family in enumerate(ring):
        minutes[family, ring[(place + 1) % size]] = 1
        if place % 4 == 3:
            minutes[family, ring[place - 3]] = 0
    rows = [
        ["from", *range(size)],
        *([a, *(minutes[a, b] for b in range(size))] for a in range(size)),
    ]
    path = tmp_path / "tour.csv"
    path.write_text("\n".join(",".join(map(str, row)) for row in rows))
    assert_proven(tour_plant(path), size + size / 60)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_generated_plant_gets_a_punctual_schedule_near_its_bound(threads):
    request = request_of(large_plant(Shape(families=30, orders=70), seed=1))
    request.options.target_gap = 0.04
    response = run_schedule(request, Budget(120, threads))
    assert not response.schedule.unmet_orders
    assert response.summary.HasField("gap")
    assert response.summary.gap <= 0.04


def test_a_large_plant_gets_a_schedule_however_short_the_time():
    result = solve_schedule(large_plant(Shape(), seed=1), Budget(0.01))
    assert result.summary.status is Status.FEASIBLE
    assert result.schedule.figures.shortfall == 0
