"""Starts and stops everything that tracking needs."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import replace
from functools import partial

import structlog

from batchline.events.connection import Connection
from batchline.events.embedded import embedded_server
from batchline.events.publisher import Publisher
from batchline.events.revisions import RevisionShelf
from batchline.events.settings import NatsSettings
from batchline.events.store import PlantStore
from batchline.events.streams import EVENTS, TICKETS
from batchline.events.vitals import Vitals
from batchline.events.work_queue import WorkQueue
from batchline.live import metrics
from batchline.live.folding.waiting import WaitingRoom
from batchline.live.intake import Intake
from batchline.live.reviser import Reviser
from batchline.live.tracker import Tracker
from batchline.live.upkeep import sweep_plants, tend_queues
from batchline.workers.pool import WorkerPool

_EMBEDDED_WAIT_SECONDS = 30.0
_EXTERNAL_WAIT_SECONDS = 2.0
_RESTART_SECONDS = 1.0

_Loop = Callable[[], Coroutine[None, None, None]]

_log = structlog.get_logger()


@asynccontextmanager
async def live_runtime(
    settings: NatsSettings, pool: WorkerPool, *, clock: Callable[[], float] = time.time
) -> AsyncIterator[Tracker]:
    """Raises NatsStartError, but starts even while an existing NATS server is down.

    Give it a pool with `preload`, so that no reschedule waits for the compiled search.
    """
    async with AsyncExitStack() as stack:
        patience = _EXTERNAL_WAIT_SECONDS if settings.nats_url else _EMBEDDED_WAIT_SECONDS
        if not settings.nats_url:
            server = embedded_server(settings.state_dir, settings.nats_port)
            settings = replace(settings, nats_url=await stack.enter_async_context(server))
        connection = Connection(settings)
        vitals, room = Vitals(connection), WaitingRoom()
        metrics.follow(vitals)
        await stack.enter_async_context(_running(connection.keep_connected))
        # Events are kept only once their stream exists, so the service should not be seen sooner.
        with suppress(TimeoutError):
            async with asyncio.timeout(patience):
                while not connection.connected:
                    await asyncio.sleep(0.01)

        store, publisher = PlantStore(connection), Publisher(connection)
        shelf = RevisionShelf(connection)
        solve = partial(pool.schedule, wait_for_room=True)
        events = WorkQueue(connection, EVENTS)
        intake = Intake(events, store, publisher, room, clock)
        reviser = Reviser(store, publisher, shelf, solve, clock, lambda: intake.busy)
        loops = _running(
            intake.run,
            vitals.follow,
            *(partial(reviser.run, WorkQueue(connection, TICKETS)) for _ in range(pool.size)),
            partial(tend_queues, events, WorkQueue(connection, TICKETS)),
            partial(sweep_plants, store, publisher, room),
        )
        await stack.enter_async_context(loops)
        yield Tracker(connection, vitals, store, publisher, shelf, pool, clock)


@asynccontextmanager
async def _running(*loops: _Loop) -> AsyncIterator[None]:
    tasks = {asyncio.create_task(_restarting(loop)) for loop in loops}
    try:
        yield
    finally:
        # The NATS client can swallow a cancellation that meets one of its timeouts.
        while tasks:
            for task in tasks:
                task.cancel()
            _, tasks = await asyncio.wait(tasks, timeout=_RESTART_SECONDS)


async def _restarting(loop: _Loop) -> None:
    while True:
        try:
            return await loop()
        except Exception:
            _log.exception("tracking loop failed")
            await asyncio.sleep(_RESTART_SECONDS)
