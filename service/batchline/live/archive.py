"""Folds old work into a plant's stored opening, so that its state does not keep growing."""

from collections.abc import Container

from batchline.live.history import history_at
from batchline.live.opening import advance
from batchline.live.tracked import Tracked
from batchline.v1.plant_state_pb2 import PlantState

KEPT_HOURS = 7 * 24.0
"""How long finished work stays in the schedule, and open to correction."""


def archive_old_work(state: PlantState, now_h: float) -> None:
    tracked, cut_h = Tracked.read(state), now_h - KEPT_HOURS
    if cut_h <= tracked.problem.opening.now_h:
        return
    history = history_at(tracked, now_h).until(cut_h)
    advanced = advance(tracked, history, deliver_undated=True)
    problem, clock = advanced.problem, tracked.clock
    settled = {f"receipt/{r.id}": (r.material, r.quantity) for r in advanced.arrived}
    settled |= {f"demand/{o.id}": (o.material, -o.quantity) for o in advanced.delivered}
    for key, (material, quantity) in settled.items():
        stamp = state.stamps[key]
        stamp.settled_material = material
        stamp.settled_quantity += quantity
    _keep_terms(state, settled.keys())
    over = {work.id for work in history.begun}
    problem.pinned.extend(
        tracked.messages(
            p for p in tracked.problem.pinned if p.start_h >= cut_h and p.id not in over
        )
    )
    downtime = [stop for stop in problem.downtime if clock.hours(stop.end_time) > cut_h]
    problem.ClearField("downtime")
    problem.downtime.extend(downtime)
    state.tracked.problem.CopyFrom(problem)

    finished = {work.id for work in history.finished}
    plan = [work for work in state.plan if work.id not in finished]
    state.ClearField("plan")
    state.plan.extend(plan)
    for key in finished & state.reports.keys():
        del state.reports[key]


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
