"""Shifts, crews, clean clocks and the ages of batches carry over from one revision to the next."""

import pytest

from batchline.v1.schedule_pb2 import ACTIVITY_KIND_CHANGEOVER, ACTIVITY_KIND_CLEAN
from batchline.v1.tracking_pb2 import TrackPlantRequest
from batchline.verifier.schedule import verify_schedule
from batchline.wire.schedule_request import read_schedule_request
from tests.support.cases import schedule_request
from tests.support.floor_cases import TWO_LINES_ONE_CREW, filler, on_days, request_of, tank
from tests.support.rehearsal import START_SECONDS, Rehearsal, at, hours_of, made, order, spans

DAILY = "calendar,days,from,to; Days,Mon-Sun,00:00,08:00"
OWN_CLEANS = {
    "tasks": "task,unit,product,fixed_h,max_batch; A,L,a,4,4; B,M,b,4,4",
    "cleaning": "line,every_h,duration_h; L,5,1; M,20,1",
}


async def tracked(tables, **tracking):
    first = tables.get("settings", "setting,value").replace("start_time,2035-01-08T06:00:00Z; ", "")
    problem = request_of(tables | {"settings": f"{first}; start_time,{at(0)}"}).problem
    plant = Rehearsal(TrackPlantRequest(plant_id="plant", problem=problem, tracking=tracking))
    return plant, await plant.revise()


def stop(unit, from_h, to_h):
    return {"downtimeId": "jam", "unit": unit, "startTime": at(from_h), "endTime": at(to_h)}


def times_of(revision, kind):
    work = (each for each in revision.schedule.activities if each.kind == kind)
    return sorted((hours_of(each.start_time), hours_of(each.end_time)) for each in work)


async def test_a_paused_run_resumes_in_the_next_shift():
    orders = "order,material,quantity; 1,a,10"
    plant, first = await tracked(on_days("pause", calendars=DAILY, orders=orders))
    assert spans(first) == {"A-1": (0, 26)}
    plant.send("demand", order("b", 3))
    assert spans(await plant.revise(12)) == {"A-1": (0, 26), "B-1": (26, 29)}


async def test_a_run_that_starts_late_is_expected_to_pause():
    orders = "order,material,quantity; 1,a,6"
    plant, _ = await tracked(on_days("pause", calendars=DAILY, orders=orders))
    plant.report("A-1", "started", 4)
    assert spans(await plant.revise()) == {"A-1": (4, 26)}


async def test_a_batch_keeps_its_age():
    tables = tank(
        orders="order,material,quantity; 1,cup,10", materials="material,max_hold_h; base,4"
    )
    plant, _ = await tracked(tables)
    plant.send("downtime", stop("Filler", 1, 5))
    assert spans(await plant.revise(3))["Fill-1"] == (5, 8)
    plant.send("downtime", stop("Filler", 1, 7))
    revision = await plant.revise(4)
    assert (made(revision, "Mix"), spans(revision)["Fill-1"]) == (20, (7, 10))


async def test_a_tank_that_is_being_drained_is_washed_before_it_is_filled_again():
    tables = tank("throughout", wash_h=1, orders="order,material,quantity; 1,cup,10")
    plant, _ = await tracked(tables)
    plant.send("demand", order("cup", 10))
    assert spans(await plant.revise(3))["Mix-2"] == (6, 8)
    plant.send("downtime", stop("Filler", 50, 51))
    assert spans(await plant.revise(5.5))["Mix-2"] == (6, 8)


async def test_each_line_keeps_its_clean_clock():
    plant, _ = await tracked(filler("order,material,quantity; 1,a,4", **OWN_CLEANS))
    plant.send("demand", order("a", 4))
    plant.send("demand", order("b", 4))
    revision = await plant.revise(4)
    assert times_of(revision, ACTIVITY_KIND_CLEAN) == [(4, 5)]
    assert (spans(revision)["A-2"], spans(revision)["B-1"]) == ((5, 9), (4, 8))
    plant.send("demand", order("a", 8))
    assert times_of(await plant.revise(6), ACTIVITY_KIND_CLEAN) == [(4, 5), (9, 10)]


async def test_no_clean_is_assumed_before_a_run_that_jumped_the_queue():
    tables = filler(
        "order,material,quantity,due_h; 1,a,8,8; 2,b,2,99",
        cleaning="line,every_h,duration_h; L,8,1",
    )
    plant, first = await tracked(tables, progress_reported=True)
    plant.report("B-1", "started", 1.5)
    second = await plant.revise()
    assert spans(first)["B-1"][0] > times_of(second, ACTIVITY_KIND_CLEAN)[0][0] > 1.5
    plant.send("downtime", stop("L", 50, 51))
    assert spans(await plant.revise(2)) == spans(second)


