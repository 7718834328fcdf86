"""A JetStream work queue that all replicas share."""

import asyncio
import json
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime
from functools import partial
from itertools import count
from typing import Any

from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.aio.subscription import Subscription

from batchline.events.connection import Connection, Session
from batchline.events.errors import NatsUnavailableError
from batchline.events.quota import ask_jetstream
from batchline.events.settings import TAKEOVER_SECONDS
from batchline.events.streams import CONSUMER
from batchline.telemetry.logs import RepeatedWarnings

_WAIT_SECONDS = 1.0
_RETRY_SECONDS = 0.25
_POSTPONED_SECONDS = 2.0
_REFUSED, _NO_RESPONDERS = "409", "503"


class WorkQueue:
    """A message that is taken but not acknowledged goes to another replica."""

    def __init__(self, connection: Connection, purpose: str) -> None:
        self._connection = connection
        self._stream = connection.names.stream(purpose)
        self._inbox: tuple[Client, Subscription] | None = None
        self._pulls = count()
        self._warnings = RepeatedWarnings()

    async def take(self, most: int = 1) -> list[Msg]:
        """Wait for a message, however long NATS is down, and add others that are ready."""
        while True:
            try:
                with self._connection.session() as session:
                    if messages := await self._fetch(session, most):
                        return messages
            except NatsUnavailableError:
                await asyncio.sleep(_RETRY_SECONDS)

    @asynccontextmanager
    async def holding(self, messages: Sequence[Msg]) -> AsyncIterator[None]:
        """Keep the messages from other replicas while this one lives and works on them."""

        async def renew() -> None:
            while True:
                await asyncio.sleep(self._settings.get("ack_wait", TAKEOVER_SECONDS * 1e9) / 3e9)
                with suppress(NatsUnavailableError), self._connection.session():
                    for message in messages:
                        if not message.is_acked:
                            await message.in_progress()

        renewal = asyncio.create_task(renew())
        try:
            yield
        finally:
            renewal.cancel()

    async def acknowledge(self, messages: Sequence[Msg]) -> None:
        with self._connection.session():
            for message in messages:
                await message.ack()

    async def postpone(self, messages: Sequence[Msg]) -> None:
        """They come again soon, however long an operator lets a silent replica hold them."""
        with suppress(NatsUnavailableError), self._connection.session():
            for message in messages:
                if not message.is_acked:
                    await message.nak(delay=_POSTPONED_SECONDS)

    async def backlog(self) -> int:
        with self._connection.session() as session:
            # After a change of leader the stream may keep acknowledged messages for some minutes.
            consumer = await session.jetstream.consumer_info(self._stream, CONSUMER)
        return (consumer.num_pending or 0) + (consumer.num_ack_pending or 0)

    async def oldest_seconds(self) -> float:
        """The age of the first message that is still to be acknowledged; 0 if there is none."""
        if not await self.backlog():
            return 0.0
        with self._connection.session() as session:
            state = (await ask_jetstream(session.client, f"STREAM.INFO.{self._stream}"))["state"]
        return _age_seconds(state) if state["messages"] else 0.0

    async def revive(self) -> None:
        """Past an operator's max_deliver a message is never sent again, but to a new consumer."""
        consumer = f"{self._stream}.{CONSUMER}"
        with self._connection.session() as session:
            ask = partial(ask_jetstream, session.client)
            info = await ask(f"CONSUMER.INFO.{consumer}")
            if info["config"].get("max_deliver", -1) < 0 or info["num_ack_pending"]:
                return
            state = (await ask(f"STREAM.INFO.{self._stream}"))["state"]
            was_sent = state["messages"] and state["first_seq"] <= info["delivered"]["stream_seq"]
            if was_sent and _age_seconds(state) > _POSTPONED_SECONDS:
                self._warnings.warn(
                    "work passed max_deliver", "it is taken up again", stream=self._stream
                )
                await ask(f"CONSUMER.DELETE.{consumer}")
                request = {"stream_name": self._stream, "config": info["config"]}
                await ask(f"CONSUMER.DURABLE.CREATE.{consumer}", request)

    @property
    def _settings(self) -> Mapping[str, int]:
        return self._connection.consumers.get(self._stream, {})

    async def _fetch(self, session: Session, most: int) -> list[Msg]:
        limits = self._settings
        wait_nanos = min(round(_WAIT_SECONDS * 1e9), limits.get("max_expires") or 2**62)
        messages = await self._pull(session, {"batch": 1, "expires": wait_nanos})
        while messages and len(messages) < most:
            wanted = min(most - len(messages), limits.get("max_batch") or most)
            messages += (ready := await self._pull(session, {"batch": wanted, "no_wait": True}))
            if len(ready) < wanted:
                break
        return messages

    async def _pull(self, session: Session, request: dict[str, int]) -> list[Msg]:
        """The client's fetch takes an event with a `Status` header for the server's word."""
        client = session.client
        if self._inbox is None or self._inbox[0] is not client:
            self._inbox = client, await client.subscribe(f"{client.new_inbox()}.*")
        inbox, messages = self._inbox[1], list[Msg]()
        reply = inbox.subject.replace("*", str(next(self._pulls)))
        subject = f"$JS.API.CONSUMER.MSG.NEXT.{self._stream}.{CONSUMER}"
        await client.publish(subject, json.dumps(request).encode(), reply)
        with suppress(TimeoutError):
            while len(messages) < request["batch"]:
                message = await inbox.next_msg(_WAIT_SECONDS + _RETRY_SECONDS)
                if message.reply:  # Only a stored message can be acknowledged.
                    messages.append(message)
                elif message.subject == reply:
                    if (message.headers or {}).get("Status") in (_REFUSED, _NO_RESPONDERS):
                        # The consumer is gone, or has new limits.
                        self._connection.provision_again()
                        await asyncio.sleep(_RETRY_SECONDS)
                    break
        return messages


def _age_seconds(stream_state: Mapping[str, Any]) -> float:
    """Of its first message."""
    age = datetime.now(UTC) - datetime.fromisoformat(stream_state["first_ts"])
    return max(0.0, age.total_seconds())
