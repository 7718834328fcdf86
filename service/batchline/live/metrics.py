"""The Prometheus metrics of tracked plants."""

import time
from functools import partial

from prometheus_client import Counter, Gauge, Histogram

from batchline.events.errors import Cause
from batchline.events.subjects import EVENT_TYPES
from batchline.events.vitals import Vitals
from batchline.live.folding.stamps import Outcome
from batchline.live.past.breaches import RULES
from batchline.telemetry.metrics import status_label
from batchline.v1.tracking_pb2 import GetScheduleResponse
from batchline.wire.times import nanoseconds

EVENTS = Counter("batchline_events", "Events, by what became of them.", ("type", "outcome"))
BACKLOG = Gauge("batchline_event_backlog", "Events of all plants whose effect is not yet stored.")
EVENT_TO_SCHEDULE = Histogram(
    "batchline_event_to_schedule_seconds",
    "Time from the publishing of a revision's earliest event to its announcement.",
    buckets=(0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 60, 300, 1800),
)
REVISIONS = Counter("batchline_revisions", "Revisions announced.", ("status",))
LAST_REVISION = Gauge(
    "batchline_last_revision_timestamp_seconds", "When a plant's revision was stored.", ("plant",)
)
OLDEST = Gauge(
    "batchline_oldest_work_seconds", "The age of the oldest unfinished message.", ("queue",)
)
BREACHES = Counter("batchline_breaches", "Rules that the floor has broken.", ("rule",))
NATS_CONNECTED = Gauge(
    "batchline_nats_connected", "1 while NATS is connected, and JetStream answers."
)
STOPPED = Gauge(
    "batchline_tracking_stopped",
    "1 while this keeps tracked plants from being current.",
    ("cause",),
)

# A rate needs the zero before a series' first event.
for _type in EVENT_TYPES:
    for _outcome in Outcome:
        EVENTS.labels(_type, _outcome)
for _rule in RULES:
    BREACHES.labels(_rule)


def follow(vitals: Vitals) -> None:
    def is_among(*causes: Cause) -> bool:
        return bool((trouble := vitals.trouble) and trouble.cause in causes)

    NATS_CONNECTED.set_function(lambda: not is_among(Cause.DISCONNECTED, Cause.NO_LEADER))
    for cause in Cause:
        STOPPED.labels(cause).set_function(partial(is_among, cause))


def observe_current(revision: GetScheduleResponse) -> None:
    LAST_REVISION.labels(revision.plant_id).set(nanoseconds(revision.create_time) / 1e9)


def observe_revision(revision: GetScheduleResponse) -> None:
    """Count a revision that has just been announced."""
    REVISIONS.labels(status_label(revision.summary)).inc()
    observe_current(revision)
    for breach in revision.breaches:
        BREACHES.labels(breach.rule).inc(breach.revision == revision.revision)
    # The events of a plant's first revision may have waited for days for it to be tracked.
    if revision.change.causes and revision.change.HasField("previous_objective"):
        earliest = min(nanoseconds(cause.publish_time) for cause in revision.change.causes)
        EVENT_TO_SCHEDULE.observe(max(0.0, time.time() - earliest / 1e9))
