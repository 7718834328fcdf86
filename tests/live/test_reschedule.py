import copy

import pytest

from batchline.live.revision import add_revision
from batchline.live.tracked import needs_solving
from batchline.v1.common_pb2 import SOLVE_STATUS_NO_SOLUTION, SOLVE_STATUS_OPTIMAL, Summary
from batchline.v1.tracking_pb2 import TrackPlantRequest
from tests.support.cases import schedule_request
from tests.support.rehearsal import (
    Rehearsal,
    at,
    example_request,
    hours_of,
    made,
    order,
    rehearse,
    rm46,
    small_line,
    spans,
    track_request,
)

PLANNED = {"A-1": (0, 2), "B-1": (2.5, 4.5), "C-1": (5, 7)}


def syrup(hours, quantity=3):
    return {"receiptId": "R", "quantity": quantity, "arrivalTime": at(hours)}


def released(revision):
    return {release.activity.id: release.reason for release in revision.change.releases}


async def test_a_late_delivery_moves_the_food_week_but_not_its_pinned_day():
    plant = Rehearsal(example_request("food-week3"))
    revisions = [await plant.revise()]
    for hours in (70, 90):
        plant.send("receipt", rm46(hours, eventId=f"at {hours}"))
        revisions.append(await plant.revise())
    objectives = [revision.summary.objective for revision in revisions]
    assert objectives == pytest.approx([92.5, 95.25, 98.75], abs=0.01)
    days = [{k: span for k, span in spans(r).items() if span[0] < 12} for r in revisions]
    assert len(days[0]) == 5
    assert days[0] == days[1] == days[2]
    assert len({frozenset(k for k in spans(r) if k.startswith("P")) for r in revisions}) == 1
    change = revisions[1].change
    assert [cause.event_id for cause in change.causes] == ["at 70"]
    assert "P1" in {move.after.task for move in change.moves}
    assert change.previous_objective == objectives[0]


async def test_a_problem_with_no_start_time_starts_now():
    request = TrackPlantRequest(plant_id="plant", problem=schedule_request("food-week3").problem)
    revision = await Rehearsal(request, now_h=500).revise()
    assert hours_of(revision.schedule.start_time) == 500
    assert revision.summary.objective == pytest.approx(92.5, abs=0.01)


@pytest.mark.parametrize("now_h", [0, 1, 2, 2.25, 3, 7, 30])
async def test_the_passing_of_time_and_harmless_news_move_nothing(now_h):
    plant = await rehearse()
    plant.send("receipt", syrup(0.5))
    revision = await plant.revise(now_h)
    assert spans(revision) == PLANNED
    assert not revision.change.moves
    assert revision.summary.objective == pytest.approx(7)


async def test_a_late_order_is_named_with_its_cause_and_so_is_its_recovery():
    plant = await rehearse()
    plant.send("demand", order("b", 2, due_h=6))
    plant.send("receipt", syrup(10))
    (late,) = (await plant.revise()).change.newly_unmet_orders
    assert late.order.id == "O-b"
    assert "syrup" in late.cause
    plant.send("demand", order("c", 1))
    assert not (await plant.revise()).change.newly_unmet_orders
    plant.send("receipt", syrup(1))
    assert (await plant.revise()).change.recovered_order_ids == ["O-b"]


async def test_a_material_outlasts_the_receipt_that_declared_it():
    plant = await rehearse()
    plant.send("receipt", {"receiptId": "R"})
    assert (await plant.revise()).schedule.figures.shortfall == 2
    plant.send("receipt", syrup(1) | {"receiptId": "R2", "material": "syrup"})
    revision = await plant.revise()
    assert revision.schedule.figures.shortfall == 0
    assert "B-1" not in spans(revision), "the id of a dropped run is not used again"


@pytest.mark.parametrize(("weight", "makespan"), [(0, 4.5), (5, 7)])
async def test_stability_can_be_bought_with_objective(weight, makespan):
    plant = await rehearse(small_line(stabilityWeight=weight))
    plant.send("demand", order("a", 0))
    plant.send("receipt", syrup(0))
    assert (await plant.revise()).summary.objective == pytest.approx(makespan)


async def test_frozen_work_stays_where_moving_it_would_be_better():
    plant = await rehearse(frozenWindow="10800s")
    plant.send("demand", order("c", 2, due_h=2))
    revision = await plant.revise()
    assert spans(revision) == PLANNED
    assert not released(revision)


async def test_only_the_frozen_run_whose_material_is_late_is_released():
    plant = await rehearse(frozenWindow="86400s")
    plant.send("receipt", syrup(4))
    revision = await plant.revise(1)
    assert spans(revision) == PLANNED | {"B-1": (8, 10)}
    assert released(revision).keys() == {"B-1"}
    assert "syrup" in released(revision)["B-1"]


async def test_frozen_work_is_released_where_it_would_leave_an_order_short():
    plant = await rehearse(small_line({"maxRuns": 1}), frozenWindow="86400s")
    plant.send("demand", order("c", 3))
    revision = await plant.revise()
    assert spans(revision) == PLANNED | {"C-1": (5, 8)}
    assert released(revision) == {"C-1": "keeping it would leave an order short"}


