"""Rules on batches: the units that they hold, and how long they keep."""

from collections.abc import Iterator
from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H, Activity, Agenda, Kind
from batchline.plant.model import Storage
from batchline.plant.orders import Order
from batchline.verifier.lots import Lot
from batchline.verifier.occupancy import occupancy_of
from batchline.verifier.small_runs import small_runs_of
from batchline.verifier.timeline import Timeline
from batchline.verifier.tracing import emptied_h, taker_of, tracing_of
from batchline.verifier.violation import Violation


def units_are_emptied(timeline: Timeline) -> Iterator[Violation]:
    tracing = tracing_of(timeline)
    for material in (m for m in timeline.plant.materials if m.storage is Storage.IN_UNIT):
        name = material.name
        for lot in tracing.of(name).lots:
            need = tracing.needs.get(lot)
            is_gone = emptied_h(lot, 0.0) <= lot.out_by_h + TIME_TOLERANCE_H and lot.is_dumped
            left = lot.left * (not is_gone) + sum(
                q for take, q in lot.takes.items() if take.until_h > lot.out_by_h + TIME_TOLERANCE_H
            )
            if need and need.work and left > timeline.ledger.tolerance(name):
                message = f"{lot.unit} still holds {left:g} of {name} at {need.work}"
                if need.by_h < need.work.start_h - TIME_TOLERANCE_H:
                    message += f", for which it must be empty by {need.by_h:g} h"
                yield Violation("in_unit", message, (need.work,), material=name)


def units_are_washed(timeline: Timeline) -> Iterator[Violation]:
    """And are not filled, or changed over, before their last run has left them."""
    plant, occupancy = timeline.plant, occupancy_of(timeline)
    for run in timeline.runs if plant.has_washes or plant.poured else ():
        need, wash_h = occupancy.need_after(run, run.end_h), timeline.mode(run).wash_h
        if need.work and run.end_h > need.by_h + TIME_TOLERANCE_H:
            after = f"is washed for {wash_h:g} h after" if wash_h else "is still taken by"
            message = f"{run.unit} {after} {run}, but is needed for {need.work}"
            message += f" from {need.by_h + wash_h:g} h"
            yield Violation("wash" if wash_h else "transfer", message, (run, need.work))
    for unit, ready_h in timeline.problem.units_ready_h.items():
        need = occupancy.opening_need(unit)
        if need.work and ready_h > need.by_h + TIME_TOLERANCE_H:
            message = f"{unit} is not empty and washed until {ready_h:g} h, but is needed for"
            yield Violation("wash", f"{message} {need.work} from {need.by_h:g} h", (need.work,))


def filling_is_not_stopped(timeline: Timeline) -> Iterator[Violation]:
    if not timeline.plant.poured:
        return
    stops, occupancy = Agenda((*timeline.stops, *timeline.cleans)), occupancy_of(timeline)
    for run in timeline.runs:
        filling = Activity(Kind.RUN, occupancy.begins_h(run), run.start_h)
        for stop in stops.overlapping(filling) if filling.duration_h else ():
            if stop.takes_up(timeline.plant, run.unit):
                message = f"{run} is filled from {filling.start_h:g} h, which overlaps {stop}"
                yield Violation("transfer", message, (run,))


def taken_while_fresh(timeline: Timeline) -> Iterator[Violation]:
    for name in sorted(timeline.problem.perishables & timeline.plant.takers.keys()):
        (lots, takes), tolerance = tracing_of(timeline).of(name), timeline.ledger.tolerance(name)
        for take in (take for take in takes if take.left > tolerance):
            stale = [
                lot
                for lot in lots
                if lot.left > tolerance and lot.time_h <= take.from_h + TIME_TOLERANCE_H
                if lot.expires_h + TIME_TOLERANCE_H < take.until_h
            ]
            for lot in stale[-1:]:
                source = lot.run or (f"receipt {lot.id}" if lot.id else "the opening stock")
                message = (
                    f"{take.target} takes {take.left:g} of {name} at {take.until_h:g} h, but that "
                    f"of {source} keeps only until {lot.expires_h:g} h"
                )
                rule = "hold" if lot.run else "expiry"
                yield Violation(rule, message, taker_of(take), name, lot.expires_h)


def made_in_time_for_orders(timeline: Timeline) -> Iterator[Violation]:
    """A run that is too early for a short order is a mistake, and not just a poor choice."""
    problem, ledger = timeline.problem, timeline.ledger
    for name in ledger.served if problem.objective.makes_to_order else ():
        short = [each.order for each in ledger.deliveries[name] if each.shortfall]
        for lot in ledger.lots[name] if short else ():
            if lot.run and _is_needless(timeline, lot, lot.run):
                yield from (_too_early(lot, lot.run, order) for order in short[:1])


def _is_needless(timeline: Timeline, lot: Lot, run: Activity) -> bool:
    plant, task, mode = timeline.plant, timeline.plant.task[run.task], timeline.mode(run)
    if timeline.problem.fixed_as(run) or not plant.only_serves_orders(task):
        return False
    spare = run.quantity - small_runs_of(timeline.problem).least_size(task, mode)
    wasted = lot.left / lot.quantity * run.quantity
    return not lot.takes or min(spare, wasted) > mode.batch_step + 10 * QUANTITY_TOLERANCE


def _too_early(lot: Lot, run: Activity, order: Order) -> Violation:
    if not lot.may_serve(order):
        message = f"{run} starts before {order.earliest_h:g} h, the earliest for order {order.id}"
        return Violation("earliest", message, (run,), order.material)
    leaves = f" at {order.due_h:g} h" if lot.expires_h < order.due_h < inf else ""
    message = f"{run} keeps only until {lot.expires_h:g} h, before order {order.id} leaves{leaves}"
    return Violation("hold", message, (run,), order.material)


def given_flows_fit(timeline: Timeline) -> Iterator[Violation]:
    for name in dict.fromkeys(flow.material for flow in timeline.flows):
        if name in timeline.plant.material:
            tracing_of(timeline).of(name)
        else:
            yield Violation("flow", f"{name!r} has a flow, but is not a material")
    for flow, reason in timeline.misfits.items():
        message = f"{flow.quantity:g} of {flow.material} cannot go from"
        message += f" {flow.source or 'the opening stock'} to {flow.target}: {reason}"
        runs = tuple(run for run in timeline.runs if run.id in {flow.source, flow.target} - {""})
        yield Violation("flow", message, runs, flow.material)
