"""Rescheduling from an earlier schedule."""

from dataclasses import replace

import pytest

from batchline.plant.activity import Kind, run_of
from batchline.plant.model import Changeover, Cleaning, Plant
from batchline.plant.schedule_problem import Downtime
from batchline.scheduling.naming import with_ids
from batchline.verifier.appraisal import movement_h
from tests.support.cases import schedule_problem
from tests.support.network_plants import MIX, PACK, chain
from tests.support.random_networks import resumed
from tests.support.small_plants import problem_of, product_task
from tests.support.solving import (
    BRIEF_WORK,
    near,
    proven,
    runs_of,
    solved,
)

TASKS = {name: product_task(name, "U1", name) for name in "ABCD"}
PLANT = Plant(tuple(TASKS.values()), default_changeover_h=1.0)
ORDERS = [(name.lower(), 2) for name in TASKS]
A, B, C = (product_task(name, unit, name) for name, unit in (("A", "L1"), ("B", "L2"), ("C", "L1")))
TWO_LINES = Plant((A, B, C), default_changeover_h=1.0, cleaning=Cleaning(2.0, 10.0))


def hint(names):
    return tuple(run_of(TASKS[n], TASKS[n].modes[0], 3.0 * i, 2) for i, n in enumerate(names))


def starts(problem):
    return {run.task: run.start_h for run in runs_of(solved(problem, work=BRIEF_WORK))}


def hinted(*runs):
    return tuple(run_of(task, task.modes[0], start_h, size) for task, start_h, size in runs)


@pytest.mark.parametrize("names", ["CADB", "DCBA"])
def test_a_hint_that_is_still_best_does_not_move(names):
    found = starts(problem_of(PLANT, ORDERS, hint=hint(names)))
    assert found == {run.task: run.start_h for run in hint(names)}


def test_a_longer_run_keeps_the_sequence():
    orders = [(material, 2.5 if material == "d" else 2) for material, _ in ORDERS]
    found = starts(problem_of(PLANT, orders, hint=hint("CADB")))
    assert found == pytest.approx({"C": 0, "A": 3, "D": 6, "B": 9.5})


def test_runs_with_time_to_spare_stay_where_they_were():
    later = tuple(replace(r, start_h=r.start_h + 2, end_h=r.end_h + 2) for r in hint("CAD"))
    problem = problem_of(PLANT, [*ORDERS[:1], ("b", 11), *ORDERS[2:]], hint=later)
    found = starts(replace(problem, downtime=(Downtime("D", 10, 30),)))
    assert found == pytest.approx({"C": 2, "A": 5, "D": 8, "B": 30})


@pytest.mark.parametrize(("weight", "first_two"), [(0.0, "BA"), (0.5, "AB")])
def test_stability_weight_trades_makespan_for_less_movement(weight, first_two):
    plant = replace(PLANT, changeovers=(Changeover("B", "A", 0.5),))
    found = starts(problem_of(plant, ORDERS, hint=hint("ABCD"), stability_weight=weight))
    assert "".join(sorted(found, key=found.get)) == first_two + "CD"


def test_a_later_receipt_leaves_the_work_before_it_alone():
    week = schedule_problem("food-week3")
    before = solved(week).schedule.activities
    late = replace(week, receipts=(replace(week.receipts[0], at_h=70),), hint=before)
    result = proven(late)
    assert result.summary.objective == pytest.approx(95.25, abs=0.01)
    early = [work for work in before if work.kind is Kind.RUN and work.end_h < 45]
    assert all(any(map(work.is_same_work, result.schedule.activities)) for work in early)


def test_an_equally_good_schedule_of_two_lines_stays_near_the_hint():
    earlier = hinted((C, 0, 1), (A, 2, 3), (B, 2.5, 3))
    result = proven(problem_of(TWO_LINES, [("a", 4), ("b", 3), ("c", 1)], hint=earlier))
    found = {run.task: run.start_h for run in runs_of(result)}
    assert found == pytest.approx({"C": 0.0, "A": 2.0, "B": 2.5}, abs=1e-4)


@pytest.mark.parametrize(("weight", "makespan_h"), [(0.0, 4.0), (2.0, 7.0)])
def test_the_bound_is_of_the_makespan_whatever_stability_costs(weight, makespan_h):
    earlier = hinted((A, 3, 3.5), (B, 0, 3))
    problem = problem_of(TWO_LINES, [("a", 4), ("b", 3)], hint=earlier, stability_weight=weight)
    summary = solved(problem, work=BRIEF_WORK).summary
    assert summary.objective == pytest.approx(makespan_h, abs=1e-4)
    assert summary.bound == pytest.approx(4.0, abs=1e-3)


def test_a_network_keeps_a_hinted_time_that_is_as_good_as_any():
    earlier = hinted((MIX, 0.0, 10.0), (PACK, 1.0, 10.0), (MIX, 1.73, 10.0), (PACK, 3.0, 10.0))
    result = solved(problem_of(chain(), [("Box", 20.0)], hint=earlier))
    assert (result.summary.objective, movement_h(earlier, runs_of(result))) == pytest.approx((5, 0))


@pytest.mark.parametrize(("weight", "makespan_h"), [(0.0, 3.0), (2.0, 7.0)])
def test_a_network_trades_its_objective_for_less_movement(weight, makespan_h):
    earlier = hinted((MIX, 0.0, 10.0), (PACK, 5.0, 10.0))
    problem = problem_of(chain(), [("Box", 10.0)], hint=earlier, stability_weight=weight)
    assert solved(problem, work=BRIEF_WORK).summary.objective == pytest.approx(makespan_h)


def test_a_hinted_run_that_nothing_needs_is_dropped():
    earlier = hinted((MIX, 0.0, 10.0), (PACK, 1.0, 10.0), (MIX, 1.0, 10.0))
    problem = problem_of(chain(), [("Box", 10.0)], hint=earlier, stability_weight=2.0)
    assert [run.task for run in runs_of(solved(problem, work=BRIEF_WORK))] == [MIX.name, PACK.name]


def test_a_hinted_batch_is_cut_to_what_is_taken():
    earlier = hinted((MIX, 0.0, 10.0), (PACK, 1.0, 6.0))
    result = solved(problem_of(chain(), [("Box", 6.0)], hint=earlier), work=BRIEF_WORK)
    assert [run.quantity for run in runs_of(result)] == pytest.approx([6, 6])


def test_an_added_run_moves_as_much_as_the_mean_hinted_run():
    earlier = hinted((A, 0, 2), (B, 0, 4))
    assert movement_h(earlier, earlier + hinted((C, 3, 0.1))) == pytest.approx(3)


def test_runs_of_one_task_keep_their_ids_on_their_units():
    task = replace(A, modes=(A.modes[0], replace(A.modes[0], unit="L2")))
    first, second = (run_of(task, mode, n, 2) for n, mode in enumerate(task.modes))
    earlier = (replace(first, id="on L1"), replace(second, id="on L2"))
    problem = problem_of(Plant((task,)), [("a", 4)], hint=earlier)
    named = with_ids(problem, [run_of(task, task.modes[0], 5, 2), second])
    assert {run.unit: run.id for run in named} == {"L1": "on L1", "L2": "on L2"}


def test_a_reschedule_with_no_news_moves_nothing():
    problem = schedule_problem("network-base")
    later = resumed(problem, runs_of(solved(problem)), now_h=3.37)
    result = proven(later)
    assert (result.summary.objective, movement_h(later.hint, runs_of(result))) == near(13_000, 0)
