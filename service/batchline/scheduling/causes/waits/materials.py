"""Waits for a run's inputs, and for somewhere to put its outputs."""

from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H
from batchline.plant.model import Flow, Storage
from batchline.scheduling.causes.evidence import Evidence
from batchline.scheduling.causes.waits.attempt import Attempt, Wait
from batchline.scheduling.causes.wording import figure
from batchline.verifier.ledger import Transfer


def receipt(evidence: Evidence, attempt: Attempt) -> Wait | None:
    if not (awaited := _last_awaited(evidence, attempt, from_a_run=False)):
        return None
    flow, arrival = awaited
    # The order's other runs since the receipt were waiting for it too.
    size = evidence.started(attempt.task.name).between(arrival.time_h, attempt.run.start_h)
    size = max(attempt.run.quantity, min(size, attempt.order_size))
    stock = evidence.usable(flow.material)
    had, arrived = stock.before(arrival.time_h), _received(evidence, arrival)
    missing = min(flow.fraction * size - max(had, 0.0), arrived)
    text = (
        f"needs {figure(missing)} of {flow.material}, which arrives at {figure(arrival.time_h)} h"
    )
    return Wait("stock", text, evidence.now_h, arrival.time_h)


def feeding_run(evidence: Evidence, attempt: Attempt) -> Wait | None:
    awaited = _last_awaited(evidence, attempt, from_a_run=True)
    if not awaited or not (feeder := awaited[1].run):
        return None
    material, until_h = awaited[1].material, awaited[1].time_h
    text = f"its run of {attempt.task.name} waits for {material} from {feeder.task}"
    text += f" until {figure(until_h)} h"
    feeder_h = feeder.start_h - (until_h - attempt.start_h)
    return Wait("stock", text, evidence.now_h, until_h, blocker=feeder, blocker_h=feeder_h)


def _last_awaited(
    evidence: Evidence, attempt: Attempt, from_a_run: bool
) -> tuple[Flow, Transfer] | None:
    """The arrival before which the run cannot take an input and leave other runs theirs."""
    latest, latest_h = None, attempt.start_h + TIME_TOLERANCE_H
    for flow in attempt.task.inputs:
        need = flow.fraction * attempt.run.quantity - evidence.ledger.tolerance(flow.material)
        time_h = evidence.usable(flow.material).last_below(need, attempt.run.start_h)
        if flow.material in evidence.problem.perishables:
            time_h = max(time_h, evidence.last_lot_h(flow.material).get(id(attempt.run), -inf))
        arrival = evidence.arrival_at(flow.material, time_h) if time_h > latest_h else None
        if arrival and (arrival.run is not None) == from_a_run:
            latest, latest_h = (flow, arrival), time_h
    return latest


def _received(evidence: Evidence, arrival: Transfer) -> float:
    moves = evidence.ledger.transfers_at(arrival.material, arrival.time_h)
    return sum(move.quantity for move in moves if not move.run)


def full_tank(evidence: Evidence, attempt: Attempt) -> Wait | None:
    run = attempt.run
    for flow in attempt.task.outputs:
        material = evidence.plant.material[flow.material]
        if material.max_stock == inf or material.storage is Storage.ZERO_WAIT:
            continue
        if attempt.takes(material.name):
            continue
        after_h = run.duration_h if flow.after_h is None else flow.after_h
        limit = material.max_stock - flow.fraction * run.quantity
        # An earlier run could let a late order leave sooner, so later levels prove nothing.
        known_h = min(run.start_h + after_h, evidence.first_missed_h(material.name))
        limit += evidence.ledger.tolerance(material.name)
        room_h = evidence.in_tank(material.name).last_above(limit, known_h)
        if room_h > attempt.start_h + after_h + TIME_TOLERANCE_H:
            text = f"{material.name} may stock only {figure(material.max_stock)}"
            text += f", and has no room for {run.task} until {figure(room_h)} h"
            taker, taker_h = evidence.taker_at(material.name, room_h), attempt.start_h + after_h
            return Wait("stock", text, evidence.now_h, room_h - after_h, -inf, taker, taker_h)
    return None
