"""Plant states in a JetStream key-value bucket, changed only by compare-and-set."""

import asyncio
import json
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar
from weakref import WeakValueDictionary

from google.protobuf.message import DecodeError
from nats.js.errors import APIError, KeyNotFoundError, KeyWrongLastSequenceError, NotFoundError

from batchline.events.connection import Connection, Session
from batchline.events.errors import StateFormatError
from batchline.events.formats import FORMAT_VERSION, check_format, damaged, packed, unpacked
from batchline.events.streams import PARTS, PLANTS, SCHEDULES
from batchline.events.subjects import is_plant_id
from batchline.v1.plant_state_pb2 import PlantState, StoredPlant

_Result = TypeVar("_Result")


class PlantStore:
    """Every method raises NatsUnavailableError, and those that read raise StateFormatError."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._parts = connection.names.stream(PARTS)
        self._turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def plant_ids(self) -> list[str]:
        bucket = self._connection.names.stream(PLANTS)
        with self._connection.session() as session:
            info = await session.jetstream.stream_info(f"KV_{bucket}", subjects_filter=">")
        keys = (subject.rpartition(".")[2] for subject in info.state.subjects or ())
        return sorted(filter(is_plant_id, keys))

    async def read(self, plant_id: str) -> PlantState:
        """An empty state if nothing is stored."""
        with self._connection.session() as session:
            state, _, _ = await self._load(session, plant_id)
        return state

    async def update(
        self, plant_id: str, change: Callable[[PlantState], _Result]
    ) -> tuple[PlantState, _Result]:
        """Let `change` alter the state in a thread, afresh if another replica wrote meanwhile."""
        # The lock only spares this replica from racing itself.
        async with self._turns.setdefault(plant_id, asyncio.Lock()):
            while True:
                with self._connection.session() as session:
                    state, stored, version = await self._load(session, plant_id)
                    if not stored.format_version:
                        await self._carry_on(session, plant_id, state)
                    result, body = await asyncio.to_thread(_changed, state, change)
                    if not body or await self._save(session, plant_id, body, stored, version):
                        return state, result

    async def _carry_on(self, session: Session, plant_id: str, state: PlantState) -> None:
        """The plant may have been here before, until the bucket was purged.

        Streams drop a ticket whose round they have seen lately, and readers a revision's number.
        """
        names, state.round = self._connection.names, time.time_ns() // 1000
        with suppress(NotFoundError, ValueError, KeyError, TypeError):
            last = await session.jetstream.get_last_msg(
                names.stream(SCHEDULES), names.schedule(plant_id)
            )
            state.revision = json.loads(last.data or b"")["revision"]

    async def _load(self, session: Session, plant_id: str) -> tuple[PlantState, StoredPlant, int]:
        failed_version = None
        while True:
            try:
                entry = await session.plants.get(plant_id)
            except KeyNotFoundError as error:
                return PlantState(), StoredPlant(), error.entry.revision if error.entry else 0
            try:
                stored = StoredPlant.FromString(entry.value or b"")
            except DecodeError:
                raise damaged(plant_id) from None
            check_format(plant_id, stored.format_version)
            try:
                content = stored.state or await self._join(session, stored.parts)
            except NotFoundError:
                # A writer may have replaced the parts since the entry was read.
                if entry.revision == failed_version:
                    raise StateFormatError(f"parts of {plant_id}'s state are missing") from None
                failed_version = entry.revision
                continue
            return unpacked(plant_id, stored.format_version, content), stored, entry.revision or 0

    async def _join(self, session: Session, parts: Sequence[int]) -> bytes:
        messages = [await session.jetstream.get_msg(self._parts, part) for part in parts]
        return b"".join(message.data or b"" for message in messages)

    async def _save(
        self, session: Session, plant_id: str, body: bytes, old: StoredPlant, version: int
    ) -> bool:
        stored, size = StoredPlant(format_version=FORMAT_VERSION), session.most_body_bytes
        subject = self._connection.names.part(plant_id)
        if len(body) <= size:
            stored.state = body
        else:
            for start in range(0, len(body), size):
                receipt = await session.jetstream.publish(subject, body[start : start + size])
                stored.parts.append(receipt.seq)
        try:
            await session.plants.update(plant_id, stored.SerializeToString(), last=version)
        except KeyWrongLastSequenceError:
            return False
        except APIError as error:
            # A bucket needs room for the old state and the new, so it may look half empty.
            error.description = f"KV_{self._connection.names.stream(PLANTS)}: {error.description}"
            raise
        if stored.parts or old.parts:
            # Earlier parts are of the state just replaced, or of writes that can no longer win.
            first_kept = stored.parts[0] if stored.parts else old.parts[-1] + 1
            await session.jetstream.purge_stream(self._parts, seq=first_kept, subject=subject)
        return True


def _changed(state: PlantState, change: Callable[[PlantState], _Result]) -> tuple[_Result, bytes]:
    """The change's result, and the packed state unless it is as it was."""
    before = state.SerializeToString(deterministic=True)
    result = change(state)
    return result, b"" if state.SerializeToString(deterministic=True) == before else packed(state)
