"""One small line for each rule, with an optimum that can be worked out on paper."""

from dataclasses import replace

import pytest

from batchline.plant.activity import run_of
from batchline.plant.model import (
    Changeover,
    Cleaning,
    Flow,
    GroupMember,
    Material,
    Mode,
    Plant,
    Unit,
    Utility,
    UtilityUse,
)
from batchline.plant.opening import LastRun, Opening
from batchline.plant.orders import Receipt
from batchline.plant.schedule_problem import Downtime, Maintenance
from batchline.solver.status import Status
from tests.support.small_plants import clean, problem_of, product_task
from tests.support.solving import (
    near,
    outcome,
    proven,
    runs_of,
    solved,
)

A, B, C = (product_task(name, "U1", name) for name in "ABC")
RAW_A = replace(A, inputs=(Flow("raw"),))
CLEANING = Cleaning(duration_h=2.0, every_h=10.0)


def line(*tasks, **fields):
    """An hour for each unit made, and for each changeover unless one is given."""
    return Plant(tasks, (Unit("U1", "L"), Unit("U2", "L")), default_changeover_h=1.0, **fields)


def pin(task, start_h, quantity):
    return run_of(task, task.modes[0], start_h, quantity)


def best(plant, orders, **fields):
    return proven(problem_of(plant, orders, **fields))


def figures(plant, orders, **fields):
    """(shortfall, lateness, makespan)"""
    return near(*outcome(best(plant, orders, **fields)))


def test_nothing_ordered_takes_no_time():
    assert figures(line(A), []) == (0, 0, 0)


def test_a_clean_inside_a_family_saves_a_block():
    twins = [product_task(name, "U1", "M") for name in ("M1", "M2")]
    orders = [("a", 6), ("b", 6), ("m1", 3), ("m2", 3)]
    assert figures(line(A, B, *twins, cleaning=CLEANING), orders) == (0, 0, 22)


def test_a_task_with_no_family_may_come_back():
    free = product_task("X", "U1")
    orders = [("x", 1, 1), ("a", 1, 3), ("x", 1, 5)]
    assert figures(line(A, free), orders) == (0, 0, 5)
    assert figures(line(A, replace(free, declared_family="X")), orders) == (0, 1, 4)


def test_the_quicker_unit_is_used_unless_it_is_down():
    task = replace(A, modes=(Mode("U1", h_per_qty=1.0), Mode("U2", h_per_qty=0.5)))
    assert figures(line(task), [("a", 4)]) == (0, 0, 2)
    assert figures(line(task), [("a", 4)], downtime=(Downtime("D", 1, 9, "U2"),)) == (0, 0, 4)


def test_a_slower_task_is_used_where_it_saves_a_changeover():
    also_a = replace(product_task("BA", "U1", "B", h_per_qty=1.1), outputs=(Flow("a"),))
    plant = line(A, B, also_a, changeovers=(Changeover("B", "B", 0.0),))
    assert figures(plant, [("a", 2), ("b", 2)]) == (0, 0, 4.2)


def test_an_order_longer_than_a_block_is_split_to_fill_the_blocks():
    assert figures(line(A, B, C, cleaning=CLEANING), [("a", 11), ("b", 2), ("c", 5)]) == (0, 0, 22)


def test_batch_limits_split_an_order_and_round_it_up():
    task = product_task("A", "U1", "A", fixed_h=1.0, h_per_qty=1.0, min_batch=3.0, max_batch=4.0)
    assert [run.quantity for run in runs_of(best(line(task), [("a", 5)]))] == pytest.approx([3, 3])


def test_a_utility_limits_the_batch():
    task = replace(A, utility_uses=(UtilityUse("steam", per_qty=2.0),))
    assert len(runs_of(best(line(task, utilities=(Utility("steam", 6.0),)), [("a", 7)]))) == 3


def test_max_runs_makes_an_order_wait_for_a_shared_run():
    orders = [("a", 2, 2), ("a", 3)]
    assert figures(line(A), orders) == (0, 0, 5)
    assert figures(line(A, max_runs=1), orders) == (0, 3, 5)


