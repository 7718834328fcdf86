"""The `min_run` rule: how small a new run may be, and what exempts one."""

from dataclasses import replace

import pytest

from batchline.plant.model import Flow, Material, Plant
from batchline.plant.opening import Opening
from batchline.plant.schedule_problem import Objective
from batchline.verifier.schedule import verify_schedule
from tests.support.small_plants import problem_of, product_task, run

RATED = Plant((product_task("A", "U1"),))


def plant_of(inputs=(), materials=(), **mode):
    return Plant((product_task("A", "U1", inputs=inputs, **mode),), materials=materials)


def stocked(initial, plant=RATED):
    return replace(plant, materials=(Material("a", initial),))


def with_packer(plant):
    """Each of b takes two of a."""
    return replace(plant, tasks=(*plant.tasks, product_task("B", "U2", inputs=(Flow("a", 2.0),))))


def broken_by(problem, quantity):
    schedule = [*problem.fixed, run("A", 5, quantity, problem.plant)]
    return [violation.rule for violation in verify_schedule(problem, schedule)]


KETTLE = plant_of(fixed_h=1.0, max_batch=100.0)
LEAST_SIZES = {
    "a tenth of an hour": (problem_of(RATED, [("a", 10)]), 0.1),
    "with no order": (problem_of(RATED), 0.1),
    "as the setting says": (problem_of(RATED, [("a", 10)], min_run_h=2.0), 2.0),
    "at the task's rate": (problem_of(plant_of(h_per_qty=0.01), [("a", 1_000)]), 10.0),
    "a fixed time counts": (
        problem_of(plant_of(fixed_h=0.5, h_per_qty=1.0), [("a", 10)], min_run_h=2.0),
        1.5,
    ),
    "a small order": (problem_of(RATED, [("a", 10), ("a", 0.05)]), 0.05),
    "what stock leaves of a small order": (problem_of(stocked(0.03), [("a", 0.05)]), 0.02),
    "a small order that stock covers": (problem_of(stocked(1), [("a", 0.05, 1), ("a", 10)]), 0.1),
    "a small order one stage on": (problem_of(with_packer(RATED), [("b", 0.02)]), 0.04),
    "a small largest batch": (
        problem_of(plant_of(h_per_qty=1.0, max_batch=0.05), [("a", 1)]),
        0.05,
    ),
    "a short fixed length": (
        problem_of(plant_of(fixed_h=0.01, max_batch=100.0), [("a", 500)]),
        1.0,
    ),
    "dust in a batch": (problem_of(KETTLE, [("a", 500)]), 1.0),
    "dust of what is ordered": (problem_of(KETTLE, [("a", 20)]), 0.2),
    "dust of what is supplied": (
        problem_of(
            plant_of((Flow("raw"),), (Material("raw", 30.0),), fixed_h=1.0, max_batch=100.0),
            [("a", 500)],
        ),
        0.3,
    ),
}


@pytest.mark.parametrize("case", LEAST_SIZES)
def test_a_run_may_be_this_small_and_no_smaller(case):
    problem, least = LEAST_SIZES[case]
    assert broken_by(problem, least) == []
    assert broken_by(problem, 0.9 * least) == ["min_run"]


@pytest.mark.parametrize(
    "plant", [RATED, KETTLE, stocked(9.95)], ids=["short", "dust", "remainder"]
)
def test_a_setting_of_0_lifts_the_rule(plant):
    assert broken_by(problem_of(plant, [("a", 10)]), 0.005) == ["min_run"]
    assert broken_by(problem_of(plant, [("a", 10)], min_run_h=0.0), 0.005) == []


def test_a_run_below_its_smallest_batch_breaks_that_rule_alone():
    assert broken_by(problem_of(plant_of(h_per_qty=1.0, min_batch=1.0)), 0.01) == ["run"]


def test_pinned_work_and_work_in_progress_may_be_of_any_size():
    pinned, started = run("A", 1, 0.01, RATED), replace(run("A", -0.005, 0.01, RATED), started=True)
    problem = problem_of(
        RATED, [("a", 10)], pinned=(pinned,), opening=Opening(in_progress=(started,))
    )
    assert verify_schedule(problem, [started, pinned]) == []


@pytest.mark.parametrize(
    "problem",
    [
        problem_of(stocked(9.95), [("a", 10)]),
        problem_of(RATED, [("a", 4)], pinned=(run("A", 0, 3.95, RATED),)),
        problem_of(stocked(499.5, KETTLE), [("a", 500)]),
    ],
    ids=["after stock", "after a pinned run", "of a batch"],
)
def test_a_remainder_too_small_for_a_run_is_not_padded(problem):
    (violation,) = verify_schedule(problem, [*problem.fixed, run("A", 5, 1, problem.plant)])
    assert violation.rule == "min_run"
    assert "pads a remainder" in violation.message


@pytest.mark.parametrize(
    "problem",
    [
        problem_of(stocked(9.9), [("a", 10)]),
        problem_of(stocked(9.95), [("a", 10), ("a", 5)]),
        problem_of(stocked(9.95), [("a", 10)], objective=Objective.THROUGHPUT, horizon_h=9),
        problem_of(with_packer(stocked(9.95)), [("a", 10)]),
        problem_of(
            plant_of(
                (Flow("raw"),),
                (Material("raw", 5, max_stock=5), Material("a", 9.95)),
                h_per_qty=1.0,
            ),
            [("a", 10)],
        ),
    ],
    ids=[
        "the remainder is a run's worth",
        "another order needs it",
        "more is better",
        "another task takes it",
        "it makes room in a tank",
    ],
)
def test_a_run_with_a_use_is_not_padding(problem):
    assert broken_by(problem, 1) == []


def test_a_min_batch_that_is_long_enough_is_not_padding():
    plant = plant_of((), (Material("a", 9.95),), h_per_qty=1.0, min_batch=1.0)
    assert broken_by(problem_of(plant, [("a", 10)]), 1) == []
