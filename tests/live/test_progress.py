"""What has been done counts exactly once, whether it is reported or not."""

from itertools import permutations

import pytest

from batchline.live.folding.stamps import Outcome
from tests.support.rehearsal import (
    Rehearsal,
    at,
    example_request,
    hours_of,
    made,
    order,
    rehearse,
    small_line,
    spans,
)

CLEANING = {"cleaning": {"duration": "3600s", "interval": "28800s"}}


async def test_only_what_is_missing_is_made_again():
    plant = await rehearse(small_line({"maxRuns": 1}))
    plant.send("demand", order("b", 4))
    for now_h in (8, 8.5, 30):
        revision = await plant.revise(now_h)
        assert made(revision, "B") == 3, "3 of syrup make no more"
        assert revision.schedule.figures.shortfall == pytest.approx(1)
    assert (plant.opening_stock("syrup"), plant.opening_stock("b")) == (0, 3)


async def test_an_order_that_was_met_on_time_does_not_turn_late():
    plant = await rehearse()
    plant.send("demand", order("a", 2, due_h=3))
    revision = await plant.revise(6)
    assert not revision.schedule.unmet_orders
    assert (made(revision, "A"), plant.opening_stock("a")) == (2, 0)


@pytest.mark.parametrize("order_sent", list(permutations(range(3))))
async def test_reports_may_come_in_any_order(order_sent):
    plant = await rehearse()
    reports = [("A-1", "started", 0.25, 2), ("A-1", "finished", 2, 1.5), ("B-1", "started", 3, 2)]
    for index in order_sent:
        *report, quantity = reports[index]
        assert plant.report(*report, quantity=quantity).outcome is Outcome.APPLIED
        revision = await plant.revise()
    assert (spans(revision)["A-1"], spans(revision)["B-1"]) == ((0.25, 2), (3, 5))
    assert made(revision, "A") == 2
    assert (plant.opening_stock("a"), plant.opening_stock("syrup")) == (1.5, 1)


async def test_once_a_plant_reports_silence_means_not_started():
    plant = await rehearse()
    plant.report("A-1", "started", 0)
    plant.report("A-1", "finished", 2)
    assert spans(await plant.revise(6)) == {"A-1": (0, 2), "B-1": (6, 8), "C-1": (8.5, 10.5)}


async def test_work_before_the_first_report_went_as_planned():
    plant = await rehearse()
    plant.report("C-1", "started", 5.5)
    assert spans(await plant.revise()) == {"A-1": (0, 2), "B-1": (2.5, 4.5), "C-1": (5.5, 7.5)}


async def test_a_plant_that_reports_only_finishes_is_taken_to_start_as_planned():
    plant = await rehearse()
    plant.report("A-1", "finished", 2)
    assert spans(await plant.revise(3))["B-1"] == (2.5, 4.5)


async def test_an_overrun_delays_frozen_work_in_its_order():
    plant = await rehearse(progressReported=True, frozenWindow="86400s")
    plant.report("A-1", "started", 0)
    revision = await plant.revise(2.25)
    assert spans(revision) == {"A-1": (0, 2.25), "B-1": (2.75, 4.75), "C-1": (5.25, 7.25)}
    assert "A-1 is not reported finished" in revision.change.notes[0]
    assert all("running late" in release.reason for release in revision.change.releases)
    assert len(revision.change.releases) == 2


async def test_a_few_minutes_delay_pushes_a_pinned_day_along_and_no_further():
    plant = Rehearsal(example_request("food-week3"))
    before = spans(await plant.revise())
    plant.report("P9-1", "started", before["P9-1"][0] + 0.05)
    revision = await plant.revise()
    late = [release.activity.id for release in revision.change.releases]
    assert late == ["P26-1", "P28-1", "P37-1"]
    assert [spans(revision)[key][0] - before[key][0] for key in late] == pytest.approx(
        [0.05] * 3, abs=0.005
    )


async def test_an_expected_end_is_believed():
    plant = await rehearse()
    plant.report("A-1", "started", 0, expectedEndTime=at(4))
    assert spans(await plant.revise(1))["B-1"] == (4.5, 6.5)


async def test_a_run_that_was_not_scheduled_counts():
    plant = await rehearse(progressReported=True)
    plant.report("by hand", "finished", 2, task="C", quantity=2)
    revision = await plant.revise()
    assert (made(revision, "C"), spans(revision)["by hand"]) == (2, (0, 2))


