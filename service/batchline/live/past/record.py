"""What a plant has done, as a revision shows it."""

from collections.abc import Iterable, Iterator

from batchline.live.past.breaches import Breaches
from batchline.live.past.history import History
from batchline.live.past.opening import Advanced
from batchline.live.tracked import Tracked
from batchline.plant.activity import TIME_TOLERANCE_H, Kind
from batchline.plant.activity import Activity as Work
from batchline.v1.plant_state_pb2 import Record
from batchline.v1.schedule_pb2 import PROGRESS_FINISHED, PROGRESS_RUNNING, Activity
from batchline.v1.tracking_pb2 import Breach
from batchline.wire.schedule_response import paused_hours, status_message
from batchline.wire.times import duration


def record_of(tracked: Tracked, history: History, advanced: Advanced, breaches: Breaches) -> Record:
    """With what updates have folded away, and with the work that is under way."""
    state, folded = tracked.state, tracked.state.record
    open_ids = {order.id for order in tracked.problem.orders}
    delivered = (status_message(tracked.clock, each) for each in advanced.stock.delivered)
    known = {(old.rule, old.activity_id): old.revision for old in state.current.breaches}
    found = {(old.rule, old.activity_id): old for old in folded.breaches}
    for rule, work, text in breaches:
        first = known.get((rule, work.id), state.revision + 1)
        new = Breach(rule=rule, activity_id=work.id, description=text, revision=first)
        found.setdefault((rule, work.id), new)
    return Record(
        activities=[
            *folded.activities,
            *_bars(tracked, history.finished, is_finished=True),
            *_bars(tracked, history.running, is_finished=False),
        ],
        delivered_orders=[
            *(old for old in folded.delivered_orders if old.order.id not in open_ids),
            *delivered,
        ],
        breaches=found.values(),
    )


def _bars(tracked: Tracked, begun: Iterable[Work], is_finished: bool) -> Iterator[Activity]:
    plant, published = tracked.problem.plant, tracked.state.current.schedule.activities
    fills = {bar.id: bar.vessel.fill_time for bar in published if bar.vessel.HasField("fill_time")}
    for work in begun:
        (bar,) = tracked.messages([work])
        bar.pinned, bar.line = True, plant.line_of.get(work.unit, work.line)
        bar.progress = PROGRESS_FINISHED if is_finished else PROGRESS_RUNNING
        if work.kind is Kind.RUN:
            bar.family = plant.task[work.task].family
        if (paused_h := paused_hours(tracked.problem, work)) > TIME_TOLERANCE_H:
            bar.paused.CopyFrom(duration(paused_h))
        if work.good_share != 1:
            bar.good_quantity = round(work.quantity * work.good_share, 9)
        if work.id in fills and tracked.clock.hours(fills[work.id]) < work.start_h:
            bar.vessel.fill_time.CopyFrom(fills[work.id])
        yield bar
