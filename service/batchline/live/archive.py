"""Folds old work into a plant's stored opening, so that its state does not keep growing."""

from collections.abc import Callable, Container, MutableSequence
from typing import TypeVar

from batchline.live.past.history import History, history_at
from batchline.live.past.opening import advance
from batchline.live.tracked import Tracked
from batchline.v1.plant_state_pb2 import PlantState, Record
from batchline.wire.times import Clock

KEPT_HOURS = 7 * 24.0
"""How long finished work stays in the schedule, and open to correction."""

_Entry = TypeVar("_Entry")


def archive_old_work(state: PlantState, now_h: float) -> None:
    cut_h = now_h - KEPT_HOURS
    clock = Clock.starting(state.tracked.problem.start_time)
    _forget_record(state.record, clock, cut_h)
    if cut_h > clock.hours_or(state.tracked.problem.opening, "time", 0.0):
        tracked = Tracked.read(state)
        history = history_at(tracked, now_h).until(cut_h)
        fold_into_opening(state, tracked, history, deliver_undated=True)


def fold_into_opening(
    state: PlantState, tracked: Tracked, history: History, deliver_undated: bool
) -> None:
    advanced = advance(tracked, history, deliver_undated=deliver_undated)
    problem, clock, cut_h = advanced.problem, tracked.clock, history.now_h
    delivered = (each.order for each in advanced.stock.delivered)
    settled = {f"receipt/{r.id}": (r.material, r.quantity) for r in advanced.stock.arrived}
    settled |= {f"demand/{order.id}": (order.material, -order.quantity) for order in delivered}
    for key, (material, quantity) in settled.items():
        stamp = state.stamps[key]
        stamp.settled_material = material
        stamp.settled_quantity += quantity
    _keep_terms(state, settled.keys())
    pins = (p for p in tracked.problem.pinned if p.id not in history.ids)
    problem.pinned.extend(
        tracked.messages(p for p in pins if p.start_h >= cut_h or p.id in tracked.plan)
    )
    _keep(problem.downtime, lambda stop: clock.hours(stop.end_time) > cut_h)
    state.tracked.problem.CopyFrom(problem)

    over = {work.id for work in (*advanced.history.finished, *history.cut_short)}
    _keep(state.plan, lambda work: work.id not in over)
    _keep(state.flows, lambda flow: flow.target not in history.ids)
    _keep(state.counts, lambda count: clock.hours(count.count_time) > cut_h)
    for key in over & state.reports.keys():
        del state.reports[key]


def _forget_record(record: Record, clock: Clock, cut_h: float) -> None:
    gone = {bar.id for bar in record.activities if clock.hours(bar.end_time) <= cut_h}
    _keep(record.activities, lambda bar: bar.id not in gone)
    _keep(record.breaches, lambda breach: breach.activity_id not in gone)
    if gone and not record.activities:
        del record.breaches[:]
    _keep(record.delivered_orders, lambda status: clock.hours(status.order.due_time) > cut_h)


def _keep(entries: MutableSequence[_Entry], is_kept: Callable[[_Entry], object]) -> None:
    for index in reversed(range(len(entries))):
        if not is_kept(entries[index]):
            del entries[index]


def _keep_terms(state: PlantState, settled: Container[str]) -> None:
    """An event that restates a settled entry may leave these out."""
    for order in state.tracked.problem.orders:
        if (key := f"demand/{order.id}") in settled:
            stamp = state.stamps[key]
            if order.HasField("weight"):
                stamp.settled_weight = order.weight
            if order.priority or order.HasField("earliest_time") or order.HasField("tolerance"):
                stamp.settled_order.CopyFrom(order)
    for receipt in state.tracked.problem.receipts:
        if (key := f"receipt/{receipt.id}") in settled and receipt.HasField("expiry_time"):
            state.stamps[key].settled_receipt.CopyFrom(receipt)
