"""A tracked plant keeps its weights, its splitting and the rules of its lines and tasks."""

import pytest

from batchline.live.ahead.situation import Situation
from batchline.live.archive import KEPT_HOURS
from batchline.live.folding.stamps import Outcome
from batchline.plant.schedule_problem import Splitting
from batchline.v1.plant_state_pb2 import PlantState
from batchline.wire.schedule_request import read_schedule_request
from tests.support.rehearsal import Rehearsal, at, order, rehearse, small_line, track_request


def present(plant):
    stored = PlantState.FromString(plant.state.SerializeToString())
    return read_schedule_request(Situation(stored, plant.seconds).request([])).problem


def weights(plant):
    return {entry.id: entry.weight for entry in present(plant).orders}


def test_an_event_sets_a_weight_and_one_without_keeps_it():
    plant = Rehearsal(track_request(small_line()))
    plant.send("demand", order("a", 2, weight=0))
    plant.send("demand", order("b", 2, weight=3))
    assert plant.send("demand", order("b", 2)).outcome is Outcome.UNCHANGED
    plant.send("demand", order("a", 5))
    assert weights(plant) == {"O-a": 0, "O-b": 3, "O-c": 1}
    assert plant.state.causes[1].description == "order O-b is for 2 of b, with weight 3"


@pytest.mark.parametrize("other", [{"weight": "12 kg"}, {"weight": 5e6}, {"weights": [1, 2]}])
def test_another_kind_of_weight_does_not_cost_the_sender_its_event(other):
    plant = Rehearsal(track_request(small_line()))
    assert plant.send("demand", order("a", 5, **other)).outcome is Outcome.APPLIED
    assert weights(plant)["O-a"] == 1


async def test_a_weight_outlasts_the_archiving_of_its_order():
    plant = await rehearse()
    plant.send("demand", order("a", 2, weight=3))
    await plant.revise(KEPT_HOURS + 24)
    assert not plant.state.tracked.problem.orders
    plant.send("demand", order("a", 6))
    assert weights(plant) == {"O-a": 3}


def test_the_rules_reach_every_reschedule():
    request = track_request(small_line(splitting="SPLITTING_FREE", minRun="0s"))
    request.problem.plant.tasks[0].max_runs = 4
    request.options.work_limit = 2
    plant = Rehearsal(request, now_h=1)
    problem = present(plant)
    assert (problem.splitting, problem.min_run_h) == (Splitting.FREE, 0)
    assert problem.plant.tasks[0].max_runs == 4
    assert plant.state.tracked.options == request.options


def test_a_delayed_pin_keeps_the_changeover_of_its_line():
    pins = [
        {"id": t, "task": t, "quantity": 2, "startTime": at(h)} for t, h in (("A", 0), ("C", 5))
    ]
    own = [{"fromFamily": "A", "toFamily": "C", "duration": "7200s", "line": "mixer"}]
    plant = Rehearsal(track_request(small_line({"changeovers": own}, pinned=pins)))
    plant.report("A", "started", 2)
    (pin,) = Situation(plant.state, plant.seconds).holds.pins
    assert (pin.id, pin.start_h) == ("C", 6)
