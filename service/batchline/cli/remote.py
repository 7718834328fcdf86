"""Calls to a service, with its failures put as a person would want them."""

import os
from collections.abc import AsyncIterable, AsyncIterator
from contextlib import asynccontextmanager

import grpc
from google.rpc import error_details_pb2
from grpc_status import rpc_status

from batchline.cli.exits import CommandError
from batchline.cli.messages import OnProgress, Request, Response
from batchline.cli.server import Server
from batchline.plant.faults import Fault, InvalidInputError
from batchline.v1 import service_pb2
from batchline.v1.plan_pb2 import PlanRequest
from batchline.v1.schedule_pb2 import ScheduleRequest
from batchline.v1.service_pb2_grpc import BatchlineServiceStub

_UNLIMITED = -1
_LOOPBACK = ("localhost:", "127.", "[::1]:")
_Update = (
    service_pb2.StreamScheduleResponse
    | service_pb2.StreamPlanResponse
    | service_pb2.StreamEvaluatePolicyResponse
)


@asynccontextmanager
async def connected(server: Server) -> AsyncIterator[grpc.aio.Channel]:
    """A call that fails inside raises InvalidInputError or CommandError."""
    # gRPC's own log would repeat each failure in its own words.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    options = [
        ("grpc.max_receive_message_length", _UNLIMITED),
        ("grpc.keepalive_time_ms", 20_000),
        ("grpc.http2.max_pings_without_data", 0),
        ("grpc.enable_http_proxy", int(not server.address.startswith(_LOOPBACK))),
    ]
    if server.tls:
        identity = grpc.ssl_channel_credentials(server.authorities, server.key, server.certificate)
        channel = grpc.aio.secure_channel(server.address, identity, options)
    else:
        channel = grpc.aio.insecure_channel(server.address, options)
    try:
        async with channel:
            yield channel
    except grpc.aio.AioRpcError as error:
        raise _explained(error, server) from None


async def solve_remotely(server: Server, request: Request, on_progress: OnProgress) -> Response:
    async with connected(server) as channel:
        async for update in _updates(channel, server, request):
            if update.finished:
                return update.response
            on_progress(update.response)
    raise CommandError(f"{server.address} ended the call before it had finished")


def _updates(channel: grpc.aio.Channel, server: Server, request: Request) -> AsyncIterable[_Update]:
    stub, metadata = BatchlineServiceStub(channel), server.metadata
    if isinstance(request, ScheduleRequest):
        schedule = service_pb2.StreamScheduleRequest(request=request)
        return stub.StreamSchedule(schedule, metadata=metadata)
    if isinstance(request, PlanRequest):
        return stub.StreamPlan(service_pb2.StreamPlanRequest(request=request), metadata=metadata)
    evaluation = service_pb2.StreamEvaluatePolicyRequest(request=request)
    return stub.StreamEvaluatePolicy(evaluation, metadata=metadata)


def _explained(error: grpc.aio.AioRpcError, server: Server) -> Exception:
    reason = " ".join((error.details() or "no reason given").split())
    match error.code():
        case grpc.StatusCode.INVALID_ARGUMENT | grpc.StatusCode.NOT_FOUND:
            return InvalidInputError(_violations(error) or [Fault("", reason)])
        case grpc.StatusCode.UNAUTHENTICATED:
            problem = "refused the token" if server.token else "needs a token"
            return CommandError(f"{server.address} {problem}; set BATCHLINE_TOKEN or --token-file")
        case grpc.StatusCode.UNAVAILABLE:
            return CommandError(f"{server.address} is unavailable: {_unavailable(reason, server)}")
    return CommandError(f"{server.address} answered {error.code().name}: {reason}")


def _unavailable(reason: str, server: Server) -> str:
    if not reason.startswith("failed to connect"):
        return reason
    if "refused" in reason:
        return "nothing is listening there; is `batchline serve` running?"
    advice = "check the certificates" if server.tls else "if it uses TLS, give --server-ca or --tls"
    return f"{reason.partition('last error: ')[2] or reason}; {advice}"


def _violations(error: grpc.aio.AioRpcError) -> list[Fault]:
    status, details = rpc_status.from_call(error), error_details_pb2.BadRequest()
    for detail in status.details if status else ():
        detail.Unpack(details)
    return [Fault(found.field, found.description) for found in details.field_violations]
