"""The service that the desk calls."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import grpc

from batchline.casework.messages import OnProgress, Request, Response
from batchline.casework.remote import explaining, solve_over
from batchline.casework.server import Server
from batchline.v1.tracking_pb2_grpc import TrackingServiceStub
from batchline.v1.verify_pb2 import VerifyScheduleRequest, VerifyScheduleResponse

if TYPE_CHECKING:
    from batchline.v1.tracking_pb2_grpc import TrackingServiceAsyncStub


@dataclass(frozen=True)
class Service:
    server: Server
    channel: grpc.aio.Channel

    @property
    def metadata(self) -> tuple[tuple[str, str], ...]:
        return self.server.metadata

    @property
    def tracking(self) -> "TrackingServiceAsyncStub":
        return TrackingServiceStub(self.channel)

    async def solve(self, request: Request, on_progress: OnProgress = lambda _: None) -> Response:
        with explaining(self.server):
            return await solve_over(self.channel, self.server, request, on_progress)

    async def verify(self, request: VerifyScheduleRequest) -> VerifyScheduleResponse:
        return cast(VerifyScheduleResponse, await self.solve(request))
