"""One known optimum for each rule, on parallel lines small enough to work out by hand."""

from dataclasses import replace

import pytest

from batchline.plant.activity import run_of
from batchline.plant.model import (
    Changeover,
    Cleaning,
    Coupling,
    CouplingRule,
    Flow,
    GroupMember,
    Material,
    Mode,
    Plant,
    Task,
    Utility,
    UtilityUse,
)
from batchline.plant.opening import LastRun, Opening
from batchline.plant.orders import Receipt
from batchline.plant.schedule_problem import Downtime, Maintenance, Objective
from batchline.solver.status import Status
from tests.support.small_plants import clean, problem_of, product_task
from tests.support.solving import (
    proven,
    runs_of,
    solved,
)

A, B = product_task("A", "L1", "A"), product_task("B", "L2", "B")
C = product_task("C", "L1", "C")
EITHER = Task("C", (Mode("L1", 0.0, 1.0), Mode("L2", 0.0, 2.0)), "C", (), (Flow("c"),))
STEAM = (UtilityUse("steam", 2.0),)
CLEANING = Cleaning(duration_h=2.0, every_h=10.0)


def plant(*tasks, **fields):
    return Plant(tasks or (A, B), **{"default_changeover_h": 1.0, "cleaning": CLEANING} | fields)


def coupled(family, rule, partner):
    return (Coupling(family, rule, partner),)


AB, ABC = [("a", 4), ("b", 3)], [("a", 4), ("b", 3), ("c", 1)]
MAKESPANS = {
    "lines run side by side": (problem_of(plant(), AB), 4),
    "a task takes the line that ends sooner": (
        problem_of(plant(A, B, EITHER), [("a", 8), ("b", 1), ("c", 3)]),
        8,
    ),
    "groups hold across lines": (
        problem_of(plant(groups=(GroupMember("A", "G"), GroupMember("B", "H"))), AB),
        9,
    ),
    "a clean stops every line": (
        problem_of(plant(A, B, C), [("a", 6), ("c", 6), ("b", 9)]),
        17,
    ),
    "only_beside keeps strangers apart": (
        problem_of(plant(A, B, C, couplings=coupled("B", CouplingRule.ONLY_BESIDE, "C")), ABC),
        7,
    ),
    "during makes the partner last": (
        problem_of(plant(couplings=coupled("A", CouplingRule.DURING, "B")), [("a", 4)]),
        4,
    ),
    "a utility is shared": (
        problem_of(
            plant(
                replace(A, utility_uses=STEAM),
                replace(B, utility_uses=STEAM),
                utilities=(Utility("steam", 3.0),),
            ),
            AB,
        ),
        7,
    ),
    "two lines wait for one receipt": (
        problem_of(
            plant(
                *(replace(task, inputs=(Flow("raw"),)) for task in (A, B)),
                materials=(Material("raw", 4.0),),
            ),
            AB,
            receipts=(Receipt("R", "raw", 3.0, 5.0),),
        ),
        8,
    ),
    "a long order is split at a clean": (problem_of(plant(), [("a", 15), ("b", 3)]), 17),
    "min_cleans forces a clean": (problem_of(plant(), AB, min_cleans=1), 6),
    "downtime stops one line": (
        problem_of(plant(), AB, downtime=(Downtime("leak", 1.0, 3.0, "L2"),)),
        6,
    ),
    "maintenance takes the best time in its window": (
        problem_of(plant(), AB, maintenance=(Maintenance("oil", 2.0, "L2", 1.0, 3.0),)),
        4,
    ),
    "pinned work stays": (
        problem_of(plant(A, B, C), ABC, pinned=(run_of(C, C.modes[0], 2.0, 1.0),)),
        8,
    ),
    "a pinned clean is worked around": (problem_of(plant(), AB, pinned=(clean(3.0),)), 9),
    "the opening state needs a changeover": (
        problem_of(plant(A, B, C), AB, opening=Opening(last_runs=(LastRun("L1", "C"),))),
        5,
    ),
    "work in progress holds its line": (
        problem_of(
            plant(A, B, C),
            AB,
            opening=Opening(in_progress=(replace(run_of(C, C.modes[0], -1, 3), started=True),)),
        ),
        7,
    ),
    "a task with no family may come back as a bridge": (
        problem_of(
            plant(
                A,
                C,
                product_task("D", "L1", "D"),
                product_task("X", "L1"),
                B,
                default_changeover_h=5.0,
                cleaning=None,
                changeovers=tuple(Changeover(*p, 0.0) for f in "ACD" for p in ((f, "X"), ("X", f))),
            ),
            [(name, 1) for name in "acdxx"],
        ),
        5,
    ),
}


