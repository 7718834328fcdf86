"""Calls about a service's tracked plants."""

from batchline.cli.exits import CommandError
from batchline.cli.remote import connected
from batchline.cli.server import Server
from batchline.v1 import tracking_pb2
from batchline.v1.tracking_pb2 import GetScheduleResponse, TrackedPlant, TrackPlantRequest
from batchline.v1.tracking_pb2_grpc import TrackingServiceStub

_LOOKUP_SECONDS = 30.0
_REVISION_SECONDS = 120.0


def revision_title(current: GetScheduleResponse) -> str:
    return f"{current.plant_id}, revision {current.revision}"


async def track(server: Server, request: TrackPlantRequest) -> GetScheduleResponse:
    async with connected(server) as channel:
        reply = await TrackingServiceStub(channel).TrackPlant(request, metadata=server.metadata)
        return reply.current


async def current_revision(server: Server, plant_id: str) -> GetScheduleResponse:
    request = tracking_pb2.GetScheduleRequest(plant_id=plant_id)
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
