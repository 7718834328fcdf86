"""Moves a problem's opening forward over the work that has been done."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from batchline.live.history import History
from batchline.live.stock import Stock
from batchline.live.tracked import Tracked, material_entry, read_activity
from batchline.plant.activity import TIME_TOLERANCE_H, Activity, Kind, in_time_order
from batchline.plant.model import PLANT, Storage
from batchline.plant.opening import LastRun
from batchline.plant.orders import Order, Receipt
from batchline.plant.schedule_problem import Objective
from batchline.v1 import schedule_pb2
from batchline.wire.times import duration


@dataclass(frozen=True)
class Advanced:
    problem: schedule_pb2.ScheduleProblem
    """With no pins and no hint. Its stock is as counted, even where that is below zero."""
    arrived: list[Receipt]
    delivered: list[Order]


def advance(tracked: Tracked, history: History, *, deliver_undated: bool = False) -> Advanced:
    """The stored problem as it stands after the history, which it then no longer contains."""
    problem = copy.copy(tracked.state.tracked.problem)
    problem.ClearField("pinned")
    problem.ClearField("hint")
    problem.opening.time.CopyFrom(tracked.clock.timestamp(history.now_h))
    del problem.opening.in_progress[:]
    problem.opening.in_progress.extend(tracked.messages(history.running))
    stock = Stock(tracked, history, deliver_undated)
    _carry_blocks(tracked, history, problem)
    _carry_lines(tracked, history, stock, problem.opening)
    _carry_maintenance(tracked, history, problem)
    _carry_stock(tracked, stock, problem)
    _remove_settled(tracked, stock.arrived, stock.delivered, problem)
    return Advanced(problem, stock.arrived, stock.delivered)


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
    tracked: Tracked, history: History, stock: Stock, opening: schedule_pb2.OpeningState
) -> None:
    plant, clock = tracked.problem.plant, tracked.clock
    del opening.last_runs[:]
    for last in _last_runs(tracked, history):
        entry = opening.last_runs.add(line=last.line, family=last.family, task=last.task)
        entry.end_time.CopyFrom(clock.timestamp(last.end_h))
        if plant.has_washes or plant.drained:
            units = (unit for unit, line in plant.line_of.items() if line == last.line)
            empty_h = max(last.empty_h, *(stock.emptied_h(unit, last.end_h) for unit in units))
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
    for name, material in tracked.problem.plant.material.items():
        if material.storage is Storage.TANK and stock.level[name] != material.initial:
            material_entry(problem, name).initial = stock.level[name]
    for entry in problem.plant.materials:
        entry.ClearField("age")
        entry.ClearField("expiry_time")
    del problem.opening.lots[:], problem.opening.held[:]
    for lot in stock.perishable_lots():
        expiry = tracked.clock.timestamp(lot.expires_h) if lot.expires_h < inf else None
        problem.opening.lots.add(material=lot.material, quantity=lot.quantity, expiry_time=expiry)
    for held in stock.held():
        age = duration(held.age_h) if held.material in tracked.problem.perishables else None
        problem.opening.held.add(
            unit=held.unit, material=held.material, quantity=held.quantity, age=age
        )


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
