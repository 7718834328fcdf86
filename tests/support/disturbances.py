"""A small tracked plant and its events, and the outcome that no fault may change."""

import grpc
import psutil

from batchline.v1.tracking_pb2 import GetScheduleRequest
from tests.support.mes import eventually
from tests.support.rehearsal import Rehearsal, at, order, small_line, spans, track_request
from tests.support.service import wait_until

QUICK = ("--takeover-seconds", 1)
REQUEST = track_request(small_line())
REQUEST.options.time_limit.seconds = 120
EARLY, LATE = (
    [
        ("demand", order("a", 4, eventId="e1", eventTime=at(1))),
        ("demand", order("c", 1, eventId="e2", eventTime=at(2))),
    ],
    [
        ("receipt", {"eventId": "e3", "receiptId": "R", "quantity": 3, "arrivalTime": at(5)}),
        ("demand", order("a", 3, eventId="e4", eventTime=at(4))),
    ],
)


def outcome(revision):
    return spans(revision), list(revision.schedule.unmet_orders), revision.summary.status


async def undisturbed_outcome():
    plant = Rehearsal(REQUEST)
    await plant.revise()
    for event in EARLY + LATE:
        plant.send(*event)
    return outcome(await plant.revise())


def unless_unavailable(call, request):
    try:
        return call(request)
    except grpc.RpcError as error:
        if error.code() != grpc.StatusCode.UNAVAILABLE:
            raise
        return None


def current(service):
    return unless_unavailable(service.tracking.GetSchedule, GetScheduleRequest(plant_id="plant"))


def revision_of(service):
    return wait_until(lambda: current(service)).revision


def track(service):
    wait_until(lambda: unless_unavailable(service.tracking.TrackPlant, REQUEST))


async def publish(mes, events):
    for event in events:
        await mes.publish_surely("plant", *event)


async def assert_ends_as(undisturbed, service, mes):
    await mes.until_idle()
    final = await eventually(lambda: current(service))
    assert outcome(final) == undisturbed
    assert (await eventually(lambda: mes.last_kept("plant")))["revision"] == final.revision
    numbers = [heard["revision"] for heard in mes.announced["plant"]]
    assert numbers == sorted(numbers)


def embedded_server_of(service):
    descendants = psutil.Process(service.process.pid).children(recursive=True)
    return next(child for child in descendants if child.name() == "nats-server")
