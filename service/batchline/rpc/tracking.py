"""The RPCs on tracked plants."""

from collections.abc import AsyncIterator
from contextlib import aclosing
from typing import Any

from batchline.live.tracker import Tracker
from batchline.v1 import tracking_pb2
from batchline.v1.tracking_pb2_grpc import TrackingServiceServicer


class TrackingService(TrackingServiceServicer):
    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker

    async def TrackPlant(
        self, request: tracking_pb2.TrackPlantRequest, context: Any
    ) -> tracking_pb2.TrackPlantResponse:
        return tracking_pb2.TrackPlantResponse(current=await self._tracker.track(request))

    async def GetSchedule(
        self, request: tracking_pb2.GetScheduleRequest, context: Any
    ) -> tracking_pb2.GetScheduleResponse:
        return await self._tracker.current(request.plant_id)

    async def WatchSchedule(
        self, request: tracking_pb2.WatchScheduleRequest, context: Any
    ) -> AsyncIterator[tracking_pb2.WatchScheduleResponse]:
        revisions = self._tracker.watch(request.plant_id, request.after_revision)
        async with aclosing(revisions):
            async for revision in revisions:
                yield tracking_pb2.WatchScheduleResponse(current=revision)

    async def ListPlants(
        self, request: tracking_pb2.ListPlantsRequest, context: Any
    ) -> tracking_pb2.ListPlantsResponse:
        return tracking_pb2.ListPlantsResponse(plants=await self._tracker.plants())

    async def UntrackPlant(
        self, request: tracking_pb2.UntrackPlantRequest, context: Any
    ) -> tracking_pb2.UntrackPlantResponse:
        await self._tracker.untrack(request.plant_id)
        return tracking_pb2.UntrackPlantResponse()
