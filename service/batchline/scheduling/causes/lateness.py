"""Why an order is late: what held the run that completes it."""

from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, Activity
from batchline.plant.model import Breaks
from batchline.scheduling.causes.evidence import Evidence
from batchline.scheduling.causes.waits.chain import kept_from
from batchline.scheduling.causes.waits.rules import pinned
from batchline.scheduling.causes.wording import figure
from batchline.verifier.ledger import Delivery


def _no_run_of_its_own(evidence: Evidence, run: Activity, delivery: Delivery) -> list[str]:
    """Where the run would have been in time without what it makes for later orders."""
    task, name = evidence.plant.task[run.task], delivery.order.material
    limit, mode = evidence.plant.most_runs(task), task.mode_on(run.unit)
    if mode is None or limit is None or len(evidence.runs_of[task.name]) < limit:
        return []
    served = [each for each in evidence.ledger.deliveries[name] if each.ready_h == delivery.ready_h]
    later = sum(each.quantity for each in served[served.index(delivery) + 1 :])
    if mode.h_per_qty * later / task.yield_of(name) < delivery.lateness_h - TIME_TOLERANCE_H:
        return []
    return [f"max_runs allows {task.name} only {limit} run(s), so later orders share its run"]


def why_late(evidence: Evidence, delivery: Delivery) -> list[str]:
    order, now_h = delivery.order, evidence.now_h
    causes = []
    if order.due_h <= now_h:
        causes.append(f"it was due at {figure(order.due_h)} h, by the time the schedule opens")
    arrival = evidence.arrival_at(order.material, delivery.ready_h)
    if arrival is None or delivery.ready_h <= now_h:
        return causes or [f"it is ready only at {figure(delivery.ready_h)} h"]
    if (run := arrival.run) is None:
        receipt = f"a receipt of {order.material} at {figure(delivery.ready_h)} h"
        return [*causes, f"it waits for {receipt}"]
    if fixed := pinned(evidence, run):
        return [*causes, fixed.text]
    hours = evidence.problem.working_hours(evidence.timeline.mode(run))
    takes_h = hours.between(run.start_h, delivery.ready_h)
    start_h = hours.start_before(order.due_h, takes_h)
    hold_h = evidence.plant.material[order.material].max_hold_h
    shifts = evidence.problem.open_hours(run.unit)
    is_too_soon = hold_h < inf and not shifts.between(order.due_h - hold_h, order.due_h)
    if order.earliest_h > max(now_h, start_h + TIME_TOLERANCE_H):
        causes.append(f"no run for it may start before {figure(order.earliest_h)} h")
        start_h = order.earliest_h
    elif is_too_soon and evidence.timeline.mode(run).breaks is not Breaks.UNATTENDED:
        fresh_h = order.due_h - hold_h
        keeps = f"{order.material} keeps only {figure(hold_h)} h"
        causes.append(f"{keeps}, and {run.unit} is closed from {figure(fresh_h)} h until it is due")
    elif not causes and start_h < now_h - TIME_TOLERANCE_H:
        left = "the open hours that are left" if hours.closed else "is left"
        causes.append(f"its run of {run.task} takes {figure(takes_h)} h, longer than {left}")
    size = delivery.quantity / evidence.plant.task[run.task].yield_of(order.material)
    causes += _no_run_of_its_own(evidence, run, delivery)
    causes += [wait.text for wait in kept_from(evidence, run, start_h, order.due_h, size)]
    return causes or [f"its run of {run.task} does not start until {figure(run.start_h)} h"]
