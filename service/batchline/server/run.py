"""Wires the service together, and runs it until a signal stops it."""

import asyncio
import gc
import os
import signal
from collections.abc import Coroutine
from contextlib import AsyncExitStack
from typing import Any

import grpc
import structlog

from batchline import __version__
from batchline.desk.guard import Guard
from batchline.desk.routes import add_desk, add_desk_notice
from batchline.events.errors import NatsStartError
from batchline.live.runtime import live_runtime
from batchline.plant.faults import Fault, InvalidInputError
from batchline.rpc.interceptor import CallInterceptor
from batchline.rpc.services import Health, add_services
from batchline.server import listeners
from batchline.server.desk import own_service
from batchline.server.settings import Settings
from batchline.telemetry.logs import configure_logs
from batchline.telemetry.metrics import describe_build
from batchline.web.app import make_app
from batchline.web.board import add_board
from batchline.workers.pool import Purpose, WorkerCrashedError, WorkerPool

_log = structlog.get_logger()


def serve(settings: Settings) -> None:
    """Returns after SIGINT or SIGTERM. Raises InvalidInputError or WorkerCrashedError at start."""
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # gRPC's own log lines are not JSON.
    configure_logs(settings.log_level, settings.secrets)
    describe_build()
    try:
        asyncio.run(_serve(settings))
    except NatsStartError as error:
        raise InvalidInputError([Fault("", str(error))]) from None
    except WorkerCrashedError as error:
        _log.error("start failed", detail=str(error), output=error.details)
        raise
    _log.info("stopped")


async def _serve(settings: Settings) -> None:
    signals: asyncio.Queue[signal.Signals] = asyncio.Queue()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, signals.put_nowait, number)
    tls = listeners.tls_context(settings)
    calls = CallInterceptor(settings.token)
    server = grpc.aio.server(interceptors=[calls], options=listeners.GRPC_OPTIONS)
    async with AsyncExitStack() as stack:
        http_socket = stack.enter_context(listeners.open_http_port(settings))
        grpc_port = listeners.open_grpc_port(settings, server)
        http = f"{'https' if tls else 'http'}://{settings.address(http_socket.getsockname()[1])}"
        # Until the whole site can be served, a site of probes alone says "alive, but not ready".
        starting = await stack.enter_async_context(AsyncExitStack())
        probes_socket = starting.enter_context(http_socket.dup())
        await starting.enter_async_context(
            listeners.http_site(make_app(lambda: False), probes_socket, tls)
        )
        pool = WorkerPool(
            settings.workers,
            settings.queue_limit,
            preload=True,
            memory_mib=settings.memory_mib,
            on_compile=lambda notice: _log.info("compiling", detail=notice, http=http),
        )
        if not await _done_before_signal(stack.enter_async_context(pool), signals):
            return
        tracker = await stack.enter_async_context(
            live_runtime(settings.nats, pool.serving(Purpose.TRACK))
        )
        health = await stack.enter_async_context(Health(tracker))
        add_services(server, pool, settings.queue_limit, tracker, health)
        desk = None
        if settings.desk:
            desk = await stack.enter_async_context(own_service(server, settings.token))
        await server.start()
        stack.push_async_callback(server.stop, None)
        app = make_app(lambda: health.serving, lambda: tracker.trouble)
        if settings.serves_board:
            add_board(app, tracker, settings.token)
        if desk:
            add_desk(app, desk, Guard(settings.token, settings.desk_hosts))
        else:
            add_desk_notice(app)
        await starting.aclose()
        await stack.enter_async_context(listeners.http_site(app, http_socket, tls))
        gc.freeze()  # A full collection over every imported module would hold up health checks.
        _log_listening(settings, grpc_port, http, tracker.nats_address)

        _log.info("stopping", signal=(await signals.get()).name)
        await health.stop_serving()
        refusing = asyncio.create_task(server.stop(settings.stop_seconds + 60))
        await _first_of(settings.stop_seconds, calls.until_idle(), signals.get())
        pool.wrap_up()
        await asyncio.gather(server.stop(listeners.LAST_REPLY_SECONDS), refusing)


async def _done_before_signal(
    work: Coroutine[Any, Any, object], signals: asyncio.Queue[signal.Signals]
) -> bool:
    working, signalled = asyncio.create_task(work), asyncio.create_task(signals.get())
    await asyncio.wait([working, signalled], return_when=asyncio.FIRST_COMPLETED)
    if signalled.cancel():
        working.result()
        return True
    _log.info("stopping", signal=signalled.result().name)
    working.cancel()
    await asyncio.gather(working, return_exceptions=True)
    return False


async def _first_of(seconds: float, *waits: Coroutine[Any, Any, object]) -> None:
    tasks = [asyncio.create_task(wait) for wait in waits]
    await asyncio.wait(tasks, timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
    for task in tasks:
        task.cancel()


def _log_listening(settings: Settings, grpc_port: int, http: str, nats: str) -> None:
    if not settings.is_loopback and not settings.tls_cert:
        _log.warning("TLS off", detail="the network can read every call, and any token")
    if not settings.serves_board:
        _log.warning("board off", detail="it needs a token, since it cannot check certificates")
    _log.info(
        "listening",
        grpc=settings.address(grpc_port),
        http=http,
        nats=nats,
        version=__version__,
    )
