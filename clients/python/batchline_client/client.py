"""The blocking client."""

import time
from collections.abc import Iterator
from typing import Self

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


class Client:
    """Calls are retried on UNAVAILABLE, and raise grpc.RpcError. A `timeout` is in seconds."""

    def __init__(self, address: str, *, token: str | None = None, tls: Tls | None = None) -> None:
        self._channel = (
            grpc.secure_channel(address, tls.credentials(), CHANNEL_OPTIONS)
            if tls
            else grpc.insecure_channel(address, CHANNEL_OPTIONS)
        )
        self._solver = BatchlineServiceStub(self._channel)
        self._tracking = TrackingServiceStub(self._channel)
        self._calls = Calls(token)
        self._is_closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._is_closed = True
        self._channel.close()

    def schedule(
        self, request: ScheduleRequest, *, timeout: float | None = None
    ) -> ScheduleResponse:
        return self._solver.Schedule(request, **self._calls.solving(request.options, timeout))

    def plan(self, request: PlanRequest, *, timeout: float | None = None) -> PlanResponse:
        return self._solver.Plan(request, **self._calls.solving(request.options, timeout))

    def evaluate_policy(
        self, request: EvaluatePolicyRequest, *, timeout: float | None = None
    ) -> EvaluatePolicyResponse:
        return self._solver.EvaluatePolicy(request, **self._calls.solving(request.options, timeout))

    def stream_schedule(
        self, request: ScheduleRequest, *, timeout: float | None = None
    ) -> Iterator[ScheduleResponse]:
        """The best so far as it improves; the last is final. Leaving early cancels the solve."""
        wrapped = service.StreamScheduleRequest(request=request)
        for update in self._solver.StreamSchedule(
            wrapped, **self._calls.solving(request.options, timeout)
        ):
            yield update.response

    def stream_plan(
        self, request: PlanRequest, *, timeout: float | None = None
    ) -> Iterator[PlanResponse]:
        wrapped = service.StreamPlanRequest(request=request)
        for update in self._solver.StreamPlan(
            wrapped, **self._calls.solving(request.options, timeout)
        ):
            yield update.response

    def stream_evaluate_policy(
        self, request: EvaluatePolicyRequest, *, timeout: float | None = None
    ) -> Iterator[EvaluatePolicyResponse]:
        wrapped = service.StreamEvaluatePolicyRequest(request=request)
        for update in self._solver.StreamEvaluatePolicy(
            wrapped, **self._calls.solving(request.options, timeout)
        ):
            yield update.response

    def convert_period(
        self, request: service.ConvertPeriodRequest, *, timeout: float | None = None
    ) -> ScheduleRequest:
        return self._solver.ConvertPeriod(request, **self._calls.quick(timeout)).request

    def verify_schedule(
        self, request: VerifyScheduleRequest, *, timeout: float | None = None
    ) -> VerifyScheduleResponse:
        return self._solver.VerifySchedule(request, **self._calls.solving(request.options, timeout))

    def track_plant(
        self, request: tracking.TrackPlantRequest, *, timeout: float | None = None
    ) -> tracking.GetScheduleResponse:
        return self._tracking.TrackPlant(
            request, **self._calls.solving(request.options, timeout)
        ).current

    def get_schedule(
        self, plant_id: str, *, revision: int = 0, timeout: float | None = None
    ) -> tracking.GetScheduleResponse:
        request = tracking.GetScheduleRequest(plant_id=plant_id, revision=revision)
        return self._tracking.GetSchedule(request, **self._calls.quick(timeout))

    def watch_schedule(
        self, plant_id: str, *, after_revision: int = 0, timeout: float | None = None
    ) -> Iterator[tracking.GetScheduleResponse]:
        """Each new revision. A broken stream resumes, with a fresh `timeout`, where it left off."""
        watch = Watch(plant_id, after_revision)
        while True:
            try:
                call = self._tracking.WatchSchedule(watch.request, **self._calls.lasting(timeout))
                for update in call:
                    if watch.is_news(update):
                        yield update.current
                return
            except grpc.RpcError as error:
                time.sleep(watch.pause_after(error, self._is_closed))

    def list_plants(self, *, timeout: float | None = None) -> list[tracking.TrackedPlant]:
        request = tracking.ListPlantsRequest()
        return list(self._tracking.ListPlants(request, **self._calls.quick(timeout)).plants)

    def untrack_plant(self, plant_id: str, *, timeout: float | None = None) -> None:
        request = tracking.UntrackPlantRequest(plant_id=plant_id)
        self._tracking.UntrackPlant(request, **self._calls.quick(timeout))

    def update_plant(
        self, plant_id: str, problem: ScheduleProblem, *, timeout: float | None = None
    ) -> tracking.GetScheduleResponse:
        """New products, rates and calendars. Orders, stock and progress are kept."""
        request = tracking.UpdatePlantRequest(plant_id=plant_id, problem=problem)
        return self._tracking.UpdatePlant(request, **self._calls.revising(timeout)).current

    def pin_work(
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
        return self._tracking.PinWork(request, **self._calls.revising(timeout)).current

    def unpin_work(
        self, plant_id: str, activity_id: str, *, timeout: float | None = None
    ) -> tracking.GetScheduleResponse:
        request = tracking.UnpinWorkRequest(plant_id=plant_id, activity_id=activity_id)
        return self._tracking.UnpinWork(request, **self._calls.revising(timeout)).current

    def promise_order(
        self, request: tracking.PromiseOrderRequest, *, timeout: float | None = None
    ) -> tracking.PromiseOrderResponse:
        options = SolveOptions(time_limit=request.time_limit)
        return self._tracking.PromiseOrder(request, **self._calls.solving(options, timeout))

    def export_problem(self, plant_id: str, *, timeout: float | None = None) -> ScheduleRequest:
        request = tracking.ExportProblemRequest(plant_id=plant_id)
        return self._tracking.ExportProblem(request, **self._calls.quick(timeout)).request

    def back_up_plants(self, *, timeout: float | None = None) -> list[tracking.PlantBackup]:
        request = tracking.BackUpPlantsRequest()
        replies = self._tracking.BackUpPlants(request, **self._calls.lasting(timeout))
        return [reply.backup for reply in replies]

    def restore_plant(
        self, backup: tracking.PlantBackup, *, replace: bool = False, timeout: float | None = None
    ) -> None:
        request = tracking.RestorePlantRequest(backup=backup, replace=replace)
        self._tracking.RestorePlant(request, **self._calls.quick(timeout))
