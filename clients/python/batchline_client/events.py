"""Publishes plant events on NATS."""

import asyncio
import re
from copy import copy
from typing import Any, Self
from uuid import uuid4

from google.protobuf.json_format import MessageToJson
from nats.aio.client import Client as Connection

from batchline_client.v1.events_pb2 import (
    DemandEvent,
    DowntimeEvent,
    ProgressEvent,
    ReceiptEvent,
    StockEvent,
)

Event = DemandEvent | ReceiptEvent | ProgressEvent | DowntimeEvent | StockEvent

_PLANT_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")
_SUBJECT_WORDS = {
    "DemandEvent": "demand",
    "ReceiptEvent": "receipt",
    "ProgressEvent": "progress",
    "DowntimeEvent": "downtime",
    "StockEvent": "stock",
}


class EventPublisher:
    """An async context manager. `connect_options` go to nats-py: credentials, TLS and so on."""

    def __init__(
        self, url: str, *, subject_prefix: str = "batchline", **connect_options: Any
    ) -> None:
        self._url = url
        self._subject_prefix = subject_prefix
        self._connect_options = connect_options
        self._connection = Connection()

    async def __aenter__(self) -> Self:
        await self._connection.connect(self._url, **self._connect_options)
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._connection.close()

    async def publish(self, plant_id: str, event: Event, *, timeout: float = 10.0) -> str:
        """Return the event's id once JetStream has stored it. An event with no id is given one.

        After a time-out, publishing an event again under the same id does no harm.
        """
        if not _PLANT_ID.fullmatch(plant_id):
            raise ValueError(f"{plant_id!r} is not a plant id; use letters, digits, '-' and '_'")
        event = copy(event)
        event.event_id = event.event_id or str(uuid4())
        subject = f"{self._subject_prefix}.{plant_id}.{_SUBJECT_WORDS[event.DESCRIPTOR.name]}"
        body = MessageToJson(event, indent=None).encode()
        await self._connection.jetstream().publish(subject, body, timeout=timeout)
        return event.event_id


def publish_event(url: str, plant_id: str, event: Event, **options: Any) -> str:
    """Publish one event from blocking code. `options` are those of EventPublisher."""

    async def connect_and_publish() -> str:
        async with EventPublisher(url, **{"max_reconnect_attempts": 3, **options}) as publisher:
            return await publisher.publish(plant_id, event)

    return asyncio.run(connect_and_publish())
