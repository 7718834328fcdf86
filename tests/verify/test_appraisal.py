"""The measures that rank a schedule."""

from dataclasses import replace

import pytest

from batchline.plant.model import Flow, Material, Plant
from batchline.verifier.appraisal import appraise
from tests.support.network_plants import chain
from tests.support.small_plants import problem_of, product_task, run, two_line_plant


def hourly(*tasks, plant=None):
    return [run(task, hour, 1, plant) for hour, task in enumerate(tasks)]


@pytest.mark.parametrize(("weight", "lateness_h"), [(1, 5), (2.5, 9.5), (0, 2)])
def test_a_weight_multiplies_the_lateness_of_its_order_alone(weight, lateness_h):
    problem = problem_of(orders=[("a1", 4, 1, weight), ("d", 3, 1)])
    appraisal = appraise(problem, [run("A1", 0, 4), run("D", 0, 3)])
    assert appraisal.unmet == (0, lateness_h)
    assert [delivery.lateness_h for delivery in appraisal.deliveries] == [3, 2]


@pytest.mark.parametrize("weight", [0, 5])
def test_a_weight_does_not_touch_shortfall(weight):
    assert appraise(problem_of(orders=[("a1", 4, 9, weight)]), [run("A1", 0, 1)]).shortfall == 3


EXTRA_RUNS = {
    "a run for each order": (problem_of(orders=[("a1", 1), ("a1", 1)]), hourly("A1", "A1"), 0),
    "a shared run": (problem_of(orders=[("a1", 0.5), ("a1", 0.5)]), hourly("A1"), 0),
    "a split order": (problem_of(orders=[("a1", 3)]), hourly("A1", "A1", "A1"), 2),
    "sharing pays for no other product's split": (
        problem_of(orders=[("a1", 0.5), ("a1", 0.5), ("d", 2)]),
        hourly("A1", "D", "D"),
        1,
    ),
    "an order that stock covers": (
        problem_of(two_line_plant(materials=(Material("a1", 1),)), [("a1", 1), ("a1", 2)]),
        hourly("A1", "A1"),
        1,
    ),
    "a pinned run is not new": (
        problem_of(orders=[("a1", 2)], pinned=tuple(hourly("A1"))),
        hourly("A1", "A1"),
        0,
    ),
    "an order that a pinned run covers": (
        problem_of(orders=[("a1", 1)], pinned=tuple(hourly("A1"))),
        hourly("A1", "A1"),
        1,
    ),
    "a product that is not ordered": (problem_of(orders=[("a1", 1)]), hourly("A1", "D"), 1),
    "an intermediate": (problem_of(chain(), [("Box", 1)]), hourly("Mix", "Pack", plant=chain()), 1),
}


@pytest.mark.parametrize("case", EXTRA_RUNS)
def test_extra_runs(case):
    problem, schedule, expected = EXTRA_RUNS[case]
    assert appraise(problem, schedule).extra_runs == expected


@pytest.mark.parametrize(("fraction", "shortfall"), [(0.333333, 0), (0.3333, 1)])
def test_a_yield_saved_with_six_decimals_leaves_nothing_short(fraction, shortfall):
    plant = Plant((replace(product_task("A", "U1", fixed_h=1.0), outputs=(Flow("a", fraction),)),))
    appraisal = appraise(problem_of(plant, [("a", 10_000)]), [run("A", 0, 30_000, plant)])
    assert appraisal.shortfall == pytest.approx(shortfall)
