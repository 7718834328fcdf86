"""Calls about a service's tracked plants."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import tzinfo

from batchline.casework.outcome import Outcome
from batchline.casework.remote import connected
from batchline.casework.server import Server
from batchline.cli.exits import CommandError
from batchline.cli.output import deliver
from batchline.plant.calendars import zone_named
from batchline.plant.faults import Fault, InvalidInputError
from batchline.v1 import tracking_pb2
from batchline.v1.schedule_pb2 import ScheduleRequest
from batchline.v1.tracking_pb2 import GetScheduleResponse, TrackedPlant, TrackPlantRequest
from batchline.v1.tracking_pb2_grpc import TrackingServiceStub

_LOOKUP_SECONDS = 30.0
_REVISION_SECONDS = 120.0
_ARGUMENT_OF_FIELD = {
    "plant_id": "PLANT",
    "activity_id": "ID",
    "material": "MATERIAL",
    "quantity": "QUANTITY",
    "start_time": "--start-time",
    "unit": "--unit",
    "due_time": "--due",
    "time_limit": "--time-limit",
    "replace": "--replace",
    "backup.plant_id": "FILE",
    "backup.state": "FILE",
}


def revision_title(current: GetScheduleResponse) -> str:
    return f"{current.plant_id}, revision {current.revision}"


def zone_to_show(arguments: Namespace, plant_zone: str) -> tzinfo:
    return arguments.time_zone or zone_named(plant_zone)


def deliver_revision(current: GetScheduleResponse, arguments: Namespace) -> int:
    zone = zone_to_show(arguments, current.time_zone)
    outcome = Outcome(current, current, revision_title(current), zone)
    return deliver(outcome, arguments.out)


@contextmanager
def naming_arguments() -> Iterator[None]:
    """Puts a fault at the argument that it came from, in place of the request's field."""
    try:
        yield
    except InvalidInputError as error:
        raise InvalidInputError(
            Fault(_ARGUMENT_OF_FIELD.get(fault.place, fault.place), fault.message)
            for fault in error.faults
        ) from None


async def track(server: Server, request: TrackPlantRequest) -> GetScheduleResponse:
    async with connected(server) as channel:
        reply = await TrackingServiceStub(channel).TrackPlant(request, metadata=server.metadata)
        return reply.current


async def fetch_revision(server: Server, plant_id: str, number: int = 0) -> GetScheduleResponse:
    """Number 0 is the current one."""
    request = tracking_pb2.GetScheduleRequest(plant_id=plant_id, revision=number)
    async with connected(server) as channel:
        call = TrackingServiceStub(channel).GetSchedule
        return await call(request, metadata=server.metadata, timeout=_LOOKUP_SECONDS)


async def next_revision(server: Server, known: GetScheduleResponse) -> GetScheduleResponse:
    request = tracking_pb2.WatchScheduleRequest(
        plant_id=known.plant_id, after_revision=known.revision
    )
    async with connected(server) as channel:
        call = TrackingServiceStub(channel).WatchSchedule
        async for update in call(request, metadata=server.metadata, timeout=_REVISION_SECONDS):
            return update.current
    raise CommandError(f"{server.address} ended the call before the next revision")


async def tracked_plants(server: Server) -> list[TrackedPlant]:
    request = tracking_pb2.ListPlantsRequest()
    async with connected(server) as channel:
        call = TrackingServiceStub(channel).ListPlants
        reply = await call(request, metadata=server.metadata, timeout=_LOOKUP_SECONDS)
        return list(reply.plants)


async def untrack(server: Server, plant_id: str) -> None:
    request = tracking_pb2.UntrackPlantRequest(plant_id=plant_id)
    async with connected(server) as channel:
        call = TrackingServiceStub(channel).UntrackPlant
        await call(request, metadata=server.metadata, timeout=_LOOKUP_SECONDS)


async def update(server: Server, request: tracking_pb2.UpdatePlantRequest) -> GetScheduleResponse:
    async with connected(server) as channel:
        reply = await TrackingServiceStub(channel).UpdatePlant(request, metadata=server.metadata)
        return reply.current


async def pin(server: Server, request: tracking_pb2.PinWorkRequest) -> GetScheduleResponse:
    async with connected(server) as channel:
        reply = await TrackingServiceStub(channel).PinWork(request, metadata=server.metadata)
        return reply.current


async def unpin(server: Server, request: tracking_pb2.UnpinWorkRequest) -> GetScheduleResponse:
    async with connected(server) as channel:
        reply = await TrackingServiceStub(channel).UnpinWork(request, metadata=server.metadata)
        return reply.current


async def promise(
    server: Server, request: tracking_pb2.PromiseOrderRequest
) -> tracking_pb2.PromiseOrderResponse:
    async with connected(server) as channel:
        return await TrackingServiceStub(channel).PromiseOrder(request, metadata=server.metadata)


async def export(server: Server, plant_id: str) -> ScheduleRequest:
    request = tracking_pb2.ExportProblemRequest(plant_id=plant_id)
    async with connected(server) as channel:
        call = TrackingServiceStub(channel).ExportProblem
        return (await call(request, metadata=server.metadata, timeout=_LOOKUP_SECONDS)).request


async def back_up(server: Server) -> list[tracking_pb2.PlantBackup]:
    request = tracking_pb2.BackUpPlantsRequest()
    async with connected(server) as channel:
        call = TrackingServiceStub(channel).BackUpPlants
        return [reply.backup async for reply in call(request, metadata=server.metadata)]


async def restore(server: Server, request: tracking_pb2.RestorePlantRequest) -> None:
    async with connected(server) as channel:
        await TrackingServiceStub(channel).RestorePlant(request, metadata=server.metadata)
