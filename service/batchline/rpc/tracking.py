"""The RPCs on tracked plants."""

from collections.abc import AsyncIterator
from contextlib import aclosing
from math import inf
from typing import Any

from batchline.live.tracker import Tracker
from batchline.v1 import tracking_pb2
from batchline.v1.tracking_pb2_grpc import TrackingServiceServicer
from batchline.wire.times import hours_or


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
        if request.revision:
            return await self._tracker.earlier(request.plant_id, request.revision)
        return await self._tracker.current(request.plant_id)

    async def WatchSchedule(
        self, request: tracking_pb2.WatchScheduleRequest, context: Any
    ) -> AsyncIterator[tracking_pb2.WatchScheduleResponse]:
        seconds = hours_or(request, "heartbeat", inf) * 3600
        revisions = self._tracker.watch_with_heartbeats(
            request.plant_id, request.after_revision, seconds
        )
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

    async def UpdatePlant(
        self, request: tracking_pb2.UpdatePlantRequest, context: Any
    ) -> tracking_pb2.UpdatePlantResponse:
        return tracking_pb2.UpdatePlantResponse(current=await self._tracker.update(request))

    async def PinWork(
        self, request: tracking_pb2.PinWorkRequest, context: Any
    ) -> tracking_pb2.PinWorkResponse:
        return tracking_pb2.PinWorkResponse(current=await self._tracker.pin(request))

    async def UnpinWork(
        self, request: tracking_pb2.UnpinWorkRequest, context: Any
    ) -> tracking_pb2.UnpinWorkResponse:
        current = await self._tracker.unpin(request.plant_id, request.activity_id)
        return tracking_pb2.UnpinWorkResponse(current=current)

    async def PromiseOrder(
        self, request: tracking_pb2.PromiseOrderRequest, context: Any
    ) -> tracking_pb2.PromiseOrderResponse:
        return await self._tracker.promise(request)

    async def ExportProblem(
        self, request: tracking_pb2.ExportProblemRequest, context: Any
    ) -> tracking_pb2.ExportProblemResponse:
        exported = await self._tracker.export(request.plant_id)
        return tracking_pb2.ExportProblemResponse(request=exported)

    async def BackUpPlants(
        self, request: tracking_pb2.BackUpPlantsRequest, context: Any
    ) -> AsyncIterator[tracking_pb2.BackUpPlantsResponse]:
        async with aclosing(self._tracker.backups()) as backups:
            async for backup in backups:
                yield tracking_pb2.BackUpPlantsResponse(backup=backup)

    async def RestorePlant(
        self, request: tracking_pb2.RestorePlantRequest, context: Any
    ) -> tracking_pb2.RestorePlantResponse:
        await self._tracker.restore(request.backup, request.replace)
        return tracking_pb2.RestorePlantResponse()