async def test_a_finish_before_the_start_is_refused():
    plant = await rehearse()
    plant.report("A-1", "started", 1)
    assert "before its start" in plant.report("A-1", "finished", 0.5).reason


async def test_a_plant_can_be_rehearsed_before_its_start():
    plant = await rehearse()
    plant.now_h = -100
    plant.send("progress", {"activityId": "A-1", "stage": "finished", "actualTime": at(3)})
    revision = await plant.revise()
    assert (hours_of(revision.opening_time), spans(revision)["B-1"]) == (3, (3.5, 5.5))


async def test_a_run_is_not_taken_to_have_started_without_its_material():
    plant = await rehearse()
    plant.send("receipt", {"receiptId": "R", "quantity": 3, "arrivalTime": at(20)})
    revision = await plant.revise(3)
    assert spans(revision)["B-1"] == (20, 22)
    assert "too little syrup" in revision.change.notes[0]


async def test_material_used_before_its_receipt_is_not_used_again():
    plant = await rehearse()
    plant.report("B-1", "started", 2.5)
    plant.send("receipt", {"receiptId": "R", "quantity": 3, "arrivalTime": at(20)})
    plant.send("demand", order("b", 5))
    revision = await plant.revise()
    assert made(revision, "B") == 3
    assert "2 more syrup has been used" in revision.change.notes[0]


async def test_downtime_pauses_a_running_run_once():
    plant = await rehearse()
    plant.send("downtime", {"downtimeId": "jam", "startTime": at(1), "endTime": at(4)})
    for now_h in (1.5, 2.5, 6):
        revision = await plant.revise(now_h)
        assert (spans(revision)["A-1"], spans(revision)["B-1"]) == ((0, 5), (5.5, 7.5))


async def test_the_clean_clock_carries_over():
    plant = await rehearse(small_line(CLEANING))
    plant.send("demand", order("c", 4))
    revision = await plant.revise(7)
    assert (spans(revision)["clean-1"], spans(revision)["C-2"]) == ((7, 8), (8, 10))
    plant.send("demand", order("c", 9))
    assert spans(await plant.revise(11))["C-3"] == (11, 16)


async def test_the_group_of_the_block_carries_over():
    groups = [{"family": "A", "group": "nuts"}, {"family": "C", "group": "plain"}]
    problem = small_line({**CLEANING, "groups": groups})
    del problem["orders"][2]
    plant = await rehearse(problem)
    plant.send("demand", order("c", 1))
    revision = await plant.revise(4.5)
    assert (spans(revision)["clean-1"], spans(revision)["C-1"]) == ((4.5, 5.5), (5.5, 6.5))


async def test_maintenance_is_done_once_and_waits_for_an_overrun():
    job = {"name": "seal", "unit": "mixer", "duration": "1800s"}
    job |= {"earliestStartTime": at(2), "latestStartTime": at(2)}
    plant = await rehearse(small_line(maintenance=[job]))
    plant.report("A-1", "started", 0, expectedEndTime=at(3))
    for now_h in (1, 3.25, 9):
        bars = (await plant.revise(now_h)).schedule.activities
        assert [hours_of(bar.start_time) for bar in bars if bar.task == "seal"] == [3]


async def test_state_stops_growing_and_old_work_still_counts_once():
    plant = await rehearse()
    sizes = []
    for day in range(1, 25):
        plant.now_h = 24 * day
        plant.send("demand", order("b", 1, 24 * day + 5, orderId=f"day {day}"))
        plant.send("receipt", {"receiptId": f"day {day}", "material": "syrup", "quantity": 1})
        revision = await plant.revise()
        problem = plant.state.tracked.problem
        sizes.append((len(plant.state.plan), len(problem.orders), len(problem.receipts)))
        assert not revision.schedule.unmet_orders
        assert [move.after.task for move in revision.change.moves] == ["B"]
    assert sizes[-1] == sizes[-10]
    plant.send("demand", order("b", 1, 29, orderId="day 1"))
    plant.send("demand", order("a", 2))
    plant.send("receipt", {"receiptId": "R", "quantity": 3, "arrivalTime": at(1)})
    revision = await plant.revise(plant.now_h + 6)
    assert not revision.change.moves
    assert not revision.schedule.unmet_orders
    assert plant.opening_stock("syrup") == 1
