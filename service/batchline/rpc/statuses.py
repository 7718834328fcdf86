"""The gRPC status that each kind of failure gets."""

from collections.abc import Sequence
from dataclasses import dataclass

import grpc
from google.rpc import error_details_pb2, status_pb2
from grpc_status import rpc_status

from batchline.events.errors import NatsUnavailableError, StateFormatError
from batchline.live.tracker import UnknownPlantError
from batchline.plant.faults import Fault, InvalidInputError
from batchline.workers.errors import (
    OutOfMemoryError,
    PoolStoppedError,
    QueueFullError,
    WorkerCrashedError,
)

# Clients drop a status whose metadata passes 8 KB. The message is sent twice, once
# percent-encoded, and the details as base64.
_MOST_MESSAGE_BYTES = 500
_MOST_FIELD_BYTES = 200
_MOST_VIOLATION_BYTES = 3500


class UnauthenticatedError(Exception):
    """The call lacks the right bearer token."""


_CODES: dict[type[Exception], grpc.StatusCode] = {
    UnauthenticatedError: grpc.StatusCode.UNAUTHENTICATED,
    OutOfMemoryError: grpc.StatusCode.RESOURCE_EXHAUSTED,
    QueueFullError: grpc.StatusCode.RESOURCE_EXHAUSTED,
    PoolStoppedError: grpc.StatusCode.UNAVAILABLE,
    NatsUnavailableError: grpc.StatusCode.UNAVAILABLE,
    UnknownPlantError: grpc.StatusCode.NOT_FOUND,
    StateFormatError: grpc.StatusCode.FAILED_PRECONDITION,
}


@dataclass(frozen=True)
class Refusal:
    code: grpc.StatusCode
    message: str
    metadata: tuple[tuple[str, bytes], ...] = ()


def refusal_for(error: Exception, request_id: str) -> Refusal:
    while isinstance(error, ExceptionGroup):  # From policies that ran side by side.
        error = error.exceptions[0]
    if isinstance(error, InvalidInputError):
        return _bad_request(error.faults)
    if code := _CODES.get(type(error)):
        return Refusal(code, str(error))
    reason = str(error) if isinstance(error, WorkerCrashedError) else "the service failed"
    return Refusal(grpc.StatusCode.INTERNAL, f"{reason}; see request {request_id} in its log")


def _bad_request(faults: Sequence[Fault]) -> Refusal:
    details = error_details_pb2.BadRequest()
    for fault in faults:
        details.field_violations.add(
            field=_clipped(fault.place, _MOST_FIELD_BYTES),
            description=_clipped(fault.message, _MOST_MESSAGE_BYTES),
        )
        if details.ByteSize() > _MOST_VIOLATION_BYTES:
            del details.field_violations[-1]
            break
    message = _clipped("; ".join(map(str, faults[:3])), _MOST_MESSAGE_BYTES)
    if len(faults) > 1:
        message += f" ({len(faults)} faults; the details list {len(details.field_violations)})"
    code = grpc.StatusCode.INVALID_ARGUMENT
    status = status_pb2.Status(code=code.value[0], message=message)
    status.details.add().Pack(details)
    return Refusal(code, message, tuple(rpc_status.to_status(status).trailing_metadata))


def _clipped(text: str, most_bytes: int) -> str:
    """Cut the middle, since a fault ends with its likely fix."""
    encoded = text.encode(errors="replace")
    if len(encoded) > most_bytes:
        encoded = encoded[: most_bytes // 2] + b"..." + encoded[-most_bytes // 2 :]
    return encoded.decode(errors="ignore")
