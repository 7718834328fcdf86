"""Rescheduling from an earlier schedule."""

from dataclasses import replace

import pytest

from batchline.plant.activity import Kind, run_of
from batchline.plant.model import Changeover, Plant
from batchline.plant.schedule_problem import Downtime
from batchline.scheduling.solve import solve_schedule
from batchline.solver.budget import Budget
from batchline.solver.status import Status
from tests.support.cases import schedule_problem
from tests.support.small_plants import problem_of, product_task

TASKS = {name: product_task(name, "U1", name) for name in "ABCD"}
PLANT = Plant(tuple(TASKS.values()), default_changeover_h=1.0)
ORDERS = [(name.lower(), 2) for name in TASKS]


def hint(names):
    return tuple(run_of(TASKS[n], TASKS[n].modes[0], 3.0 * i, 2) for i, n in enumerate(names))


def starts(problem):
    result = solve_schedule(problem, Budget(60))
    return {w.task: w.start_h for w in result.schedule.activities if w.kind is Kind.RUN}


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
    before = solve_schedule(week, Budget(60)).schedule.activities
    late = replace(week, receipts=(replace(week.receipts[0], at_h=70),), hint=before)
    result = solve_schedule(late, Budget(60))
    assert result.summary.status is Status.OPTIMAL
    assert result.summary.objective == pytest.approx(95.25, abs=0.01)
    early = [work for work in before if work.kind is Kind.RUN and work.end_h < 45]
    assert all(any(map(work.is_same_work, result.schedule.activities)) for work in early)