async def test_a_clean_reported_on_another_line_is_refused():
    plant, _ = await tracked(filler("order,material,quantity; 1,a,8", **OWN_CLEANS))
    assert "clean-1 is a clean of L" in str(plant.report("clean-1", "started", 4, unit="M"))


async def test_expired_stock_is_dumped_and_frees_its_tank():
    tables = filler(
        "order,material,quantity; O-b,b,1",
        recipes="task_or_family,material,role,fraction; A,cream,in,1",
        materials="material,max_stock; cream,5",
        receipts="receipt,material,quantity,at_h,expires_h; R,cream,5,0,3",
    )
    plant, _ = await tracked(tables)
    fresh = {"receiptId": "R2", "material": "cream", "quantity": 5, "arrivalTime": at(6)}
    plant.send("receipt", fresh)
    plant.send("demand", order("a", 5))
    revision = await plant.revise(4)
    assert spans(revision)["A-1"] == (6, 11)
    assert "5 of cream expired at 3 h, and is taken to be dumped" in revision.change.notes


async def test_a_changeover_under_way_keeps_its_crew():
    plant, first = await tracked(TWO_LINES_ONE_CREW)
    plant.send("downtime", stop("L", 50, 51))
    later = await plant.revise(2)
    assert times_of(later, ACTIVITY_KIND_CHANGEOVER) == [(1, 3), (3, 5)]
    assert spans(later) == spans(first)


async def test_the_hint_of_a_plant_with_crews_is_valid_as_it_stands():
    plant, _ = await tracked(TWO_LINES_ONE_CREW)
    plant.send("downtime", stop("L", 50, 51))
    await plant.revise(0.5)
    problem = read_schedule_request(plant.requests[-1]).problem
    new = (work for work in problem.hint if not problem.fixed_as(work))
    assert not verify_schedule(problem, [*problem.fixed, *new])


async def test_events_carry_the_terms_of_orders_and_the_expiry_of_receipts():
    recipes = "task_or_family,material,role,fraction; A,cream,in,1"
    receipts = "receipt,material,quantity,at_h; R,cream,2,0"
    plant, _ = await tracked(
        filler("order,material,quantity; O-a,a,2", recipes=recipes, receipts=receipts)
    )
    plant.send("demand", order("a", 2, earliestTime=at(5)))
    assert spans(await plant.revise()) == {"A-1": (5, 7)}
    receipt = {"receiptId": "R", "material": "cream", "quantity": 2, "arrivalTime": at(0)}
    plant.send("receipt", receipt | {"expiryTime": at(3)})
    assert (await plant.revise()).schedule.figures.shortfall == 2


@pytest.mark.parametrize(("name", "now_h"), [("dairy", 30), ("sauce", 20), ("brewery", 400)])
async def test_an_example_plant_in_mid_schedule_does_no_worse(name, now_h):
    request = TrackPlantRequest(plant_id="plant", problem=schedule_request(name).problem)
    request.options.work_limit = 0.5
    plant = Rehearsal(now_h=(request.problem.start_time.seconds - START_SECONDS) / 3600)
    plant.track(request)
    first = await plant.revise()
    later = await plant.revise(plant.now_h + now_h)
    ranks = [
        (each.schedule.figures.shortfall, each.schedule.figures.lateness.seconds)
        for each in (first, later)
    ]
    assert ranks[1] <= ranks[0]
    assert ranks[1] < ranks[0] or later.summary.objective <= first.summary.objective + 1e-3


async def test_orders_share_a_poor_yield_after_the_first_has_left():
    orders = "order,material,quantity,due_h; 1,a,10,13; 2,a,2,50"
    plant, first = await tracked(filler(orders, settings="setting,value; order_tolerance,0.05"))
    for key, (_, end_h) in spans(first).items():
        size = next(work.quantity for work in first.schedule.activities if work.id == key)
        plant.report(key, "finished", end_h, goodQuantity=0.97 * size)
    revision = await plant.revise(20)
    assert (spans(revision), revision.schedule.figures.shortfall) == (spans(first), 0)


async def test_a_batch_poured_too_early_waits_for_the_tank_that_is_being_drained():
    tables = {
        "tasks": "task,unit,product,fixed_h,max_batch,wash_h; Heat,Past,,1,10,; "
        "Set,Tank,base,2,10,1; Fill,Filler,cup,3,10,",
        "recipes": "task_or_family,material,role,fraction,transfer; Heat,mix,out,1,throughout; "
        "Set,mix,in,1,; Fill,base,in,1,throughout",
        "materials": "material,storage; mix,zero_wait; base,in_unit",
        "orders": "order,material,quantity; 1,cup,20",
    }
    plant, _ = await tracked(tables)
    plant.report("Heat-2", "started", 4)
    revision = await plant.revise()
    assert (made(revision, "Heat"), spans(revision)["Set-2"]) == (20, (7, 9))
    assert "the mix of Heat-2 waits in Past until 7 h" in revision.change.notes
