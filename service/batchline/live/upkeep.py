"""Rounds that keep the gauges true, and that find work whose ticket was never sent."""

import asyncio
from contextlib import suppress

import structlog

from batchline.events.errors import NatsUnavailableError, StateFormatError
from batchline.events.publisher import Publisher
from batchline.events.store import PlantStore
from batchline.events.work_queue import WorkQueue
from batchline.live import metrics
from batchline.live.tracked import has_work

_BACKLOG_SECONDS = 1.0
_SWEEP_SECONDS = 15.0

_log = structlog.get_logger()


async def measure_backlog(events: WorkQueue) -> None:
    while True:
        with suppress(NatsUnavailableError):
            metrics.BACKLOG.set(await events.backlog())
        await asyncio.sleep(_BACKLOG_SECONDS)


async def sweep_plants(store: PlantStore, publisher: Publisher) -> None:
    """A replica can die between storing a newly tracked plant and sending its ticket."""
    while True:
        with suppress(NatsUnavailableError):
            for plant_id in await store.plant_ids():
                await _sweep(store, publisher, plant_id)
        await asyncio.sleep(_SWEEP_SECONDS)


async def _sweep(store: PlantStore, publisher: Publisher, plant_id: str) -> None:
    try:
        state = await store.read(plant_id)
    except StateFormatError as error:
        _log.error("plant unreadable", plant=plant_id, reason=str(error))
        return
    if has_work(state):
        await publisher.send_ticket(plant_id, state.round)
    if state.HasField("current"):
        metrics.observe_current(state.current)
    else:
        with suppress(KeyError):
            metrics.LAST_REVISION.remove(plant_id)
