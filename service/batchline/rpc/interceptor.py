"""What happens around every call: its id, its token, its status, its log line and its metrics."""

import asyncio
import hashlib
import hmac
import inspect
import re
import uuid
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import aclosing, asynccontextmanager
from time import monotonic
from typing import Any

import grpc
import structlog
from google.protobuf import descriptor_pool

from batchline.rpc.parsing import parse_request
from batchline.rpc.statuses import UnauthenticatedError, refusal_for
from batchline.telemetry import metrics

_log = structlog.get_logger()

_REQUEST_ID_KEY = "x-request-id"
_REQUEST_ID = re.compile(r"[\w.:-]{1,64}")
_HEALTH_PREFIX = "/grpc.health.v1.Health/"
_ENDLESS = ("WatchSchedule", "ServerReflectionInfo")
_IDLE_POLL_SECONDS = 0.02
_DEADLINE_SLACK_SECONDS = 0.05


class CallInterceptor(grpc.aio.ServerInterceptor):
    """Health checks pass untouched: probes carry no token, and would fill the log."""

    def __init__(self, token: str | None) -> None:
        self._token_digest = _digest(token) if token else None
        self._under_way: Counter[str] = Counter()

    async def until_idle(self) -> None:
        """Wait for the calls that end by themselves."""
        while any(count for rpc, count in self._under_way.items() if rpc not in _ENDLESS):
            await asyncio.sleep(_IDLE_POLL_SECONDS)

    async def intercept_service(
        self, continuation: Callable[[Any], Awaitable[Any]], handler_call_details: Any
    ) -> Any:
        handler, method = await continuation(handler_call_details), handler_call_details.method
        if handler is None or method.startswith(_HEALTH_PREFIX):
            return handler
        kind = "_".join(
            "stream" if streaming else "unary"
            for streaming in (handler.request_streaming, handler.response_streaming)
        )

        async def answer(request: Any, context: Any) -> Any:
            async with self._call(method.rpartition("/")[2], context):
                if not handler.request_streaming:
                    request = await parse_request(_request_type(method), request)
                result = getattr(handler, kind)(request, context)
                if not inspect.isasyncgen(result):
                    return await result
                async with aclosing(result):
                    async for response in result:
                        await context.write(response)
                return None

        # A single request is parsed above, after its token is checked.
        deserializer = handler.request_deserializer if handler.request_streaming else None
        make_handler = getattr(grpc, f"{kind}_rpc_method_handler")
        return make_handler(answer, deserializer, handler.response_serializer)

    @asynccontextmanager
    async def _call(self, rpc: str, context: Any) -> AsyncIterator[None]:
        headers = dict(context.invocation_metadata())
        request_id = _request_id(headers)
        trailers = ((_REQUEST_ID_KEY, request_id),)
        context.set_trailing_metadata(trailers)
        began, peer = monotonic(), context.peer()

        def record(code: grpc.StatusCode, **facts: object) -> None:
            seconds = monotonic() - began
            metrics.observe_request(rpc, code.name, seconds)
            log = _log.error if code is grpc.StatusCode.INTERNAL else _log.info
            log("call ended", code=code.name, seconds=round(seconds, 4), peer=peer, **facts)

        with structlog.contextvars.bound_contextvars(request_id=request_id, rpc=rpc):
            self._under_way[rpc] += 1
            try:
                self._authenticate(headers)
                yield
            except grpc.aio.AbortError:
                record(context.code(), detail=context.details())
                raise
            except (asyncio.CancelledError, grpc.aio.InternalError):  # The caller has gone.
                record(_why_cancelled(context))
                raise
            except Exception as error:
                refusal = refusal_for(error, request_id)
                is_ours = refusal.code is grpc.StatusCode.INTERNAL
                record(refusal.code, detail=refusal.message, exc_info=error if is_ours else None)
                await context.abort(refusal.code, refusal.message, trailers + refusal.metadata)
            else:
                record(grpc.StatusCode.OK)
            finally:
                self._under_way[rpc] -= 1

    def _authenticate(self, headers: Mapping[str, str]) -> None:
        if self._token_digest is None:
            return
        scheme, _, token = headers.get("authorization", "").partition(" ")
        # Digests are of one length, so the comparison does not even tell the token's.
        matches = hmac.compare_digest(_digest(token.strip()), self._token_digest)
        if not matches or scheme.lower() != "bearer":
            raise UnauthenticatedError(
                "the token is missing or wrong; send the header 'authorization: Bearer TOKEN'"
            )


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()


def _request_id(headers: Mapping[str, str]) -> str:
    given = headers.get(_REQUEST_ID_KEY, "")
    return given if _REQUEST_ID.fullmatch(given) else uuid.uuid4().hex


def _request_type(method: str) -> Any:
    name = method.strip("/").replace("/", ".")
    return descriptor_pool.Default().FindMethodByName(name).input_type


def _why_cancelled(context: Any) -> grpc.StatusCode:
    remaining = context.time_remaining()
    if remaining is not None and remaining < _DEADLINE_SLACK_SECONDS:
        return grpc.StatusCode.DEADLINE_EXCEEDED
    return grpc.StatusCode.CANCELLED
