"""Moves a problem's opening forward over the work that has been done."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from batchline.live.history import History
from batchline.live.tracked import Tracked, material_entry
from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H, Kind, in_time_order
from batchline.plant.model import Storage
from batchline.plant.schedule_problem import HeldMaterial, Objective, Order, Receipt
from batchline.v1 import schedule_pb2
from batchline.verify.ledger import Transfer, transfers_of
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
    _carry_block(tracked, history, problem)
    _carry_maintenance(tracked, history, problem)

    moves = list(_transfers_made(tracked, history))
    arrived = [receipt for receipt in tracked.problem.receipts if receipt.at_h < history.now_h]
    stock = {name: tracked.problem.opening_stock(name) for name in tracked.problem.plant.material}
    for move in moves:
        stock[move.material] += move.quantity
    for receipt in arrived:
        stock[receipt.material] += receipt.quantity
    delivered = list(_deliver(tracked, history.now_h, stock, deliver_undated))
    _carry_stock(tracked, stock, problem)
    del problem.opening.held[:]
    for lot in _held_lots(tracked, history, moves, stock):
        problem.opening.held.add(unit=lot.unit, material=lot.material, quantity=lot.quantity)
    _remove_settled(tracked, arrived, delivered, problem)
    return Advanced(problem, arrived, delivered)


def _carry_block(tracked: Tracked, history: History, problem: schedule_pb2.ScheduleProblem) -> None:
    plant, opening = tracked.problem.plant, problem.opening
    cleans = in_time_order(history.finished, Kind.CLEAN)
    runs = in_time_order(history.finished, Kind.RUN)
    clean_end_h = cleans[-1].end_h if cleans else tracked.problem.opening.last_clean_end_h
    families, last_runs = [], {}
    if cleans:
        runs = [run for run in runs if run.end_h > clean_end_h]
    else:
        families = sorted(tracked.problem.opening.block_families)
        for last in opening.last_runs:
            last_runs[last.line] = copy.copy(last)
            if not last.HasField("end_time"):
                opened = tracked.clock.timestamp(tracked.problem.opening.now_h)
                last_runs[last.line].end_time.CopyFrom(opened)
    for run in runs:
        line, family = plant.line_of[run.unit], plant.task[run.task].family
        families.append(family)
        last_runs[line] = schedule_pb2.LastRun(
            line=line, family=family, task=run.task, end_time=tracked.clock.timestamp(run.end_h)
        )
    opening.since_clean.CopyFrom(duration(history.now_h - clean_end_h))
    opening.families_since_clean[:] = dict.fromkeys(families)
    del opening.last_runs[:]
    opening.last_runs.extend(last_runs.values())
    problem.min_cleans = max(0, problem.min_cleans - len(cleans))


def _carry_maintenance(
    tracked: Tracked, history: History, problem: schedule_pb2.ScheduleProblem
) -> None:
    ends = {work.task: work.end_h for work in in_time_order(history.finished, Kind.MAINTENANCE)}
    for job in list(problem.maintenance):
        if job.name in ends and job.HasField("interval"):
            job.last_end_time.CopyFrom(tracked.clock.timestamp(ends[job.name]))
        elif job.name in ends:
            problem.maintenance.remove(job)


def _transfers_made(tracked: Tracked, history: History) -> Iterator[Transfer]:
    """All of a finished run's transfers, and those that the verifier leaves out for one running."""
    for run in in_time_order(history.finished, Kind.RUN):
        yield from transfers_of(tracked.problem, run)
    for run in in_time_order(history.running, Kind.RUN):
        for move in transfers_of(tracked.problem, run):
            if move.quantity < 0:
                yield move
        for flow in tracked.problem.plant.task[run.task].outputs:
            released_h = inf if flow.after_h is None else run.start_h + flow.after_h
            counted_h = tracked.problem.opening.now_h if run.started else -inf
            if counted_h < released_h <= history.now_h:
                yield Transfer(flow.material, released_h, flow.fraction * run.quantity, run)


def _deliver(
    tracked: Tracked, now_h: float, stock: dict[str, float], deliver_undated: bool
) -> Iterator[Order]:
    """Take from stock the orders that are due and there in full."""
    for material, queue in tracked.problem.orders_for.items():
        free = stock[material] - max(0.0, tracked.problem.stock_floor(material))
        for order in queue:
            free -= order.quantity
            if free < -QUANTITY_TOLERANCE:
                break
            if order.due_h < now_h or (deliver_undated and order.due_h == inf):
                stock[material] -= order.quantity
                yield order


def _carry_stock(
    tracked: Tracked, stock: dict[str, float], problem: schedule_pb2.ScheduleProblem
) -> None:
    for name, material in tracked.problem.plant.material.items():
        if material.storage is Storage.TANK and stock[name] != material.initial:
            material_entry(problem, name).initial = stock[name]


def _held_lots(
    tracked: Tracked, history: History, moves: list[Transfer], stock: dict[str, float]
) -> Iterator[HeldMaterial]:
    """What is left of in-unit material lies in the units that have not been used since."""
    opening, materials = tracked.problem.opening, tracked.problem.plant.material
    lots = [(opening.now_h, lot) for lot in opening.held] + [
        (move.time_h, HeldMaterial(move.run.unit, move.material, move.quantity))
        for move in moves
        if move.run and move.quantity > 0 and materials[move.material].storage is Storage.IN_UNIT
    ]
    left = dict(stock)
    for made_h, lot in sorted(lots, key=lambda made: -made[0]):
        quantity = min(lot.quantity, left[lot.material])
        if quantity > QUANTITY_TOLERANCE and not any(
            work.unit in ("", lot.unit) and work.start_h >= made_h - TIME_TOLERANCE_H
            for work in history.begun
            if not work.started
        ):
            left[lot.material] -= quantity
            yield HeldMaterial(lot.unit, lot.material, quantity)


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
