"""What the service publishes: revisions, dead letters and its own work tickets."""

import asyncio
import copy
import hashlib
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from google.protobuf import json_format
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp
from nats.aio.msg import Msg
from nats.js.errors import NotFoundError

from batchline.events.connection import Connection
from batchline.events.decode import MOST_EVENT_BYTES
from batchline.events.errors import NatsUnavailableError
from batchline.events.streams import TICKETS
from batchline.events.subjects import plant_and_type
from batchline.v1.events_pb2 import DeadLetter
from batchline.v1.tracking_pb2 import GetScheduleResponse
from batchline.wire.times import nanoseconds

_MOST_ABRIDGED_ENTRIES = 100
_MOST_REASON_LENGTH = 2000
_MOST_ID_LENGTH = 256


class Publisher:
    """Each message has an id, so that its stream keeps one copy however often it is sent."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._names = connection.names

    async def announce(self, revision: GetScheduleResponse) -> None:
        with self._connection.session() as session:
            most_bytes = min(session.most_body_bytes, session.most_announced_bytes)
        body = await asyncio.to_thread(announcement, revision, most_bytes)
        subject = self._names.schedule(revision.plant_id)
        stored = nanoseconds(revision.create_time)
        await self._publish(subject, body, f"{revision.plant_id}/{revision.revision}/{stored}")

    async def send_dead_letter(self, letter: DeadLetter) -> None:
        with self._connection.session() as session:
            most_bytes = session.most_body_bytes
        if len(body := _json(letter)) > most_bytes:
            letter = copy.copy(letter)
            letter.text, letter.truncated = "", True
            body = _json(letter)
        subject = self._names.dead_letter(plant_and_type(letter.subject)[0])
        await self._publish(subject, body, hashlib.sha256(body).hexdigest())

    async def send_ticket(self, plant_id: str, round_number: int) -> None:
        """Ask whichever replica is free to see to this round of a plant."""
        subject = self._names.ticket(plant_id)
        await self._publish(subject, b"%d" % round_number, f"{plant_id}/{round_number}")

    async def ensure_ticket(self, plant_id: str, round_number: int) -> None:
        """A stream that has lost the ticket would still drop another with its id."""
        with self._connection.session() as session:
            subject = self._names.ticket(plant_id)
            try:
                await session.jetstream.get_last_msg(self._names.stream(TICKETS), subject)
            except NotFoundError:
                await session.jetstream.publish(subject, b"%d" % round_number)
                return
        await self.send_ticket(plant_id, round_number)

    @asynccontextmanager
    async def announcements(self, plant_id: str) -> AsyncIterator[asyncio.Event]:
        """An event that is set whenever any replica announces a revision of the plant."""
        announced = asyncio.Event()

        async def notice(_: Msg) -> None:
            announced.set()

        with self._connection.session() as session:
            subscription = await session.client.subscribe(self._names.schedule(plant_id), cb=notice)
        try:
            yield announced
        finally:
            with suppress(NatsUnavailableError), self._connection.session():
                await subscription.unsubscribe()

    async def _publish(self, subject: str, body: bytes, message_id: str) -> None:
        with self._connection.session() as session:
            await session.jetstream.publish(subject, body, headers={"Nats-Msg-Id": message_id})


def dead_letter(
    subject: str, body: bytes, reason: str, publish_time: Timestamp, event_id: str = ""
) -> DeadLetter:
    letter = DeadLetter(
        subject=subject,
        reason=reason[:_MOST_REASON_LENGTH],
        event_id=event_id[:_MOST_ID_LENGTH],
        publish_time=publish_time,
        truncated=len(body) > MOST_EVENT_BYTES,
    )
    try:
        letter.text = body[:MOST_EVENT_BYTES].decode()
    except UnicodeDecodeError:
        letter.data = body[:MOST_EVENT_BYTES]
    return letter


def announcement(revision: GetScheduleResponse, most_bytes: int) -> bytes:
    """The revision as JSON, abridged as far as it takes to fit."""
    # JSON is never shorter than the binary form, and is slow to write.
    if revision.ByteSize() <= most_bytes and len(body := _json(revision)) <= most_bytes:
        return body
    abridged = copy.copy(revision)
    abridged.abridged = True
    abridged.ClearField("schedule")
    for kept in (_MOST_ABRIDGED_ENTRIES, 0):
        for part in (abridged, abridged.summary, abridged.change):
            for field, entries in part.ListFields():
                if field.is_repeated:
                    del entries[kept:]
        if len(body := _json(abridged)) <= most_bytes:
            break
    return body


def _json(message: Message) -> bytes:
    return json_format.MessageToJson(message, indent=None, ensure_ascii=False).encode()