@pytest.mark.parametrize(("problem", "hours"), MAKESPANS.values(), ids=MAKESPANS)
def test_makespan(problem, hours):
    result = proven(problem)
    assert not result.schedule.unmet_orders
    assert result.summary.objective == pytest.approx(hours, abs=1e-4)


def test_throughput_fills_every_line_and_meets_each_order():
    slow = product_task("C", "L1", "C", h_per_qty=2.0)
    result = proven(
        problem_of(plant(A, B, slow), ABC, objective=Objective.THROUGHPUT, horizon_h=22.0)
    )
    assert not result.schedule.unmet_orders
    assert result.summary.objective == pytest.approx(20 + 17 + 1, abs=1e-4)


def test_profit_spends_scarce_stock_on_the_dearer_product():
    materials = (Material("raw", 12.0), Material("a", price=3.0), Material("b", price=2.0))
    tasks = (replace(task, inputs=(Flow("raw"),)) for task in (A, B))
    problem = problem_of(
        plant(*tasks, materials=materials), objective=Objective.PROFIT, horizon_h=8.0
    )
    assert proven(problem).summary.objective == pytest.approx(8 * 3 + 4 * 2, abs=1e-4)


def test_the_horizon_leaves_the_least_shortfall():
    figures = proven(problem_of(plant(A, B, C), ABC, horizon_h=4.5)).schedule.figures
    assert (figures.shortfall, figures.makespan_h) == pytest.approx((1.0, 4.0), abs=1e-3)


def test_lateness_comes_before_makespan():
    changeovers = (Changeover("A", "C", 0.0), Changeover("C", "A", 1.5))
    orders = [("a", 4), ("b", 3), ("c", 2, 1.0)]
    figures = proven(problem_of(plant(A, B, C, changeovers=changeovers), orders)).schedule.figures
    assert (figures.lateness_h, figures.makespan_h) == pytest.approx((1.0, 7.5), abs=1e-3)


def test_max_runs_makes_orders_share_a_run():
    result = proven(problem_of(plant(max_runs=1), [("a", 2), ("a", 3), ("b", 1)]))
    assert [run.quantity for run in runs_of(result) if run.task == "A"] == pytest.approx([5])


def test_fixed_work_that_nothing_can_complete_is_infeasible():
    couplings = coupled("A", CouplingRule.DURING, "C")
    pinned = (run_of(A, A.modes[0], 0, 2),)
    problem = problem_of(plant(A, B, C, couplings=couplings), pinned=pinned)
    assert solved(problem).summary.status is Status.INFEASIBLE


def test_a_partner_of_fixed_length_runs_again_to_span_its_guest():
    short = product_task("B", "L2", "B", fixed_h=1.0)
    problem = problem_of(plant(A, short, couplings=coupled("A", CouplingRule.DURING, "B")), AB)
    result = proven(problem)
    assert not result.schedule.unmet_orders
    assert [run.start_h for run in runs_of(result) if run.task == "B"] == pytest.approx([0, 3])


def test_a_partner_that_nothing_needs_does_not_run():
    problem = problem_of(plant(couplings=coupled("B", CouplingRule.DURING, "A")), [("a", 4)])
    assert [run.task for run in runs_of(proven(problem))] == ["A"]
