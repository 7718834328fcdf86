from dataclasses import replace
from math import inf

import pytest

from batchline.plant.activity import Kind, run_of
from batchline.plant.faults import InvalidInputError
from batchline.plant.model import Cleaning, Material, Plant, Storage
from batchline.plant.schedule_problem import Downtime, Objective, Opening, Order, Receipt
from batchline.scheduling.thesis.attempts import Attempts
from batchline.scheduling.thesis.dispatching.search import DispatchSearch
from batchline.scheduling.thesis.grid.lateness import prove_least_lateness
from batchline.scheduling.thesis.grid.search import GridSearch
from batchline.scheduling.thesis.grid.times import exact_grid
from batchline.scheduling.prepare.network.network import Network
from batchline.scheduling.search import Search
from batchline.scheduling.solve import solve_schedule
from batchline.solver import mip
from batchline.solver.budget import Budget, Options
from batchline.solver.status import Status
from tests.support.cases import schedule_problem
from tests.support.network_plants import (
    FORMULATIONS,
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
    assert summary.notes == ("no more than 5 event points were searched",)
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
    assert any("rounded up to a 1 h grid" in note for note in summary.notes)


def test_the_note_names_the_most_event_points_that_were_tried():
    """Three points hold the best schedule, and three more bring nothing."""
    tasks = [replace(task, modes=(replace(task.modes[0], h_per_qty=0.1),)) for task in (MIX, PACK)]
    summary = searched(problem_of(chain(tasks), [("Box", 8.0)]), "continuous").summary()
    assert summary.objective == pytest.approx(4.6)
    assert summary.notes == ("no more than 6 event points were searched",)


def test_a_grid_repeats_from_each_time_that_work_waits_for():
    plant = chain(mid={"max_stock": 5.0})
    problem = problem_of(plant, [("Box", 20.0)], receipts=(Receipt("R", "Raw", 1.0, 1.25),))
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


def delivered(quantity, tasks=(MIX, PACK), **fields):
    """The mixer can have taken 20 of Raw by the delivery, and the tank holds 10."""
    plant = replace(chain(tasks), materials=(Material("Raw", 10.0, max_stock=10.0),))
    return problem_of(plant, receipts=(Receipt("R", "Raw", quantity, 1.0),), **fields)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("mix", [MIX, step("Mix", "Mixer", 1.0, "Raw", "Mid", h_per_qty=0.05)])
def test_names_the_tank_that_must_overflow(formulation, mix):
    summary = searched(delivered(21.0, (mix, PACK)), formulation).summary()
    assert summary.status is Status.INFEASIBLE
    assert "bring Raw to 31 when it has room for 10" in summary.notes[0]


def test_a_tank_that_can_just_be_drained_does_not_overflow():
    assert searched(delivered(20.0)).best.objective == pytest.approx(2.0)


def test_names_the_tank_that_overflows_for_lack_of_runs():
    problem = delivered(20.0, horizon_h=4.0)
    summary = searched(replace(problem, plant=replace(problem.plant, max_runs=1))).summary()
    assert summary.status is Status.INFEASIBLE
    assert "stock rule (Raw)" in summary.notes[0]


@pytest.mark.parametrize(
    "mid", [{}, {"max_stock": 5.0}, {"storage": Storage.ZERO_WAIT}, {"storage": Storage.IN_UNIT}]
)
def test_proves_the_least_lateness_with_no_horizon(mid):
    """The first 15 take two Packs, which end at 5; the other 5 fill the second."""
    search = searched(problem_of(chain(mid=mid), [("Box", 15.0, 2.0), ("Box", 15.0, inf)]))
    assert search.summary().status is Status.OPTIMAL
    assert (*search.best.unmet, search.best.objective) == pytest.approx((0.0, 3.0, 7.0))


def test_a_late_schedule_is_not_taken_for_the_least_late():
    search = Search(problem_of(chain(), [("Box", 10.0, 2.0)]), Budget(60))
    attempts = Attempts(search)
    search.offer([run_of(MIX, MIX.modes[0], 0.0, 10.0), run_of(PACK, PACK.modes[0], 2.0, 10.0)])
    prove_least_lateness(attempts, exact_grid(attempts.network(4.0), 100), search.budget)
    assert not search.unmet_is_least
    search.offer([run_of(MIX, MIX.modes[0], 0.0, 10.0), run_of(PACK, PACK.modes[0], 1.0, 10.0)])
    assert search.unmet_is_least


def test_durations_with_no_common_step_get_a_grid_of_their_sums():
    tasks = (step("Mix", "Mixer", 0.7, "Raw", "Mid"), step("Pack", "Packer", 1.333, "Mid", "Box"))
    problem = problem_of(chain(tasks), [("Box", 15.0, 2.0), ("Box", 20.0, 4.0)])
    grid = exact_grid(Network(problem, 2.1), most_points=100)
    assert grid.times == pytest.approx([0, 0.7, 1.333, 1.4, 2.033, 2.1])
    summary = searched(problem).summary()
    assert (summary.status, summary.objective) == (Status.OPTIMAL, pytest.approx(6.032))
    # A Mix that must end as a Pack starts may start at a difference of durations.
    waiting = replace(problem, plant=chain(tasks, mid={"storage": Storage.ZERO_WAIT}))
    assert exact_grid(Network(waiting, 2.1), most_points=100) is None


def test_the_solver_that_takes_over_from_scip_accepts_its_settings(monkeypatch):
    attempt = mip._attempt
    monkeypatch.setattr(
        mip,
        "_attempt",
        lambda proto, backend, *rest: (
            None if backend is mip.Backend.SCIP else attempt(proto, backend, *rest)
        ),
    )
    assert searched(problem_of(chain(), [("Box", 20.0)])).summary().status is Status.OPTIMAL


@pytest.mark.parametrize(("start_h", "status"), [(0.9, Status.INFEASIBLE), (1.0, Status.OPTIMAL)])
def test_a_pinned_run_cannot_start_before_its_input_can_be_made(start_h, status):
    pinned = (run_of(PACK, PACK.modes[0], start_h, 10.0),)
    summary = searched(problem_of(chain(), [("Box", 10.0)], pinned=pinned)).summary()
    assert summary.status is status
    assert all("stock rule (Mid, Pack Packer)" in note for note in summary.notes)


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


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize(("max_runs", "sizes"), [(None, [2.0, 2.0, 3.0]), (1, [7.0])])
def test_orders_of_a_one_stage_plant_share_a_run_only_if_forced(formulation, max_runs, sizes):
    plant = Plant((step("Fill", "Filler", 1.0, "", "Box"),), max_runs=max_runs)
    search = searched(problem_of(plant, [("Box", 2.0), ("Box", 3.0), ("Box", 2.0)]), formulation)
    assert sorted(run.quantity for run in search.best.activities) == pytest.approx(sizes)
    assert search.summary().status is Status.OPTIMAL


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
