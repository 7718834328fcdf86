"""Calls to a service, with its failures put as a person would want them."""

import os
from collections.abc import AsyncIterable, AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager

import grpc
from google.rpc import error_details_pb2
from grpc_status import rpc_status

from batchline.casework.errors import SolveError
from batchline.casework.messages import OnProgress, Request, Response
from batchline.casework.server import Server
from batchline.plant.faults import Fault, InvalidInputError
from batchline.v1 import service_pb2
from batchline.v1.plan_pb2 import PlanRequest
from batchline.v1.policy_pb2 import EvaluatePolicyRequest
from batchline.v1.schedule_pb2 import ScheduleRequest
from batchline.v1.service_pb2_grpc import BatchlineServiceStub
from batchline.v1.verify_pb2 import VerifyScheduleRequest

_UNLIMITED = -1
_LOOPBACK = ("localhost:", "127.", "[::1]:", "unix:")
_Update = (
    service_pb2.StreamScheduleResponse
    | service_pb2.StreamPlanResponse
    | service_pb2.StreamEvaluatePolicyResponse
)


def open_channel(server: Server) -> grpc.aio.Channel:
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
        return grpc.aio.secure_channel(server.address, identity, options)
    return grpc.aio.insecure_channel(server.address, options)


@contextmanager
def explaining(server: Server) -> Iterator[None]:
    """A call that fails inside raises InvalidInputError or SolveError."""
    try:
        yield
    except grpc.aio.AioRpcError as error:
        raise _explained(error, server) from None


@asynccontextmanager
async def connected(server: Server) -> AsyncIterator[grpc.aio.Channel]:
    with explaining(server):
        async with open_channel(server) as channel:
            yield channel


async def solve_remotely(server: Server, request: Request, on_progress: OnProgress) -> Response:
    async with connected(server) as channel:
        return await solve_over(channel, server, request, on_progress)


async def solve_over(
    channel: grpc.aio.Channel, server: Server, request: Request, on_progress: OnProgress
) -> Response:
    if isinstance(request, VerifyScheduleRequest):
        return await BatchlineServiceStub(channel).VerifySchedule(request, metadata=server.metadata)
    async for update in _updates(channel, server, request):
        if update.finished:
            return update.response
        on_progress(update.response)
    raise SolveError(f"{server} ended the call before it had finished")


def _updates(
    channel: grpc.aio.Channel,
    server: Server,
    request: ScheduleRequest | PlanRequest | EvaluatePolicyRequest,
) -> AsyncIterable[_Update]:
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
            return SolveError(f"{server} {problem}; set BATCHLINE_TOKEN or --token-file")
        case grpc.StatusCode.UNAVAILABLE:
            return SolveError(f"{server} is unavailable: {_unavailable(reason, server)}")
    return SolveError(f"{server} answered {error.code().name}: {reason}")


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
