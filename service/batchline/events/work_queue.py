"""A JetStream work queue that all replicas share."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress

from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.js import JetStreamContext

from batchline.events.connection import Connection, Session
from batchline.events.errors import NatsUnavailableError
from batchline.events.streams import CONSUMER

_WAIT_SECONDS = 1.0
_RETRY_SECONDS = 0.25


class WorkQueue:
    """A message that is taken but not acknowledged goes to another replica."""

    def __init__(self, connection: Connection, purpose: str) -> None:
        self._connection = connection
        self._stream = connection.names.stream(purpose)
        self._bound: tuple[Client, JetStreamContext.PullSubscription] | None = None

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
                await asyncio.sleep(self._connection.settings.takeover_seconds / 3)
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

    async def backlog(self) -> int:
        with self._connection.session() as session:
            # After a change of leader the stream may keep acknowledged messages for some minutes.
            consumer = await session.jetstream.consumer_info(self._stream, CONSUMER)
        return (consumer.num_pending or 0) + (consumer.num_ack_pending or 0)

    async def _fetch(self, session: Session, most: int) -> list[Msg]:
        if self._bound is None or self._bound[0] is not session.client:
            bound = await session.jetstream.pull_subscribe_bind(CONSUMER, self._stream)
            self._bound = session.client, bound
        subscription = self._bound[1]
        messages = []
        # A fetch of many waits out its timeout for the last, so it only asks for what is there.
        with suppress(TimeoutError):
            messages += await subscription.fetch(1, _WAIT_SECONDS)
            if ready := min(most - 1, messages[0].metadata.num_pending):
                messages += await subscription.fetch(ready, _RETRY_SECONDS)
        return messages
