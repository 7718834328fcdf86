"""The Prometheus metrics of tracked plants."""

from prometheus_client import Counter, Gauge, Histogram

from batchline.events.subjects import EVENT_TYPES
from batchline.live.stamps import Outcome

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
NATS_CONNECTED = Gauge("batchline_nats_connected", "1 while NATS is connected.")

# A rate needs the zero before a series' first event.
for _type in EVENT_TYPES:
    for _outcome in Outcome:
        EVENTS.labels(_type, _outcome)
