from dataclasses import replace
from math import inf

import pytest

from batchline.plant.activity import Kind, run_of
from batchline.plant.faults import InvalidInputError
from batchline.plant.model import Cleaning, Material, Storage
from batchline.plant.schedule_problem import Downtime, Objective, Opening, Order, Receipt
from batchline.scheduling.networks.attempts import Attempts
from batchline.scheduling.networks.dispatching.search import DispatchSearch
from batchline.scheduling.networks.grid.search import GridSearch
from batchline.scheduling.networks.grid.times import exact_grid
from batchline.scheduling.networks.network import Network
from batchline.scheduling.search import Search
from batchline.scheduling.solve import solve_schedule
from batchline.solver.budget import Budget, Options
from batchline.solver.status import Status
from tests.support.cases import schedule_problem
from tests.support.network_plants import (
    MIX,
    PACK,
    chain,
    flow_shop,
    searched,
    step,
    with_ample_feeds,
)
from tests.support.random_networks import resumed
from tests.support.small_plants import problem_of

PROFITS = {
    "network-base": 13_000,
    "network-fixed-maintenance": 11_350,
    "network-flexible-maintenance": 13_000,
    "network-recurring-clean": 21_500,
    "kondili": 2_744.375,
}


@pytest.mark.parametrize("name", PROFITS)
def test_auto_proves_the_published_profit_on_a_grid(name):
    summary = solve_schedule(schedule_problem(name), Budget(150)).summary
    assert (summary.status, summary.formulation) == (Status.OPTIMAL, "discrete")
    assert summary.objective == pytest.approx(PROFITS[name])


def test_event_points_reach_the_known_profit_and_name_their_limit():
    summary = searched(schedule_problem("kondili-variable"), "continuous", event_points=5).summary()
    assert summary.objective > 1_475
    assert summary.status is Status.FEASIBLE
    assert summary.notes == ("only 5 event points were searched",)
    assert summary.bound >= 1_498.5


def test_aggregate_proves_the_small_food_case():
    summary = solve_schedule(
        schedule_problem("food-small"), Budget(150), Options("aggregate")
    ).summary
    assert summary.status is Status.OPTIMAL
    assert summary.objective == pytest.approx(36.75, abs=0.01)


def test_a_rounded_grid_is_re_timed_and_not_called_optimal():
    plant = chain(
        (step("Mix", "Mixer", 0.7, "Raw", "Mid"), step("Pack", "Packer", 1.6, "Mid", "Box")),
        default_changeover_h=0.0,
    )
    problem = problem_of(plant, [("Box", 20.0)], downtime=(Downtime("cut", 3.0, 3.3),))
    summary = searched(problem, "discrete", grid_step_h=1.0).summary()
    assert summary.objective == pytest.approx(4.9)
    assert summary.status is Status.FEASIBLE
    assert summary.notes


def test_a_grid_repeats_from_each_time_that_work_waits_for():
    problem = problem_of(chain(), [("Box", 20.0)], receipts=(Receipt("R", "Raw", 1.0, 1.25),))
    grid = exact_grid(Network(problem, 3.0), most_points=100)
    assert grid.times == pytest.approx([0, 0.25, 1, 1.25, 2, 2.25, 3])
    assert exact_grid(Network(problem, 3.0), most_points=100, step_h=0.4) is None


@pytest.mark.parametrize(
    ("formulation", "option"),
    [("discrete", {"grid_step_h": 1e-5}), ("continuous", {"event_points": 100_000})],
)
def test_refuses_a_model_too_large_to_build(formulation, option):
    problem = problem_of(chain(), objective=Objective.PROFIT, horizon_h=6.0)
    with pytest.raises(InvalidInputError, match=r"options\.(grid_step|event_points)"):
        searched(problem, formulation, **option)


