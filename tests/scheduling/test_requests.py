"""The generated plants reach a worker as they were made."""

from dataclasses import replace

from batchline.plant.model import Changeover, Plant
from batchline.plant.schedule_problem import Splitting
from batchline.wire.schedule_request import read_schedule_request
from tests.support.schedule_requests import request_of
from tests.support.small_plants import problem_of, product_task


def test_a_request_carries_the_settings_that_bear_on_splitting():
    plant = Plant(
        (replace(product_task("A", "L1"), max_runs=2), product_task("B", "L1")),
        changeovers=(Changeover("A", "B", 1.0), Changeover("A", "B", 2.0, "L1")),
        default_changeover_h=0.5,
        max_runs=3,
    )
    orders = [("a", 1, 5, 0.0), ("b", 1, 5, 2.5), ("b", 1)]
    problem = problem_of(plant, orders, declared_splitting=Splitting.FREE, min_run_h=0.0)
    assert read_schedule_request(request_of(problem)).problem == problem
