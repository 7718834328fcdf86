"""Creates what the service keeps in JetStream. What exists keeps its operator's settings."""

import json

from nats.aio.client import Client
from nats.js.api import AckPolicy, ConsumerConfig, RetentionPolicy, StreamConfig
from nats.js.errors import APIError, NotFoundError
from nats.js.kv import KeyValue

from batchline.events.subjects import EVENT_TYPES, Names

EVENTS = "events"
TICKETS = "tickets"
PARTS = "parts"
PLANTS = "plants"
REVISIONS = "revisions"
CONSUMER = "service"

_MONTH_SECONDS = 30 * 24 * 3600


def _streams(names: Names) -> list[StreamConfig]:
    events = [names.subject("*", event_type) for event_type in EVENT_TYPES]
    queue = RetentionPolicy.WORK_QUEUE
    return [
        StreamConfig(names.stream(EVENTS), subjects=events, retention=queue),
        StreamConfig(names.stream(TICKETS), subjects=[names.ticket("*")], retention=queue),
        StreamConfig(names.stream(PARTS), subjects=[names.part("*")]),
        StreamConfig(
            names.stream("schedules"), subjects=[names.schedule("*")], max_msgs_per_subject=16
        ),
        StreamConfig(
            names.stream(REVISIONS),
            subjects=[names.revision("*", "*", "*")],
            max_msgs_per_subject=1,
            max_age=_MONTH_SECONDS,
        ),
        StreamConfig(
            names.stream("dead-letters"),
            subjects=[names.subject("*", "dead-letter")],
            max_msgs_per_subject=10_000,
            max_age=_MONTH_SECONDS,
        ),
    ]


async def provision(
    client: Client, names: Names, replicas: int, takeover_seconds: float
) -> KeyValue:
    """Returns the bucket of plants."""
    jetstream = client.jetstream()
    for stream in _streams(names):
        try:
            found = (await jetstream.stream_info(stream.name or "")).config.subjects or []
        except NotFoundError:
            await jetstream.add_stream(stream, num_replicas=replicas)
        else:
            await _add_subjects(client, stream, found)
    consumer = ConsumerConfig(
        durable_name=CONSUMER,
        ack_policy=AckPolicy.EXPLICIT,
        ack_wait=takeover_seconds,
        # No limit, so that one plant's stuck events hold up no other's.
        max_ack_pending=-1,
    )
    for queue in (EVENTS, TICKETS):
        await jetstream.add_consumer(names.stream(queue), consumer)
    try:
        return await jetstream.key_value(names.stream(PLANTS))
    except NotFoundError:
        # Direct reads may come from a follower that lags.
        return await jetstream.create_key_value(
            bucket=names.stream(PLANTS), replicas=replicas, direct=False
        )


async def _add_subjects(client: Client, stream: StreamConfig, found: list[str]) -> None:
    """Those of a later release. The client's own update would drop settings unknown to it."""
    missing = []
    for subject in (subject for subject in stream.subjects or () if subject not in found):
        try:
            await client.jetstream().find_stream_name_by_subject(subject)
        except NotFoundError:
            missing.append(subject)
    if not missing:
        return
    info = await client.request(f"$JS.API.STREAM.INFO.{stream.name}", timeout=5)
    config = json.loads(info.data)["config"]
    config["subjects"] = [*found, *missing]
    subject, body = f"$JS.API.STREAM.UPDATE.{stream.name}", json.dumps(config).encode()
    if error := json.loads((await client.request(subject, body, timeout=5)).data).get("error"):
        raise APIError.from_error(error)
