"""Creates what the service keeps in JetStream. What exists is left as its operator has set it."""

from nats.js import JetStreamContext
from nats.js.api import AckPolicy, ConsumerConfig, RetentionPolicy, StreamConfig
from nats.js.errors import NotFoundError
from nats.js.kv import KeyValue

from batchline.events.subjects import EVENT_TYPES, Names

EVENTS = "events"
TICKETS = "tickets"
PARTS = "parts"
PLANTS = "plants"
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
            names.stream("dead-letters"),
            subjects=[names.subject("*", "dead-letter")],
            max_msgs_per_subject=10_000,
            max_age=_MONTH_SECONDS,
        ),
    ]


async def provision(
    jetstream: JetStreamContext, names: Names, replicas: int, takeover_seconds: float
) -> KeyValue:
    """Returns the bucket of plants."""
    for stream in _streams(names):
        try:
            await jetstream.stream_info(stream.name or "")
        except NotFoundError:
            await jetstream.add_stream(stream, num_replicas=replicas)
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
