"""Finds out whether NATS still stores what it is given. A connected socket says nothing of that."""

import asyncio
from typing import NamedTuple

import structlog
from nats.js.errors import NoStreamResponseError

from batchline.events.connection import Connection, Session
from batchline.events.errors import Cause, NatsUnavailableError, cause_of, describe
from batchline.events.quota import ask_jetstream, read_quota
from batchline.events.streams import CONSUMER, EVENTS

PROBE_KEY = "_probe"
"""In the bucket of plants, where it is only ever deleted."""

_EVERY_SECONDS = 2.0
_PATIENCE_SECONDS = 4.0
_NEARLY_FULL = 0.98

_log = structlog.get_logger()


class Trouble(NamedTuple):
    cause: Cause
    reason: str


class Vitals:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._lasting: Trouble | None = None

    @property
    def trouble(self) -> Trouble | None:
        if self._connection.connected or (self._lasting and self._connection.refusal):
            return self._lasting
        return Trouble(Cause.DISCONNECTED, self._connection.last_trouble or "connecting")

    async def follow(self) -> None:
        """A trouble counts once it is found twice running, since an election passes in seconds."""
        before = None
        while True:
            found = await self._examine()
            self._report(found if before else None)
            before = found
            await asyncio.sleep(_EVERY_SECONDS)

    def _report(self, trouble: Trouble | None) -> None:
        if trouble and (not self._lasting or trouble.cause != self._lasting.cause):
            _log.error("tracking stopped", cause=trouble.cause.value, reason=trouble.reason)
        elif self._lasting and not trouble:
            _log.info("tracking resumed")
        self._lasting = trouble

    async def _examine(self) -> Trouble | None:
        if isinstance(refusal := self._connection.refusal, TimeoutError):
            return Trouble(Cause.NO_LEADER, _SILENCES[Cause.NO_LEADER])
        if not self._connection.connected:
            return _trouble_of(refusal) if refusal else None
        step, deadline = Cause.NO_LEADER, asyncio.timeout(_PATIENCE_SECONDS)
        try:
            with self._connection.session() as session:
                async with deadline:
                    if full := await self._fullness(session):
                        failure = self._connection.recurring_failure
                        reasons = [describe(failure), full] if failure else [full]
                        return Trouble(Cause.STORAGE_FULL, "; ".join(reasons))
                    if paused := await self._paused_queue(session):
                        return Trouble(Cause.PAUSED, f"the consumer of {paused} is paused")
                    step = Cause.NOT_WRITTEN
                    await session.jetstream.publish(self._connection.names.probe)
                    await session.plants.delete(PROBE_KEY)
        except NatsUnavailableError as error:
            if deadline.expired():
                return Trouble(step, _SILENCES[step])
            return _trouble_of(error.__cause__) if error.__cause__ else None
        return _trouble_of(failure) if (failure := self._connection.recurring_failure) else None

    async def _paused_queue(self, session: Session) -> str:
        for stream in self._connection.consumers:
            info = await ask_jetstream(session.client, f"CONSUMER.INFO.{stream}.{CONSUMER}")
            if info.get("paused"):
                return stream
        return ""

    async def _fullness(self, session: Session) -> str:
        """A probe is so small that it would fit where an event does not."""
        name = self._connection.names.stream(EVENTS)
        stream = await session.jetstream.stream_info(name)
        if stream.cluster and not stream.cluster.leader:
            raise NoStreamResponseError
        most_bytes = stream.config.max_bytes or -1
        if 0 < _NEARLY_FULL * most_bytes <= stream.state.bytes:
            return f"{name} has reached its max_bytes of {most_bytes:,}, and refuses events"
        quota = await read_quota(session.client, stream.config.num_replicas or 1)
        if quota.used >= _NEARLY_FULL * quota.most:
            return f"the account has used its storage of {quota.most:,.0f} bytes; raise its limit"
        return ""


_SILENCES = {
    Cause.NO_LEADER: "JetStream does not answer; most of its cluster may be down",
    Cause.NOT_WRITTEN: "JetStream stores nothing; its disk may be, or have been, full",
}


def _trouble_of(error: BaseException) -> Trouble:
    return Trouble(cause_of(error), describe(error))
