"""The asyncio client."""

import asyncio
from collections.abc import AsyncIterator
from typing import Any, Self, TypeVar

import grpc
from google.protobuf.timestamp_pb2 import Timestamp

from batchline_client.connection import CHANNEL_OPTIONS, Calls, Tls
from batchline_client.v1 import service_pb2 as service
from batchline_client.v1 import tracking_pb2 as tracking
from batchline_client.v1.common_pb2 import SolveOptions
from batchline_client.v1.plan_pb2 import PlanRequest, PlanResponse
from batchline_client.v1.policy_pb2 import EvaluatePolicyRequest, EvaluatePolicyResponse
from batchline_client.v1.schedule_pb2 import ScheduleProblem, ScheduleRequest, ScheduleResponse
from batchline_client.v1.service_pb2_grpc import BatchlineServiceStub
from batchline_client.v1.tracking_pb2_grpc import TrackingServiceStub
from batchline_client.v1.verify_pb2 import VerifyScheduleRequest, VerifyScheduleResponse
from batchline_client.watching import Watch

_Update = TypeVar("_Update")


class AsyncClient:
    """`Client` for asyncio, with the same methods."""

    def __init__(self, address: str, *, token: str | None = None, tls: Tls | None = None) -> None:
        self._channel = (
            grpc.aio.secure_channel(address, tls.credentials(), CHANNEL_OPTIONS)
            if tls
            else grpc.aio.insecure_channel(address, CHANNEL_OPTIONS)
        )
        self._solver = BatchlineServiceStub(self._channel)
        self._tracking = TrackingServiceStub(self._channel)
        self._calls = Calls(token)
        self._is_closed = False

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        self._is_closed = True
        await self._channel.close()

    async def schedule(
        self, request: ScheduleRequest, *, timeout: float | None = None
    ) -> ScheduleResponse:
        return await self._solver.Schedule(request, **self._calls.solving(request.options, timeout))

    async def plan(self, request: PlanRequest, *, timeout: float | None = None) -> PlanResponse:
        return await self._solver.Plan(request, **self._calls.solving(request.options, timeout))

    async def evaluate_policy(
        self, request: EvaluatePolicyRequest, *, timeout: float | None = None
    ) -> EvaluatePolicyResponse:
        return await self._solver.EvaluatePolicy(
            request, **self._calls.solving(request.options, timeout)
        )

    async def stream_schedule(
        self, request: ScheduleRequest, *, timeout: float | None = None
    ) -> AsyncIterator[ScheduleResponse]:
        wrapped = service.StreamScheduleRequest(request=request)
        async for update in _until_left(
            self._solver.StreamSchedule(wrapped, **self._calls.solving(request.options, timeout))
        ):
            yield update.response

    async def stream_plan(
        self, request: PlanRequest, *, timeout: float | None = None
    ) -> AsyncIterator[PlanResponse]:
        wrapped = service.StreamPlanRequest(request=request)
        async for update in _until_left(
            self._solver.StreamPlan(wrapped, **self._calls.solving(request.options, timeout))
        ):
            yield update.response

    async def stream_evaluate_policy(
        self, request: EvaluatePolicyRequest, *, timeout: float | None = None
    ) -> AsyncIterator[EvaluatePolicyResponse]:
        wrapped = service.StreamEvaluatePolicyRequest(request=request)
        async for update in _until_left(
            self._solver.StreamEvaluatePolicy(
                wrapped, **self._calls.solving(request.options, timeout)
            )
        ):
            yield update.response

    async def convert_period(
        self, request: service.ConvertPeriodRequest, *, timeout: float | None = None
    ) -> ScheduleRequest:
        return (await self._solver.ConvertPeriod(request, **self._calls.quick(timeout))).request

    async def verify_schedule(
        self, request: VerifyScheduleRequest, *, timeout: float | None = None
    ) -> VerifyScheduleResponse:
        return await self._solver.VerifySchedule(
            request, **self._calls.solving(request.options, timeout)
        )

    async def track_plant(
        self, request: tracking.TrackPlantRequest, *, timeout: float | None = None
    ) -> tracking.GetScheduleResponse:
        return (
            await self._tracking.TrackPlant(
                request, **self._calls.solving(request.options, timeout)
            )
        ).current

    async def get_schedule(
        self, plant_id: str, *, revision: int = 0, timeout: float | None = None
    ) -> tracking.GetScheduleResponse:
        request = tracking.GetScheduleRequest(plant_id=plant_id, revision=revision)
        return await self._tracking.GetSchedule(request, **self._calls.quick(timeout))

    async def watch_schedule(
        self, plant_id: str, *, after_revision: int = 0, timeout: float | None = None
    ) -> AsyncIterator[tracking.GetScheduleResponse]:
        watch = Watch(plant_id, after_revision)
        while True:
            try:
                call = self._tracking.WatchSchedule(watch.request, **self._calls.lasting(timeout))
                async for update in _until_left(call):
                    if watch.is_news(update):
                        yield update.current
                return
            except grpc.RpcError as error:
                await asyncio.sleep(watch.pause_after(error, self._is_closed))

    async def list_plants(self, *, timeout: float | None = None) -> list[tracking.TrackedPlant]:
        request = tracking.ListPlantsRequest()
        return list((await self._tracking.ListPlants(request, **self._calls.quick(timeout))).plants)

    async def untrack_plant(self, plant_id: str, *, timeout: float | None = None) -> None:
        request = tracking.UntrackPlantRequest(plant_id=plant_id)
        await self._tracking.UntrackPlant(request, **self._calls.quick(timeout))

    async def update_plant(
        self, plant_id: str, problem: ScheduleProblem, *, timeout: float | None = None
    ) -> tracking.GetScheduleResponse:
        request = tracking.UpdatePlantRequest(plant_id=plant_id, problem=problem)
        return (await self._tracking.UpdatePlant(request, **self._calls.revising(timeout))).current

    async def pin_work(
        self,
        plant_id: str,
        activity_id: str,
        *,
        start_time: Timestamp | None = None,
        unit: str = "",
        timeout: float | None = None,
    ) -> tracking.GetScheduleResponse:
        request = tracking.PinWorkRequest(
            plant_id=plant_id, activity_id=activity_id, start_time=start_time, unit=unit
        )
        return (await self._tracking.PinWork(request, **self._calls.revising(timeout))).current

    async def unpin_work(
        self, plant_id: str, activity_id: str, *, timeout: float | None = None
    ) -> tracking.GetScheduleResponse:
        request = tracking.UnpinWorkRequest(plant_id=plant_id, activity_id=activity_id)
        return (await self._tracking.UnpinWork(request, **self._calls.revising(timeout))).current

    async def promise_order(
        self, request: tracking.PromiseOrderRequest, *, timeout: float | None = None
    ) -> tracking.PromiseOrderResponse:
        options = SolveOptions(time_limit=request.time_limit)
        return await self._tracking.PromiseOrder(request, **self._calls.solving(options, timeout))

    async def export_problem(
        self, plant_id: str, *, timeout: float | None = None
    ) -> ScheduleRequest:
        request = tracking.ExportProblemRequest(plant_id=plant_id)
        return (await self._tracking.ExportProblem(request, **self._calls.quick(timeout))).request

    async def back_up_plants(self, *, timeout: float | None = None) -> list[tracking.PlantBackup]:
        request = tracking.BackUpPlantsRequest()
        replies = self._tracking.BackUpPlants(request, **self._calls.lasting(timeout))
        return [reply.backup async for reply in replies]

    async def restore_plant(
        self, backup: tracking.PlantBackup, *, replace: bool = False, timeout: float | None = None
    ) -> None:
        request = tracking.RestorePlantRequest(backup=backup, replace=replace)
        await self._tracking.RestorePlant(request, **self._calls.quick(timeout))


async def _until_left(call: "grpc.aio.UnaryStreamCall[Any, _Update]") -> AsyncIterator[_Update]:
    """Cancels the call when its reader leaves early, so that the server stops solving."""
    try:
        async for update in call:
            yield update
    finally:
        call.cancel()