def test_names_the_tank_that_must_overflow():
    plant = replace(chain(), materials=(Material("Raw", 5.0, max_stock=10.0),))
    problem = problem_of(plant, horizon_h=4.0, receipts=(Receipt("R", "Raw", 500.0, 1.0),))
    summary = searched(problem).summary()
    assert summary.status is Status.INFEASIBLE
    assert "stock rule (Raw)" in summary.notes[0]


def test_names_the_zero_wait_material_that_nothing_can_take():
    mixing = replace(run_of(MIX, MIX.modes[0], -0.5, 10.0), started=True)
    problem = problem_of(
        chain(mid={"storage": Storage.ZERO_WAIT}),
        horizon_h=6.0,
        opening=Opening(in_progress=(mixing,)),
        downtime=(Downtime("jam", 0.0, 2.0, "Packer"),),
    )
    summary = searched(problem).summary()
    assert summary.status is Status.INFEASIBLE
    assert "zero_wait rule (Mid" in summary.notes[0]


def test_pins_saved_with_four_decimals_do_not_block_their_unit():
    pins = (run_of(MIX, MIX.modes[0], 0.0, 3.33335), run_of(PACK, PACK.modes[0], 1.0, 3.3333))
    again = run_of(MIX, MIX.modes[0], 1.0, 10.0)
    plant = chain(mid={"storage": Storage.IN_UNIT})
    best = searched(problem_of(plant, [("Box", 13.0)], pinned=(*pins, again))).best
    assert (best.shortfall, best.objective) == pytest.approx((0.0, 5.0))


def test_leaves_out_work_that_achieves_nothing():
    problem = problem_of(chain(cleaning=Cleaning(1.0, 50.0)), [("Box", 12.0)], horizon_h=30.0)
    activities = searched(problem).best.activities
    assert [work.kind for work in activities] == [Kind.RUN] * 4
    assert sum(work.quantity for work in activities) == pytest.approx(24.0)


def test_keeps_a_hinted_time_that_is_as_good_as_any():
    starts = [(MIX, 0.0), (PACK, 1.0), (MIX, 1.73), (PACK, 3.0)]
    hint = tuple(run_of(task, task.modes[0], start_h, 10.0) for task, start_h in starts)
    best = searched(problem_of(chain(), [("Box", 20.0)], hint=hint)).best
    assert (best.objective, best.movement_h) == pytest.approx((5.0, 0.0))


@pytest.mark.parametrize(("weight", "makespan_h"), [(0.0, 3.0), (2.0, 7.0)])
def test_a_stability_weight_trades_the_objective_for_less_movement(weight, makespan_h):
    hint = (run_of(MIX, MIX.modes[0], 0.0, 10.0), run_of(PACK, PACK.modes[0], 5.0, 10.0))
    problem = problem_of(chain(), [("Box", 10.0)], hint=hint, stability_weight=weight)
    assert searched(problem).best.objective == pytest.approx(makespan_h)


def test_a_reschedule_with_no_news_moves_nothing():
    problem = schedule_problem("network-base")
    later = resumed(problem, searched(problem).best.activities, now_h=3.37)
    search = searched(later)
    assert search.summary().status is Status.OPTIMAL
    assert (search.best.objective, search.best.movement_h) == pytest.approx((13_000, 0), abs=1e-3)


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
def test_one_pass_of_dispatching_meets_every_order_of_a_large_network(problem):
    search = Search(problem, Budget(120))
    DispatchSearch(Attempts(search), "discrete").run(Budget(0))
    assert search.best.shortfall == 0
    assert search.bound <= search.best.objective < 2 * search.bound


def test_a_rolling_horizon_fills_a_long_horizon():
    search = Search(
        problem_of(chain(raw=1e4), objective=Objective.PROFIT, horizon_h=121.0), Budget(120)
    )
    attempts = Attempts(search)
    grid = exact_grid(attempts.network(121.0), most_points=500)
    GridSearch(attempts, grid).roll_forward(Budget(100))
    assert search.best.objective >= 0.95 * 600
