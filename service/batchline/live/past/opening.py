"""Moves a problem's opening forward over the work that has been done."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf

from batchline.live.past.batches import Batches
from batchline.live.past.history import History
from batchline.live.past.stock import Stock
from batchline.live.tracked import Tracked, material_entry, read_activity
from batchline.plant.activity import TIME_TOLERANCE_H, Activity, Kind, in_time_order
from batchline.plant.model import PLANT
from batchline.plant.opening import LastRun
from batchline.plant.orders import Order, Receipt
from batchline.plant.schedule_problem import Objective
from batchline.v1 import schedule_pb2
from batchline.wire.times import duration

NEXT_TO_NOTHING = 1e-8


@dataclass(frozen=True)
class Advanced:
    problem: schedule_pb2.ScheduleProblem
    """With no pins and no hint. Its stock is as counted, even where that is below zero."""
    history: History
    """As the opening has it: a run is not over while its zero-wait output has gone nowhere."""
    batches: Batches
    stock: Stock


def advance(tracked: Tracked, history: History, *, deliver_undated: bool = False) -> Advanced:
    """The stored problem as it stands after the history, which it then no longer contains."""
    batches = Batches(tracked, history)
    history = _with_waiting_runs(history, batches)
    stock, problem = (
        Stock(tracked, history, deliver_undated),
        copy.copy(tracked.state.tracked.problem),
    )
    problem.ClearField("pinned")
    problem.ClearField("hint")
    problem.ClearField("hint_flows")
    problem.opening.time.CopyFrom(tracked.clock.timestamp(history.now_h))
    del problem.opening.in_progress[:]
    problem.opening.in_progress.extend(tracked.messages(map(at_its_yield, history.running)))
    _carry_blocks(tracked, history, problem)
    _carry_lines(tracked, history, batches, problem.opening)
    _carry_maintenance(tracked, history, problem)
    _carry_stock(tracked, stock, problem)
    _carry_batches(tracked, history.now_h, batches, problem.opening)
    _remove_settled(tracked, stock.arrived, [each.order for each in stock.delivered], problem)
    return Advanced(problem, history, batches, stock)


def at_its_yield(work: Activity) -> Activity:
    """The size of work in progress only says what it will give, and may not be 0."""
    if work.kind is not Kind.RUN:
        return work
    return replace(
        work, quantity=max(work.quantity * work.good_share, NEXT_TO_NOTHING), good_share=1.0
    )


def _with_waiting_runs(history: History, batches: Batches) -> History:
    shares = {batch.id: batch.left / batch.quantity for batch in batches.waiting()}
    waiting = [
        replace(run, end_h=history.now_h, good_share=run.good_share * shares[run.id])
        for run in history.finished
        if run.id in shares
    ]
    finished = tuple(work for work in history.finished if work.id not in shares)
    return replace(history, finished=finished, running=(*history.running, *waiting))


def _carry_blocks(
    tracked: Tracked, history: History, problem: schedule_pb2.ScheduleProblem
) -> None:
    stored, plant, opening = tracked.problem, tracked.problem.plant, problem.opening
    del opening.line_blocks[:]
    for zone in (PLANT, *(cleaning.line for cleaning in plant.line_cleanings)):
        cleans = [c for c in in_time_order(history.finished, Kind.CLEAN) if c.line == zone]
        clean_end_h = cleans[-1].end_h if cleans else stored.last_clean_end_h(zone)
        families = [] if cleans else sorted(stored.block_families(zone))
        families += [
            plant.task[run.task].family
            for run in in_time_order(history.finished, Kind.RUN)
            if plant.zone_of(plant.line_of[run.unit]) == zone
            and (not cleans or run.end_h > clean_end_h)
        ]
        block = opening.line_blocks.add(line=zone) if zone else opening
        block.since_clean.CopyFrom(duration(history.now_h - clean_end_h))
        block.families_since_clean[:] = dict.fromkeys(families)
        if not zone:
            problem.min_cleans = max(0, problem.min_cleans - len(cleans))


def _carry_lines(
    tracked: Tracked, history: History, batches: Batches, opening: schedule_pb2.OpeningState
) -> None:
    plant, clock = tracked.problem.plant, tracked.clock
    del opening.last_runs[:]
    for last in _last_runs(tracked, history):
        entry = opening.last_runs.add(line=last.line, family=last.family, task=last.task)
        entry.end_time.CopyFrom(clock.timestamp(last.end_h))
        if plant.has_washes or plant.drained:
            own = (b for b in batches.all if plant.line_of[b.unit] == last.line and not b.next_run)
            empty_h = max([last.empty_h, *map(batches.emptied_h, own)])
            if empty_h > last.end_h:
                entry.empty_time.CopyFrom(clock.timestamp(empty_h))
        if plant.has_crewed_changeovers:
            opening.in_progress.extend(tracked.messages(_changeover_begun(tracked, history, last)))


def _last_runs(tracked: Tracked, history: History) -> Iterator[LastRun]:
    """Of the lines that have not been cleaned since."""
    plant = tracked.problem.plant
    cleaned_h = {clean.line: clean.end_h for clean in in_time_order(history.finished, Kind.CLEAN)}
    given = tracked.problem.opening.last_runs
    lasts = {last.line: last for last in given if plant.zone_of(last.line) not in cleaned_h}
    for run in in_time_order(history.finished, Kind.RUN):
        line = plant.line_of[run.unit]
        if run.end_h > cleaned_h.get(plant.zone_of(line), -inf):
            lasts[line] = LastRun(line, plant.task[run.task].family, run.task, run.end_h)
    return iter(lasts.values())


def _changeover_begun(tracked: Tracked, history: History, last: LastRun) -> list[Activity]:
    """A crew is taken to have begun as scheduled, if the line was ready for it."""
    problem, plant = tracked.problem, tracked.problem.plant
    if any(plant.line_of.get(w.unit) == last.line for w in history.running if w.kind is Kind.RUN):
        return []
    bars = (bar for bar in tracked.state.current.schedule.activities if bar.line == last.line)
    rows = [*problem.opening.in_progress, *(read_activity(tracked.clock, bar) for bar in bars)]
    for row in in_time_order(rows, Kind.CHANGEOVER):
        is_since = last.end_h - TIME_TOLERANCE_H <= row.start_h < history.now_h
        if is_since and plant.line_of.get(row.unit) == last.line and row.task in plant.task:
            change = last.change_to(plant, plant.task[row.task])
            given_h = problem.open_hours(row.unit).between(row.start_h, row.end_h)
            if change.crew and given_h >= change.hours - TIME_TOLERANCE_H:
                return [row]
    return []


def _carry_maintenance(
    tracked: Tracked, history: History, problem: schedule_pb2.ScheduleProblem
) -> None:
    ends = {work.task: work.end_h for work in in_time_order(history.finished, Kind.MAINTENANCE)}
    for job in list(problem.maintenance):
        if job.name in ends and job.HasField("interval"):
            job.last_end_time.CopyFrom(tracked.clock.timestamp(ends[job.name]))
        elif job.name in ends:
            problem.maintenance.remove(job)


def _carry_stock(tracked: Tracked, stock: Stock, problem: schedule_pb2.ScheduleProblem) -> None:
    for name, level in stock.level.items():
        if level != tracked.problem.plant.material[name].initial:
            material_entry(problem, name).initial = level
    for entry in problem.plant.materials:
        entry.ClearField("age")
        entry.ClearField("expiry_time")
    del problem.opening.lots[:]
    for lot in stock.perishable_lots():
        expiry = tracked.clock.timestamp(lot.expires_h) if lot.expires_h < inf else None
        problem.opening.lots.add(material=lot.material, quantity=lot.quantity, expiry_time=expiry)


def _carry_batches(
    tracked: Tracked, now_h: float, batches: Batches, opening: schedule_pb2.OpeningState
) -> None:
    del opening.held[:]
    for batch in batches.held():
        lot = opening.held.add(unit=batch.unit, material=batch.material, quantity=batch.left)
        lot.id = batch.id
        if batch.material in tracked.problem.perishables:
            lot.age.CopyFrom(duration(max(0.0, now_h - batch.made_h)))


def _remove_settled(
    tracked: Tracked,
    arrived: list[Receipt],
    delivered: list[Order],
    problem: schedule_pb2.ScheduleProblem,
) -> None:
    arrived_ids, delivered_ids = {r.id for r in arrived}, {order.id for order in delivered}
    stored = tracked.state.tracked.problem
    del problem.receipts[:]
    problem.receipts.extend(r for r in stored.receipts if r.id not in arrived_ids)
    del problem.orders[:]
    problem.orders.extend(order for order in stored.orders if order.id not in delivered_ids)
    if tracked.problem.objective is Objective.THROUGHPUT:
        # Throughput counts only products that are ordered, so an empty order stands in.
        ordered = {order.material for order in problem.orders}
        last = {order.material: order for order in delivered if order.material not in ordered}
        for order in last.values():
            problem.orders.add(id=order.id, material=order.material)
