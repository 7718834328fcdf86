"""Puts the services on a server, with health and reflection."""

import asyncio
from typing import Self

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from batchline.live.tracker import Tracker
from batchline.rpc.solving import SolvingService
from batchline.rpc.tracking import TrackingService
from batchline.v1.service_pb2_grpc import add_BatchlineServiceServicer_to_server
from batchline.v1.tracking_pb2_grpc import add_TrackingServiceServicer_to_server
from batchline.workers.pool import WorkerPool

_SOLVING = "batchline.v1.BatchlineService"
_TRACKING = "batchline.v1.TrackingService"
_POLL_SECONDS = 0.5
_STATUSES = {
    True: health_pb2.HealthCheckResponse.SERVING,
    False: health_pb2.HealthCheckResponse.NOT_SERVING,
}


class Health:
    """Only TrackingService follows NATS: a replica without it can still solve."""

    def __init__(self, tracker: Tracker) -> None:
        self.servicer = health.aio.HealthServicer()
        self.serving = True
        self._tracker = tracker

    async def __aenter__(self) -> Self:
        await self.servicer.set(_SOLVING, _STATUSES[True])
        await self.servicer.set(_TRACKING, _STATUSES[not self._tracker.trouble])
        self._following = asyncio.create_task(self._follow_nats())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._following.cancel()

    async def stop_serving(self) -> None:
        self.serving = False
        await self.servicer.enter_graceful_shutdown()

    async def _follow_nats(self) -> None:
        while True:
            await self.servicer.set(_TRACKING, _STATUSES[not self._tracker.trouble])
            await asyncio.sleep(_POLL_SECONDS)


def add_services(
    server: grpc.aio.Server, pool: WorkerPool, queue_limit: int, tracker: Tracker, state: Health
) -> None:
    add_BatchlineServiceServicer_to_server(SolvingService(pool, queue_limit), server)
    add_TrackingServiceServicer_to_server(TrackingService(tracker), server)
    health_pb2_grpc.add_HealthServicer_to_server(state.servicer, server)
    names = (_SOLVING, _TRACKING, health.SERVICE_NAME, reflection.SERVICE_NAME)
    reflection.enable_server_reflection(names, server)
