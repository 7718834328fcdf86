"""Rounds that keep the gauges true, and that find work which nobody would be sent."""

import asyncio
from contextlib import suppress

import structlog

from batchline.events.errors import NatsUnavailableError, StateFormatError
from batchline.events.publisher import Publisher
from batchline.events.store import PlantStore
from batchline.events.work_queue import WorkQueue
from batchline.live import metrics
from batchline.live.folding.waiting import WaitingRoom
from batchline.live.tracked import has_work

_BACKLOG_SECONDS = 1.0
_SWEEP_SECONDS = 15.0

_log = structlog.get_logger()


async def tend_queues(events: WorkQueue, tickets: WorkQueue) -> None:
    while True:
        with suppress(NatsUnavailableError):
            metrics.BACKLOG.set(await events.backlog())
            for name, queue in (("events", events), ("tickets", tickets)):
                metrics.OLDEST.labels(name).set(await queue.oldest_seconds())
                await queue.revive()
        await asyncio.sleep(_BACKLOG_SECONDS)


async def sweep_plants(store: PlantStore, publisher: Publisher, room: WaitingRoom) -> None:
    """A replica can die between storing a newly tracked plant and sending its ticket."""
    known: set[str] = set()
    while True:
        with suppress(NatsUnavailableError):
            room.keep_only(plant_ids := set(await store.plant_ids()))
            for plant_id in known - plant_ids:
                _log.error("plant's state is gone", plant=plant_id)
                _forget(plant_id)
            known = plant_ids
            for plant_id in plant_ids:
                await _sweep(store, publisher, room, plant_id)
        await asyncio.sleep(_SWEEP_SECONDS)


async def _sweep(store: PlantStore, publisher: Publisher, room: WaitingRoom, plant_id: str) -> None:
    try:
        state = await store.read(plant_id)
    except StateFormatError as error:
        _log.error("plant unreadable", plant=plant_id, reason=str(error))
        return
    room.note(plant_id, state)
    if has_work(state):
        await publisher.ensure_ticket(plant_id, state.round)
    if state.HasField("current"):
        metrics.observe_current(state.current)
    else:
        _forget(plant_id)


def _forget(plant_id: str) -> None:
    with suppress(KeyError):
        metrics.LAST_REVISION.remove(plant_id)