def test_max_runs_leaves_what_one_block_cannot_hold():
    assert figures(line(A, cleaning=CLEANING, max_runs=1), [("a", 13)]) == (3, 0, 10)


def test_stock_above_the_minimum_counts_towards_an_order():
    plant = line(A, materials=(Material("a", initial=5.0, min_stock=2.0),))
    assert figures(plant, [("a", 7)]) == (0, 0, 4)


def test_scarce_material_goes_where_it_makes_most():
    greedy = replace(B, inputs=(Flow("raw", 2.0),))
    plant = line(RAW_A, greedy, materials=(Material("raw", 6.0),))
    assert figures(plant, [("a", 4), ("b", 4)]) == (3, 0, 6)


def test_the_horizon_cuts_the_slowest_product():
    slow = product_task("B", "U1", "B", h_per_qty=2.0)
    assert figures(line(A, slow), [("a", 4), ("b", 4)], horizon_h=9) == (2, 0, 9)


def test_a_clean_waits_for_a_receipt():
    plant = line(RAW_A, B, materials=(Material("raw"),), cleaning=CLEANING)
    schedule = best(plant, [("a", 4), ("b", 3)], receipts=(Receipt("R", "raw", 4, 30),)).schedule
    assert (schedule.figures.makespan_h, schedule.figures.clean_count) == (34, 1)


def test_min_cleans_may_exceed_the_runs():
    assert figures(line(A, cleaning=CLEANING), [("a", 1)], min_cleans=3) == (0, 0, 7)


def test_with_no_clean_two_groups_leave_the_smaller_order():
    groups = (GroupMember("A", "nuts"), GroupMember("B", "plain"))
    assert figures(line(A, B, groups=groups), [("a", 2), ("b", 3)]) == (2, 0, 3)


def test_new_work_fills_the_time_before_a_pin():
    orders = [("a", 3), ("b", 5), ("c", 2)]
    assert figures(line(A, B, C), orders, pinned=(pin(C, 6, 2),)) == (0, 0, 12)


def test_a_pinned_clean_serves_as_the_block_s_clean():
    plant = line(A, B, cleaning=CLEANING)
    assert figures(plant, [("a", 6), ("b", 9)], pinned=(clean(7),)) == (0, 0, 18)


def test_a_family_that_pins_have_closed_is_left_short():
    pinned = (pin(A, 0, 1), pin(B, 2, 1))
    assert figures(line(A, B), [("a", 3), ("b", 1)], pinned=pinned) == (2, 0, 3)


def test_flexible_maintenance_hides_in_a_changeover():
    jobs = (Maintenance("M", 1.0, earliest_h=1, latest_h=4),)
    assert figures(line(A, B), [("a", 5), ("b", 3)], maintenance=jobs) == (0, 0, 9)


def test_recurring_maintenance_is_done_as_often_as_needed():
    jobs = (Maintenance("M", 3.0, "U1", every_h=7, last_end_h=-2),)
    assert figures(line(A, B, C), [("a", 5), ("b", 3), ("c", 3)], maintenance=jobs) == (0, 0, 15)


def test_jobs_that_cannot_all_fit_are_infeasible():
    jobs = tuple(Maintenance(name, 3.0, earliest_h=0, latest_h=2) for name in "MN")
    problem = problem_of(line(A), [("a", 1)], maintenance=jobs)
    assert solved(problem).summary.status is Status.INFEASIBLE


def test_the_opening_block_keeps_its_group():
    groups = (GroupMember("A", "nuts"), GroupMember("B", "plain"))
    opening = Opening(now_h=4, last_runs=(LastRun("L", "A", "A", 4),))
    plant = line(A, B, groups=groups, cleaning=CLEANING)
    assert figures(plant, [("b", 1)], opening=opening) == (0, 0, 7)
    assert figures(plant, [("a", 6)], opening=opening) == (0, 0, 10)
    assert figures(plant, [("a", 7)], opening=opening) == (0, 0, 13)


def test_a_run_in_progress_counts_towards_its_order():
    opening = Opening(now_h=1, in_progress=(replace(pin(A, 0, 3), started=True),))
    assert figures(line(A, B), [("a", 4), ("b", 1)], opening=opening) == (0, 0, 6)
