"""Plants of several stages, small enough to work out by hand."""

from dataclasses import replace
from math import inf

import pytest

from batchline.plant.activity import Kind, run_of
from batchline.plant.model import Cleaning, Material, Storage
from batchline.plant.opening import Opening
from batchline.plant.orders import Receipt
from batchline.plant.schedule_problem import Downtime
from batchline.solver.status import Status
from tests.support.network_cases import CASES, PACK_DURING_MIX, boxes
from tests.support.network_plants import (
    MIX,
    PACK,
    chain,
    step,
)
from tests.support.small_plants import problem_of
from tests.support.solving import (
    BRIEF_WORK,
    near,
    outcome,
    proven,
    solved,
    with_max_runs,
)


@pytest.mark.parametrize("case", CASES)
def test_the_known_optimum_is_proven(case):
    problem, expected = CASES[case]
    assert outcome(proven(problem)) == pytest.approx(expected, abs=1e-4)


def test_a_partner_s_last_batch_is_not_dust():
    """The Mix that ends with the Packs takes a hundredth of a batch, which is never packed."""
    problem = boxes(chain(raw=20.0, couplings=PACK_DURING_MIX))
    assert outcome(solved(problem, work=BRIEF_WORK)) == near(0.1, 0, 5)


def delivered(quantity, tasks=(MIX, PACK), **fields):
    """The mixer can have taken 20 of Raw by the delivery, and the tank holds 10."""
    plant = replace(chain(tasks), materials=(Material("Raw", 10.0, max_stock=10.0),))
    return problem_of(plant, receipts=(Receipt("R", "Raw", quantity, 1.0),), **fields)


@pytest.mark.parametrize("formulation", ["auto", "discrete", "continuous", "aggregate"])
@pytest.mark.parametrize("mix", [MIX, step("Mix", "Mixer", 1.0, "Raw", "Mid", h_per_qty=0.05)])
def test_names_the_tank_that_must_overflow(formulation, mix):
    summary = solved(delivered(21.0, (mix, PACK)), formulation).summary
    assert summary.status is Status.INFEASIBLE
    assert "bring Raw to 31 when it has room for 10" in summary.notes[0]


def test_a_tank_that_can_just_be_drained_does_not_overflow():
    assert solved(delivered(20.0)).summary.objective == pytest.approx(2.0)


def test_names_the_tank_that_overflows_for_lack_of_runs():
    problem = delivered(20.0, horizon_h=4.0)
    summary = solved(with_max_runs(problem, 1)).summary
    assert summary.status is Status.INFEASIBLE
    assert "stock rule (Raw)" in summary.notes[0]


@pytest.mark.parametrize(
    "mid", [{}, {"max_stock": 5.0}, {"storage": Storage.ZERO_WAIT}, {"storage": Storage.IN_UNIT}]
)
def test_proves_the_least_lateness_with_no_horizon(mid):
    """The first 15 take two Packs, which end at 5; the other 5 fill the second."""
    result = proven(problem_of(chain(mid=mid), [("Box", 15.0, 2.0), ("Box", 15.0, inf)]))
    assert outcome(result) == pytest.approx((0.0, 3.0, 7.0))


@pytest.mark.parametrize(("start_h", "status"), [(0.9, Status.INFEASIBLE), (1.0, Status.OPTIMAL)])
def test_a_pinned_run_cannot_start_before_its_input_can_be_made(start_h, status):
    pinned = (run_of(PACK, PACK.modes[0], start_h, 10.0),)
    summary = solved(problem_of(chain(), [("Box", 10.0)], pinned=pinned)).summary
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
    summary = solved(problem).summary
    assert summary.status is Status.INFEASIBLE
    assert "zero_wait rule (Mid" in summary.notes[0]


def test_pins_saved_with_four_decimals_do_not_block_their_unit():
    pins = (run_of(MIX, MIX.modes[0], 0.0, 3.33335), run_of(PACK, PACK.modes[0], 1.0, 3.3333))
    again = run_of(MIX, MIX.modes[0], 1.0, 10.0)
    plant = chain(mid={"storage": Storage.IN_UNIT})
    result = solved(problem_of(plant, [("Box", 13.0)], pinned=(*pins, again)))
    assert outcome(result) == pytest.approx((0.0, 0.0, 5.0))


def test_leaves_out_work_that_achieves_nothing():
    problem = problem_of(chain(cleaning=Cleaning(1.0, 50.0)), [("Box", 12.0)], horizon_h=30.0)
    activities = solved(problem).schedule.activities
    assert [work.kind for work in activities] == [Kind.RUN] * 4
    assert sum(work.quantity for work in activities) == pytest.approx(24.0)
