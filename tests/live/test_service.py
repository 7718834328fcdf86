"""Tracking as a user meets it: a real service with its embedded NATS server."""

import asyncio
import json
from itertools import count

import grpc
import pytest

from batchline.v1.events_pb2 import DemandEvent
from batchline.v1.tracking_pb2 import (
    GetScheduleRequest,
    ListPlantsRequest,
    UntrackPlantRequest,
    WatchScheduleRequest,
)
from tests.support.mes import connected_mes, eventually
from tests.support.rehearsal import example_request, made, order, rm46, small_line, track_request
from tests.support.service import Service

PREFIX = "site.north"
_NUMBERS = count(1)


@pytest.fixture(scope="module")
def service():
    with Service("--subject-prefix", PREFIX) as running:
        yield running


@pytest.fixture
async def mes(service):
    async with connected_mes(service.nats_url, PREFIX) as connected:
        yield connected


@pytest.fixture
def plant_id():
    return f"plant-{next(_NUMBERS)}"


def track(service, plant_id):
    return service.tracking.TrackPlant(track_request(small_line(), plant_id)).current


def current(service, plant_id):
    return service.tracking.GetSchedule(GetScheduleRequest(plant_id=plant_id))


def refusal(call, *arguments):
    with pytest.raises(grpc.RpcError) as raised:
        call(*arguments)
    return raised.value.code(), raised.value.details()


async def test_a_late_delivery_is_stored_announced_and_streamed(service, mes, plant_id):
    first = service.tracking.TrackPlant(example_request("food-week3", plant_id)).current
    assert (first.revision, first.summary.objective) == (1, pytest.approx(92.5, abs=0.01))
    watched = service.tracking.WatchSchedule(WatchScheduleRequest(plant_id=plant_id))
    assert next(watched).current == first
    await mes.publish(plant_id, "receipt", rm46(70, eventId="e1"))
    announced = await mes.revision(plant_id, 2)
    assert announced["summary"]["objective"] == pytest.approx(95.25, abs=0.01)
    assert announced["change"]["causes"][0]["eventId"] == "e1"
    assert announced["change"]["moves"]
    assert announced["schedule"]["activities"]
    assert next(watched).current == current(service, plant_id)
    await mes.until_idle()
    assert [heard["revision"] for heard in mes.announced[plant_id]] == [1, 2]
    assert service.metric("batchline_events_total", type="receipt", outcome="applied") >= 1
    assert service.metric("batchline_event_to_schedule_seconds_count") >= 1
    assert service.metric("batchline_last_revision_timestamp_seconds", plant=plant_id) > 0
    service.tracking.UntrackPlant(UntrackPlantRequest(plant_id=plant_id))
    assert refusal(next, watched)[0] == grpc.StatusCode.NOT_FOUND


async def test_bad_events_become_dead_letters_and_block_nothing(service, mes, plant_id):
    track(service, plant_id)
    for body in (b"\xff\xfe", b"", b"x" * 1_000_000, b'{"orderId": "\\ud800"}', order("z", 1)):
        await mes.publish(plant_id, "demand", body)
    await mes.publish("pl%nt", "demand", order("a", 1))
    event = DemandEvent(order_id="O-a", quantity=5).SerializeToString()
    await mes.publish(plant_id, "demand", event, {"ce-specversion": "1.0", "ce-id": "ce1"})
    await mes.until_idle()
    revision = current(service, plant_id)
    assert (made(revision, "A"), revision.change.causes[0].event_id) == (5, "ce1")
    letters = mes.dead_letters[plant_id]
    assert len(letters) == 5
    assert letters[2]["truncated"]
    assert "'z' is not a known material" in letters[4]["reason"]
    assert json.loads(letters[4]["text"]) == order("z", 1)
    assert "not a plant id" in mes.dead_letters["_invalid"][0]["reason"]


async def test_an_event_that_changes_nothing_makes_no_revision(service, mes, plant_id):
    track(service, plant_id)
    await mes.publish(plant_id, "demand", order("a", 2))
    await mes.until_idle()
    assert current(service, plant_id).revision == 1


async def test_events_wait_for_their_plant(service, mes, plant_id):
    await mes.publish(plant_id, "demand", order("a", 5))
    await mes.publish(plant_id, "demand", order("z", 5))
    await mes.until_idle()
    code, details = refusal(current, service, plant_id)
    assert code == grpc.StatusCode.NOT_FOUND
    assert "events waiting for it: 2" in details
    assert made(track(service, plant_id), "A") == 5
    await eventually(lambda: mes.dead_letters[plant_id])


async def test_a_burst_is_folded(service, mes, plant_id):
    track(service, plant_id)
    for quantity in range(1500, 0, -1):
        await mes.publish(plant_id, "demand", order("a", quantity))
    await mes.until_idle()
    assert made(current(service, plant_id), "A") == 1
    changes = [heard["change"] for heard in mes.announced[plant_id]]
    assert sum(change.get("eventCount", 0) for change in changes) == 1500
    assert len(changes) <= 5


async def test_a_steady_stream_does_not_starve_publication(service, mes, plant_id):
    track(service, plant_id)

    async def stream():
        for number in count():
            await mes.publish(plant_id, "demand", order("a", 3 + number % 2))
            await asyncio.sleep(0.02)

    streaming = asyncio.create_task(stream())
    assert (await mes.revision(plant_id, 2))["change"]["causes"]
    assert not streaming.done()
    streaming.cancel()


def test_plants_are_listed_while_tracked_and_revisions_outlast_tracking(service, plant_id):
    def listed():
        plants = service.tracking.ListPlants(ListPlantsRequest()).plants
        return [plant.revision for plant in plants if plant.plant_id == plant_id]

    track(service, plant_id)
    assert listed() == [1]
    request = UntrackPlantRequest(plant_id=plant_id)
    service.tracking.UntrackPlant(request)
    assert listed() == []
    assert refusal(service.tracking.UntrackPlant, request)[0] == grpc.StatusCode.NOT_FOUND
    assert track(service, plant_id).revision == 2


@pytest.mark.parametrize("name", ["", "*", ">", "a.b", "a b", "a/b", "a\n", "é", "_x", "x" * 65])
def test_a_plant_id_is_one_plain_word(service, name):
    stub = service.tracking
    for code, details in (
        refusal(track, service, name),
        refusal(current, service, name),
        refusal(stub.UntrackPlant, UntrackPlantRequest(plant_id=name)),
        refusal(next, stub.WatchSchedule(WatchScheduleRequest(plant_id=name))),
    ):
        assert code == grpc.StatusCode.INVALID_ARGUMENT
        assert details.startswith("plant_id")


def test_a_bad_problem_leaves_the_tracked_plant_alone(service, plant_id):
    first = track(service, plant_id)
    request = track_request(small_line(), plant_id)
    request.problem.orders[0].material = "nothing"
    assert "problem.orders[0].material" in refusal(service.tracking.TrackPlant, request)[1]
    assert current(service, plant_id) == first
