"""Generated plants, most of them too large to prove."""

from dataclasses import replace
from math import inf
from random import Random

import pytest

from batchline.jobs.schedule import run_schedule
from batchline.plant.orders import Order
from batchline.plant.schedule_problem import Objective
from batchline.scheduling.solve import solve_schedule
from batchline.solver.budget import Budget
from batchline.solver.status import Status
from tests.support.cases import schedule_problem
from tests.support.line_plants import Shape, large_plant, tour_plant
from tests.support.network_plants import flow_shop, with_ample_feeds
from tests.support.parallel_plants import spread_over_lines
from tests.support.schedule_requests import request_of
from tests.support.solving import (
    near,
    outcome,
    proven,
    solved,
)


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
    assert outcome(proven(tour_plant(path))) == near(0, 0, size + size / 60)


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


def test_parallel_lines_have_a_schedule_and_a_bound_with_no_time_at_all():
    problem = spread_over_lines(large_plant(Shape(), seed=2), lines=4, seed=2)
    result = solve_schedule(problem, Budget(0.0))
    assert result.schedule.figures.shortfall == 0
    assert 0 < result.summary.bound < result.summary.objective


def test_the_search_beats_the_first_schedule_of_parallel_lines():
    problem = spread_over_lines(large_plant(Shape(), seed=1), lines=3, seed=1)
    _, first_late_h, first_h = outcome(solved(problem, work=1e-3))
    shortfall, late_h, makespan_h = outcome(solved(problem, work=1.0))
    assert shortfall == 0
    assert late_h <= first_late_h / 3
    assert makespan_h < first_h


@pytest.mark.parametrize(
    "problem",
    [
        flow_shop(products=12, stages=3),
        replace(
            with_ample_feeds(schedule_problem("kondili-variable")),
            objective=Objective.MAKESPAN,
            horizon_h=inf,
            orders=(Order("A", "Product1", 900.0), Order("B", "Product2", 900.0)),
        ),
    ],
    ids=["flow shop", "recycle"],
)
def test_a_brief_search_meets_every_order_of_a_large_network(problem):
    result = solved(problem, work=1.0)
    assert result.schedule.figures.shortfall == 0
    assert result.summary.bound <= result.summary.objective < 2 * result.summary.bound