async def test_a_pin_moves_only_while_it_is_impossible():
    pin = {"id": "mine", "task": "B", "startTime": at(3), "quantity": 2}
    plant = await rehearse(small_line({"maxRuns": 1}, pinned=[pin]))
    plant.send("demand", order("b", 3))
    assert spans(await plant.revise())["mine"] == (3, 5)
    plant.send("demand", order("b", 2))
    plant.send("receipt", syrup(9))
    revision = await plant.revise()
    assert spans(revision)["mine"] == (9, 11)
    assert "syrup" in released(revision)["mine"]
    plant.send("receipt", syrup(2))
    assert spans(await plant.revise())["mine"] == (3, 5)


async def test_of_pins_that_allow_no_schedule_only_the_last_is_released():
    pins = [
        {"id": "early", "task": "A", "startTime": at(0), "quantity": 2},
        {"id": "late", "task": "B", "startTime": at(10), "quantity": 2},
    ]
    tank = {"materials": [{"name": "syrup", "maxStock": 3}]}
    plant = await rehearse(small_line(tank | {"maxRuns": 1}, pinned=pins))
    plant.state.tracked.options.time_limit.FromMilliseconds(500)
    overflowing = {"receiptId": "R2", "material": "syrup", "quantity": 2, "arrivalTime": at(6)}
    plant.send("receipt", overflowing)
    revision = await plant.revise()
    assert released(revision) == {"late": "no schedule could be found around it"}
    assert spans(revision)["early"] == (0, 2)
    assert spans(revision)["late"][0] <= 6


async def test_downtime_is_worked_around_until_it_is_cancelled():
    plant = await rehearse()
    stop = {"downtimeId": "leak", "unit": "mixer", "startTime": at(4.5), "endTime": at(9)}
    plant.send("downtime", stop)
    assert spans(await plant.revise(3)) == PLANNED | {"C-1": (9, 11)}
    plant.send("downtime", {"downtimeId": "leak", "cancelled": True})
    assert spans(await plant.revise()) == PLANNED


async def test_a_delivery_that_cannot_fit_is_cut_with_a_note():
    tanks = [{"name": name, "maxStock": 3} for name in ("syrup", "b")]
    plant = await rehearse(small_line({"materials": tanks}))
    plant.send("receipt", syrup(1, quantity=50))
    plant.state.tracked.options.time_limit.FromMilliseconds(200)
    revision = await plant.revise()
    assert spans(revision) == PLANNED
    assert "syrup has no room for 47 from R" in revision.change.notes[-1]


async def test_a_plant_with_no_schedule_says_so_and_recovers():
    plant = await rehearse()
    plant.send("receipt", syrup(1, quantity=4))
    failure = Summary(status=SOLVE_STATUS_NO_SOLUTION, notes=["the solver failed"])
    add_revision(plant.state, copy.copy(plant.state), failure, plant.seconds)
    failed = plant.state.current
    assert not failed.HasField("schedule")
    assert "no schedule was found" in failed.change.notes[-1]
    assert len(failed.last_activities) >= len(PLANNED)
    plant.send("receipt", syrup(1))
    revision = await plant.revise()
    assert (revision.revision, revision.summary.status) == (3, SOLVE_STATUS_OPTIMAL)
    assert spans(revision) == PLANNED


async def test_events_during_a_solve_stay_pending_and_a_second_result_is_dropped():
    plant = await rehearse()
    plant.send("demand", order("a", 3, eventId="before"))
    solved = await plant.solve()
    plant.send("demand", order("c", 3, eventId="during"))
    for _ in range(2):
        add_revision(plant.state, solved.situation.tracked.state, solved, plant.seconds)
    assert plant.state.revision == 2
    assert needs_solving(plant.state)
    revision = await plant.revise()
    assert [cause.event_id for cause in revision.change.causes] == ["during"]
    assert (made(revision, "A"), made(revision, "C")) == (3, 3)


async def test_tracking_again_starts_afresh_but_revisions_go_on():
    plant = await rehearse()
    plant.send("demand", order("a", 3))
    moot = await plant.solve()
    plant.track(track_request(small_line()))
    add_revision(plant.state, moot.situation.tracked.state, moot, plant.seconds)
    revision = await plant.revise()
    assert (revision.revision, spans(revision)) == (2, PLANNED)


@pytest.mark.parametrize(("rolling", "shortfall"), [(False, 1), (True, 0)])
async def test_the_horizon_rolls_only_if_asked(rolling, shortfall):
    plant = await rehearse(small_line(horizon="36000s"), rollingHorizon=rolling)
    plant.send("demand", order("a", 3))
    revision = await plant.revise(20)
    assert revision.schedule.figures.shortfall == shortfall
    assert any("horizon" in note for note in revision.change.notes) is not rolling


async def test_a_breakdown_in_a_pinned_run_delays_later_pins_rather_than_drop_its_order():
    run = {"kind": "ACTIVITY_KIND_RUN", "unit": "mixer", "quantity": 2}
    starts = {"C": 0, "B": 3, "A": 6}
    pins = [run | {"task": task, "startTime": at(start)} for task, start in starts.items()]
    plant = await rehearse(small_line(pinned=pins, horizon=f"{9 * 3600}s"))
    plant.send("downtime", {"downtimeId": "leak", "startTime": at(0.5), "endTime": at(1)})
    revision = await plant.revise()
    assert spans(revision) == {"C-1": (1, 3), "B-1": (4, 6), "A-1": (7, 9)}
    assert len(revision.change.releases) == 3


async def test_the_makespan_outlasts_the_record_of_the_last_run():
    plant = await rehearse()
    await plant.revise(now_h=1000)
    revision = await plant.revise(now_h=2000)
    assert (spans(revision), revision.summary.objective) == ({}, pytest.approx(7))
