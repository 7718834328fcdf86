"""The cases in order_cases/, whose orders have to be split, merged or explained."""

from dataclasses import replace
from pathlib import Path

import pytest

from batchline.tables.cases import read_schedule_case
from batchline.wire.schedule_request import read_schedule_request
from tests.support.solving import near, outcome, proven, runs_of, solved

CASES = Path(__file__).parent / "order_cases"

# Every order is on time. Each has its makespan, and what each task makes on each unit.
MET = {
    "night-break": (28, {("Fill", "L"): [800, 400]}),
    "weekend": (178, {("Fill", "L"): [12_000, 1_000]}),
    "two-lines": (5, {("Fill", "L1"): [500], ("Fill", "L2"): [500]}),
    "two-recipes": (7, {("Fresh", "L"): [300], ("Paste", "L"): [200]}),
    "part-delivery": (26, {("A", "L"): [80, 20]}),
    "small-orders-one-kettle": (3, {("Cook", "K"): [400]}),
    "min-batch-overmakes": (2, {("mk", "L1"): [20]}),
    "big-unit-down": (8, {("mk", "Small"): [50, 50]}),
    "rounded-fraction": (3, {("Bag", "M"): [100], ("Mix", "X"): [150]}),
}


def case(name):
    return read_schedule_request(read_schedule_case(CASES / name, None).request).problem


@pytest.mark.parametrize("name", MET)
def test_every_order_is_met_in_the_least_time(name):
    makespan_h, expected = MET[name]
    result, sizes = proven(case(name)), {}
    for run in runs_of(result):
        sizes.setdefault((run.task, run.unit), []).append(round(run.quantity, 3))
    assert outcome(result) == near(0, 0, makespan_h)
    assert sizes == expected
    assert not result.schedule.unmet_orders


def test_a_new_run_serves_the_order_that_a_pinned_run_is_too_late_for():
    result = proven(case("pinned-run-too-late"))
    new, pinned = runs_of(result)
    assert outcome(result) == near(0, 0, 36)
    assert (new.start_h, pinned.start_h) == near(0, 30)


def test_a_tank_is_drained_in_time_for_each_delivery():
    assert outcome(proven(case("false-infeasible-tank"))) == near(0, 0, 64)


def test_a_recycle_is_not_chased_into_dust():
    """All 30 of Feed would give 18 of the 28 ordered, but only after endless smaller batches."""
    problem = case("recycle-dust")
    result = solved(problem, work=1.0)
    for run in runs_of(result):
        assert (
            run.quantity >= 0.01 * problem.plant.task[run.task].mode_on(run.unit).max_batch - 1e-3
        )
    assert 10 < result.schedule.figures.shortfall < 10.1
    (unmet,) = result.schedule.unmet_orders
    assert "more of Feed than stock and receipts supply" in unmet.cause


def test_the_cause_names_the_one_operator():
    result = proven(case("cause-operator"))
    (unmet,) = result.schedule.unmet_orders
    assert outcome(result) == near(0, 4, 8)
    assert unmet.cause == f"operator (capacity 1) is taken by {runs_of(result)[0].task} until 4 h"


def test_the_order_of_the_higher_priority_is_on_time():
    (unmet,) = proven(case("priority")).schedule.unmet_orders
    assert (unmet.delivery.order.id, unmet.delivery.lateness_h) == ("minor", pytest.approx(3))


def test_with_prices_as_short_costs_the_tonnes_are_made():
    problem = case("units-mix")
    materials = tuple(replace(each, short_cost=each.price) for each in problem.plant.materials)
    result = proven(replace(problem, plant=replace(problem.plant, materials=materials)))
    assert {run.task: run.quantity for run in runs_of(result)} == pytest.approx(
        {"mkBulk": 8, "mkS": 2_000}
    )
