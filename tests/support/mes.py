"""Stands in for a plant's MES: it publishes events and hears what the service publishes."""

import asyncio
import json
import time
from collections import defaultdict
from contextlib import asynccontextmanager, suppress

import nats

from batchline.events.streams import CONSUMER, EVENTS, TICKETS
from batchline.events.subjects import Names


async def eventually(condition, seconds=90):
    """The first true value of `condition()`, which may be a coroutine and may find NATS down."""
    deadline = time.monotonic() + seconds
    while True:
        with suppress(nats.errors.Error):
            value = condition()
            if value := await value if asyncio.iscoroutine(value) else value:
                return value
        assert time.monotonic() < deadline, f"still false after {seconds} s: {condition}"
        await asyncio.sleep(0.005)


class Mes:
    def __init__(self, client, prefix):
        self.client = client
        self.jetstream = client.jetstream(timeout=1)
        self.names = Names(prefix)
        self.announced = defaultdict(list)
        self.dead_letters = defaultdict(list)

    async def publish(self, plant_id, event_type, body, headers=None):
        """A plain publish. A dict goes as JSON."""
        body = json.dumps(body).encode() if isinstance(body, dict) else body
        await self.client.publish(self.names.subject(plant_id, event_type), body, headers=headers)

    async def publish_surely(self, plant_id, event_type, fields):
        """Publish until JetStream says that it has the event."""
        subject = self.names.subject(plant_id, event_type)
        await eventually(lambda: self.jetstream.publish(subject, json.dumps(fields).encode()))

    async def revision(self, plant_id, number):
        def heard():
            return next((r for r in self.announced[plant_id] if r["revision"] == number), None)

        return await eventually(heard)

    async def last_kept(self, plant_id):
        """The last announcement that the stream keeps, which a subscriber could have missed."""
        subject = self.names.schedule(plant_id)
        message = await self.jetstream.get_last_msg(self.names.stream("schedules"), subject)
        return json.loads(message.data)

    async def until_idle(self):
        """Wait until every event sent so far has its effect stored and announced."""

        async def is_idle():
            await self.client.flush()
            return await self._is_drained(EVENTS) and await self._is_drained(TICKETS)

        # The server stores a plain publish beside its answers, so one look could come too soon.
        await eventually(is_idle)
        await asyncio.sleep(0.05)
        await eventually(is_idle)

    async def _is_drained(self, queue):
        """A stream whose server was killed may keep acknowledged messages for minutes."""
        stream = self.names.stream(queue)
        state = (await self.jetstream.stream_info(stream)).state
        acknowledged = (await self.jetstream.consumer_info(stream, CONSUMER)).ack_floor
        return not state.messages or acknowledged.stream_seq >= state.last_seq


@asynccontextmanager
async def connected_mes(url, prefix="batchline", **options):
    async def ignore(_):
        pass

    client = await nats.connect(
        url.split(","),
        error_cb=ignore,
        reconnect_time_wait=0.1,
        max_reconnect_attempts=600,
        **options,
    )
    mes = Mes(client, prefix)
    for word, heard in (("schedule", mes.announced), ("dead-letter", mes.dead_letters)):

        async def note(message, heard=heard):
            heard[message.subject.split(".")[-2]].append(json.loads(message.data))

        await client.subscribe(f"{prefix}.*.{word}", cb=note)
    await client.flush()
    try:
        yield mes
    finally:
        with suppress(OSError):
            await client.close()
