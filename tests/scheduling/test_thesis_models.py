"""The grid and event-point models, by name and on their own."""

from dataclasses import replace

import pytest

from batchline.plant.activity import run_of
from batchline.plant.faults import InvalidInputError
from batchline.plant.model import Storage
from batchline.plant.orders import Receipt
from batchline.plant.schedule_problem import Downtime, Objective
from batchline.scheduling.bounds.general import GeneralProver
from batchline.scheduling.prepare.network.network import Network
from batchline.scheduling.prepare.workload import workload_of
from batchline.scheduling.thesis.attempts import Attempts
from batchline.scheduling.thesis.grid.lateness import prove_least_lateness
from batchline.scheduling.thesis.grid.search import GridSearch
from batchline.scheduling.thesis.grid.times import exact_grid, rounded_grid
from batchline.solver import mip
from batchline.solver.status import Status
from tests.support.cases import schedule_problem
from tests.support.network_cases import CASES
from tests.support.network_plants import (
    MIX,
    PACK,
    chain,
    step,
)
from tests.support.small_plants import problem_of
from tests.support.solving import (
    outcome,
    searching,
    solved,
)


def attempts_of(retimer):
    return Attempts(retimer, GeneralProver(workload_of(retimer.search.problem), retimer))


@pytest.mark.parametrize("case", CASES)
def test_the_grid_model_finds_the_optimum_without_a_first_schedule(case):
    problem, expected = CASES[case]
    with searching(problem) as (search, retimer):
        attempts = attempts_of(retimer)
        network = attempts.network(7.0)
        grid = exact_grid(network, most_points=100) or rounded_grid(network, 0.5)
        GridSearch(attempts, grid).solve_whole(search.budget)
    assert (*search.best.unmet, search.best.objective) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("case", CASES)
def test_event_points_find_the_optimum(case):
    problem, expected = CASES[case]
    problem = replace(problem, horizon_h=min(7.0, problem.horizon_h))
    assert outcome(solved(problem, "aggregate", event_points=7)) == pytest.approx(
        expected, abs=1e-4
    )


@pytest.mark.parametrize("case", ["no horizon", "profit", "changeover", "receipt"])
def test_continuous_finds_its_own_number_of_points(case):
    problem, expected = CASES[case]
    assert outcome(solved(problem, "continuous")) == pytest.approx(expected, abs=1e-4)


def test_event_points_reach_the_known_profit_and_name_their_limit():
    summary = solved(schedule_problem("kondili-variable"), "continuous", event_points=5).summary
    assert summary.objective > 1_475
    assert summary.status is Status.FEASIBLE
    assert summary.notes == ("no more than 5 event points were searched",)
    assert summary.bound >= 1_498.5


def test_aggregate_proves_the_small_food_case():
    summary = solved(schedule_problem("food-small"), "aggregate").summary
    assert summary.status is Status.OPTIMAL
    assert summary.objective == pytest.approx(36.75, abs=0.01)


def test_a_rounded_grid_is_re_timed_and_not_called_optimal():
    plant = chain(
        (step("Mix", "Mixer", 0.7, "Raw", "Mid"), step("Pack", "Packer", 1.6, "Mid", "Box")),
        default_changeover_h=0.0,
    )
    problem = problem_of(plant, [("Box", 20.0)], downtime=(Downtime("cut", 3.0, 3.3),))
    summary = solved(problem, "discrete", grid_step_h=1.0).summary
    assert summary.objective == pytest.approx(4.9)
    assert summary.status is Status.FEASIBLE
    assert any("rounded up to a 1 h grid" in note for note in summary.notes)


def test_the_note_names_the_most_event_points_that_were_tried():
    """Three points hold the best schedule, and three more bring nothing."""
    tasks = [replace(task, modes=(replace(task.modes[0], h_per_qty=0.1),)) for task in (MIX, PACK)]
    summary = solved(problem_of(chain(tasks), [("Box", 8.0)]), "continuous").summary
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
        solved(problem, formulation, **option)


def test_durations_with_no_common_step_get_a_grid_of_their_sums():
    tasks = (step("Mix", "Mixer", 0.7, "Raw", "Mid"), step("Pack", "Packer", 1.333, "Mid", "Box"))
    problem = problem_of(chain(tasks), [("Box", 15.0, 2.0), ("Box", 20.0, 4.0)])
    grid = exact_grid(Network(problem, 2.1), most_points=100)
    assert grid.times == pytest.approx([0, 0.7, 1.333, 1.4, 2.033, 2.1])
    summary = solved(problem).summary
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
    assert solved(problem_of(chain(), [("Box", 20.0)])).summary.status is Status.OPTIMAL


def test_a_late_schedule_is_not_taken_for_the_least_late():
    mix = run_of(MIX, MIX.modes[0], 0.0, 10.0)
    with searching(problem_of(chain(), [("Box", 10.0, 2.0)])) as (search, retimer):
        attempts = attempts_of(retimer)
        search.offer([mix, run_of(PACK, PACK.modes[0], 2.0, 10.0)])
        prove_least_lateness(attempts, exact_grid(attempts.network(4.0), 100), search.budget)
        assert not search.unmet_is_least
        search.offer([mix, run_of(PACK, PACK.modes[0], 1.0, 10.0)])
        assert search.unmet_is_least


def test_a_rolling_horizon_fills_a_long_horizon():
    problem = problem_of(chain(raw=1e4), objective=Objective.PROFIT, horizon_h=121.0)
    with searching(problem) as (search, retimer):
        attempts = attempts_of(retimer)
        grid = exact_grid(attempts.network(121.0), most_points=500)
        GridSearch(attempts, grid).roll_forward(search.budget.share(0.8))
    assert search.best.objective >= 0.95 * 600
