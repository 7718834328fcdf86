"""Records stock counts."""

from google.protobuf.timestamp_pb2 import Timestamp

from batchline.live.folding.moments import past_moment
from batchline.live.tracked import Tracked
from batchline.plant.model import Storage
from batchline.v1.events_pb2 import StockEvent
from batchline.validate.findings import Findings
from batchline.wire.times import nanoseconds

_MOST_OF_A_MATERIAL = 50
"""Only the latest sets the stock. Those before it tell which orders had left."""


def record_count(tracked: Tracked, event: StockEvent, published: Timestamp, seconds: float) -> str:
    """Says what changed, or returns "". Raises InvalidInputError, and then changes nothing."""
    findings, materials, name = Findings(), tracked.problem.plant.material, event.material
    findings.number("quantity", event.quantity)
    is_known = findings.known("material", name, materials, "material")
    if is_known and materials[name].storage is Storage.ZERO_WAIT:
        findings.fault(
            "material", f"{name!r} is zero_wait and has no stock; report the run's yield"
        )
    moment = past_moment(findings, tracked, event, "count_time", published, seconds)
    time_h, opening_h = tracked.clock.hours(moment), tracked.problem.opening.now_h
    if time_h < opening_h:
        message = f"is {time_h:g} h, but the record of work begins at {opening_h:g} h; count again"
        findings.fault("countTime", message)
    findings.raise_faults()
    count, counts = (
        StockEvent(material=name, quantity=event.quantity, count_time=moment),
        tracked.state.counts,
    )
    if count in counts:
        return ""
    own = [old for old in counts if old.material == name and old.count_time != moment]
    kept = [
        *(old for old in counts if old.material != name),
        *own[1 - _MOST_OF_A_MATERIAL :],
        count,
    ]
    tracked.state.ClearField("counts")
    tracked.state.counts.extend(sorted(kept, key=lambda each: nanoseconds(each.count_time)))
    return f"{event.quantity:g} of {name} is counted at {time_h:g} h"
