"""Each plant's earlier revisions, in a ring of subjects that keep one message each."""

import asyncio
import zlib

from nats.js.errors import NotFoundError

from batchline.events.connection import Connection
from batchline.events.streams import REVISIONS
from batchline.v1.tracking_pb2 import GetScheduleResponse

KEPT_REVISIONS = 500
_NUMBER, _PARTS = "Batchline-Revision", "Batchline-Parts"


class RevisionShelf:
    """Every method raises NatsUnavailableError."""

    def __init__(self, connection: Connection) -> None:
        self._connection, self._names = connection, connection.names
        self._stream = connection.names.stream(REVISIONS)

    async def keep(self, revision: GetScheduleResponse) -> None:
        body = await asyncio.to_thread(zlib.compress, revision.SerializeToString(), 1)
        with self._connection.session() as session:
            starts = range(0, len(body), session.most_body_bytes)
            headers = {_NUMBER: str(revision.revision), _PARTS: str(len(starts))}
            for part, start in enumerate(starts):
                subject = self._subject(revision.plant_id, revision.revision, part)
                piece = body[start : start + starts.step]
                await session.jetstream.publish(subject, piece, headers=dict(headers))

    async def fetch(self, plant_id: str, number: int) -> GetScheduleResponse | None:
        pieces, count = list[bytes](), 1
        with self._connection.session() as session:
            while len(pieces) < count:
                subject = self._subject(plant_id, number, len(pieces))
                try:
                    message = await session.jetstream.get_last_msg(self._stream, subject)
                except NotFoundError:
                    return None
                if (headers := message.headers or {}).get(_NUMBER) != str(number):
                    return None
                count = int(headers[_PARTS])
                pieces.append(message.data or b"")
        return GetScheduleResponse.FromString(zlib.decompress(b"".join(pieces)))

    async def forget(self, plant_id: str) -> None:
        with self._connection.session() as session:
            subject = self._names.revision(plant_id, "*", "*")
            await session.jetstream.purge_stream(self._stream, subject=subject)

    def _subject(self, plant_id: str, number: int, part: int) -> str:
        return self._names.revision(plant_id, number % KEPT_REVISIONS, part)
