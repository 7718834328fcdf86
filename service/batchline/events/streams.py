"""Creates what the service keeps in JetStream. What exists keeps its operator's settings."""

import sys
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import Any, TypeVar

from nats.aio.client import Client
from nats.js.api import DiscardPolicy, RetentionPolicy, StreamConfig
from nats.js.errors import APIError, NotFoundError
from nats.js.kv import KeyValue

from batchline.events.quota import ask_jetstream, read_quota
from batchline.events.settings import TAKEOVER_SECONDS, NatsSettings
from batchline.events.subjects import EVENT_TYPES, Names

EVENTS = "events"
TICKETS = "tickets"
PARTS = "parts"
PLANTS = "plants"
SCHEDULES = "schedules"
REVISIONS = "revisions"
DEAD_LETTERS = "dead-letters"
CONSUMER = "service"

_MONTH_SECONDS = 30 * 24 * 3600
_SHARES = {
    EVENTS: 0.25,
    TICKETS: 0.02,
    PARTS: 0.2,
    PLANTS: 0.2,
    SCHEDULES: 0.13,
    REVISIONS: 0.15,
    DEAD_LETTERS: 0.05,
}
"""Of the service's storage, where streams have a size."""
_SHARE_OF_ACCOUNT, _USUAL_BYTES = 0.8, 4 * 2**30
_CLUSTER_REPLICAS = 3
_NOT_A_CLUSTER = (10074, 10120)
"""The server keeps no copies, or the account may have none."""

_Made = TypeVar("_Made")


def _streams(names: Names) -> dict[str, StreamConfig]:
    """A full stream of work refuses more, and a full stream of history drops its oldest."""
    events = [*(names.subject("*", event_type) for event_type in EVENT_TYPES), names.probe]
    queue = partial(StreamConfig, retention=RetentionPolicy.WORK_QUEUE, discard=DiscardPolicy.NEW)
    return {
        EVENTS: queue(subjects=events),
        TICKETS: queue(subjects=[names.ticket("*")]),
        PARTS: StreamConfig(subjects=[names.part("*")], discard=DiscardPolicy.NEW),
        SCHEDULES: StreamConfig(subjects=[names.schedule("*")], max_msgs_per_subject=16),
        REVISIONS: StreamConfig(
            subjects=[names.revision("*", "*", "*")], max_msgs_per_subject=1, max_age=_MONTH_SECONDS
        ),
        DEAD_LETTERS: StreamConfig(
            subjects=[names.subject("*", "dead-letter")],
            max_msgs=100_000,
            max_msgs_per_subject=10_000,
            max_age=_MONTH_SECONDS,
        ),
    }


@dataclass(frozen=True)
class Provisions:
    plants: KeyValue
    consumers: Mapping[str, Mapping[str, Any]]
    """The settings of each queue's consumer, by stream."""
    most_announced_bytes: int
    """A message that is too large for its stream would push out all the others."""
    made: tuple[str, ...]
    """The purposes of the streams that were missing."""


async def provision(client: Client, names: Names, settings: NatsSettings) -> Provisions:
    jetstream, maker = client.jetstream(), _Maker(client, settings)
    for purpose, stream in _streams(names).items():
        try:
            found = (await jetstream.stream_info(names.stream(purpose))).config.subjects or []
        except NotFoundError:
            await maker.make(
                purpose,
                partial(jetstream.add_stream, stream, name=names.stream(purpose)),
                "num_replicas",
            )
        else:
            await _add_subjects(client, names.stream(purpose), stream.subjects or [], found)
    consumers = {
        stream: await _consumer(client, stream, settings.takeover_seconds)
        for stream in map(names.stream, (EVENTS, TICKETS))
    }
    bucket = names.stream(PLANTS)
    try:
        plants = await jetstream.key_value(bucket)
    except NotFoundError:
        # Direct reads may come from a follower that lags.
        create = partial(jetstream.create_key_value, bucket=bucket, direct=False)
        plants = await maker.make(PLANTS, create, "replicas")
    room = (await jetstream.stream_info(names.stream(SCHEDULES))).config.max_bytes or -1
    return Provisions(plants, consumers, room // 4 if room > 0 else sys.maxsize, tuple(maker.made))


class _Maker:
    """Makes streams with the copies that the server can keep, and the sizes that it asks for."""

    def __init__(self, client: Client, settings: NatsSettings) -> None:
        self._client, self._settings = client, settings
        self._replicas = settings.nats_replicas or _CLUSTER_REPLICAS
        self.made: list[str] = []

    async def make(
        self, purpose: str, create: Callable[..., Awaitable[_Made]], copies: str
    ) -> _Made:
        self.made.append(purpose)
        while True:
            try:
                return await create(
                    max_bytes=await self._max_bytes(purpose), **{copies: self._replicas}
                )
            except APIError as error:
                # Nothing else tells a cluster from a leaf node, which has a cluster's name too.
                if (
                    error.err_code not in _NOT_A_CLUSTER
                    or self._settings.nats_replicas
                    or self._replicas == 1
                ):
                    raise
                self._replicas = 1

    async def _max_bytes(self, purpose: str) -> int | None:
        """Under a quota, events and dead letters get a limit, or they could take all the room."""
        quota, chosen_mib = (
            await read_quota(self._client, self._replicas),
            self._settings.nats_storage_mib,
        )
        if not (
            chosen_mib
            or quota.needs_max_bytes
            or (purpose in (EVENTS, DEAD_LETTERS) and quota.most < inf)
        ):
            return None
        whole = (
            chosen_mib * 2**20 if chosen_mib else min(quota.most * _SHARE_OF_ACCOUNT, _USUAL_BYTES)
        )
        return int(min(whole * _SHARES[purpose], quota.most_in_a_stream))


async def _consumer(client: Client, stream: str, takeover_seconds: float | None) -> dict[str, Any]:
    """An operator's settings stay, but for a takeover time that the service was given."""
    ack_wait = round((takeover_seconds or TAKEOVER_SECONDS) * 1e9)
    try:
        config: dict[str, Any] = (
            await ask_jetstream(client, f"CONSUMER.INFO.{stream}.{CONSUMER}")
        )["config"]
        if takeover_seconds is None or config["ack_wait"] == ack_wait:
            return config
    except NotFoundError:
        # No limit, so that one plant's stuck events hold up no other's.
        config = {"durable_name": CONSUMER, "ack_policy": "explicit", "max_ack_pending": -1}
    request = {"stream_name": stream, "config": config | {"ack_wait": ack_wait}}
    made = await ask_jetstream(client, f"CONSUMER.DURABLE.CREATE.{stream}.{CONSUMER}", request)
    return dict(made["config"])


async def _add_subjects(client: Client, stream: str, wanted: list[str], found: list[str]) -> None:
    """Those of a later release."""
    missing = []
    for subject in (subject for subject in wanted if subject not in found):
        try:
            await client.jetstream().find_stream_name_by_subject(subject)
        except NotFoundError:
            missing.append(subject)
    if missing:
        config = (await ask_jetstream(client, f"STREAM.INFO.{stream}"))["config"]
        await ask_jetstream(
            client, f"STREAM.UPDATE.{stream}", config | {"subjects": [*found, *missing]}
        )
