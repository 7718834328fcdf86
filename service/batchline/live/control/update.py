"""Gives a tracked plant new products, rates and calendars.

The work so far is first folded into the opening, so that it keeps the recipes and the rules that it
was done under.
"""

import copy
from collections.abc import Iterator
from dataclasses import replace

from batchline.live.ahead.handover import Easing
from batchline.live.ahead.situation import Situation
from batchline.live.archive import fold_into_opening
from batchline.live.control.causes import note_call
from batchline.live.past.record import record_of
from batchline.live.tracked import Tracked, material_entry, new_activity_id, read_problem
from batchline.plant.activity import Activity, Kind
from batchline.plant.model import Plant as PlantModel
from batchline.plant.model import Storage
from batchline.plant.schedule_problem import ScheduleProblem as Problem
from batchline.v1.plant_state_pb2 import PlantState
from batchline.v1.schedule_pb2 import PROGRESS_FINISHED, ScheduleProblem, ScheduleRequest
from batchline.validate.findings import Findings
from batchline.wire.schedule_request import read_schedule_request
from batchline.wire.times import Clock, duration, hours

_MOST_NAMED = 5


def update_plant(state: PlantState, given: ScheduleProblem, seconds: float) -> None:
    """Raises InvalidInputError, and then changes nothing."""
    new = copy.copy(state)
    situation = Situation(copy.copy(state), seconds)
    old = situation.tracked
    _check_what_is_in_use(situation, read_problem(ScheduleProblem(plant=given.plant)).plant)
    _keep_record(situation, new)
    fold_into_opening(new, old, situation.history, deliver_undated=False)
    problem = new.tracked.problem
    problem.pinned.extend(old.messages(_cleans_owed(situation, new)))
    _replace_plant(old, problem, given)
    _forget_what_is_gone(new, old.problem.plant)
    check = Situation(copy.copy(new), seconds).problem(Easing.SOONEST)
    read_schedule_request(ScheduleRequest(problem=check))
    known = {order.id for order in old.problem.orders}
    known |= {status.order.id for status in new.record.delivered_orders}
    passed_over = [order.id for order in given.orders if order.id not in known]
    doubt = passed_over and (
        f"an update adds no orders, so {', '.join(passed_over[:_MOST_NAMED])} "
        f"{'and others ' * (len(passed_over) > _MOST_NAMED)}must be sent as events"
    )
    note_call(new, "update", "the plant is updated", seconds, doubt or "")
    state.CopyFrom(new)


def _check_what_is_in_use(situation: Situation, plant: PlantModel) -> None:
    findings, present = Findings(), read_problem(situation.problem(Easing.SOONEST))
    for run in (work for work in present.opening.in_progress if work.kind is Kind.RUN):
        if run.task not in plant.task or not plant.task[run.task].mode_on(run.unit):
            message = f"{run.id} is under way, so {run.task} must stay on {run.unit} for now"
            findings.fault("problem.plant.tasks", message)
    old = situation.tracked.problem.plant
    for order in (order for order in present.orders if order.quantity):
        is_lacking = order.quantity > present.opening_stock(order.material)
        if is_lacking and order.material in old.makers and order.material not in plant.makers:
            message = f"nothing would make {order.material} for order {order.id}; cancel that first"
            findings.fault("problem.plant.tasks", message)
    for name, material in plant.material.items():
        was = old.material.get(name, material)
        if was.storage is not material.storage and present.opening_stock(name) > 0:
            message = f"{name} has stock, so it must stay {was.storage.value} until that is used"
            findings.fault("problem.plant.materials", message)
    findings.raise_faults()


def _keep_record(situation: Situation, state: PlantState) -> None:
    advanced = situation.advanced
    record = record_of(situation.tracked, situation.history, advanced, situation.breaches)
    waiting = {work.id for work in advanced.history.running}
    state.record.CopyFrom(record)
    del state.record.activities[:]
    state.record.activities.extend(
        bar
        for bar in record.activities
        if bar.progress == PROGRESS_FINISHED and bar.id not in waiting
    )


def _cleans_owed(situation: Situation, state: PlantState) -> Iterator[Activity]:
    for clean in situation.cleans_for_soiled_lines:
        named = replace(clean, id=new_activity_id(state, "clean", set(situation.tracked.plan)))
        state.plan.extend(situation.tracked.messages([named]))
        yield named


def _replace_plant(old: Tracked, problem: ScheduleProblem, given: ScheduleProblem) -> None:
    folded = read_problem(problem).plant.material
    entries = {entry.name: copy.copy(entry) for entry in problem.plant.materials}
    problem.plant.CopyFrom(given.plant)
    for entry in (entry for entry in problem.plant.materials if entry.name in folded):
        entry.ClearField("age")
        entry.ClearField("expiry_time")
    named = {entry.name for entry in problem.plant.materials}
    wanted = {*old.problem.orders_for, *(each.material for each in old.problem.receipts)}
    for name, material in folded.items():
        if name in named or (
            material.storage is Storage.TANK and (material.initial or name in wanted)
        ):
            material_entry(problem, name).initial = entries[name].initial if name in entries else 0
    problem.order_tolerance, problem.splitting = given.order_tolerance, given.splitting
    problem.ClearField("min_run")
    if given.HasField("min_run"):
        problem.min_run.CopyFrom(given.min_run)
    if given.HasField("horizon"):
        is_dated = given.start_time.ByteSize() and not old.state.tracked.tracking.rolling_horizon
        later_h = Clock.starting(problem.start_time).hours(given.start_time) if is_dated else 0.0
        problem.horizon.CopyFrom(duration(hours(given.horizon) + later_h))


def _forget_what_is_gone(state: PlantState, old: PlantModel) -> None:
    """And gives the work to come the lengths that it now has."""
    problem = state.tracked.problem
    tracked = Tracked.read(state)
    plant, opening = tracked.problem.plant, problem.opening
    families = {*plant.family_tasks, *plant.groups_of, *old.groups_of}
    for names in (
        opening.families_since_clean,
        *(b.families_since_clean for b in opening.line_blocks),
    ):
        names[:] = [name for name in names if name in families]
    for last in list(opening.last_runs):
        if last.line not in plant.lines or last.family not in families:
            opening.last_runs.remove(last)
        elif last.task not in plant.task:
            last.task = ""
    for block in [block for block in opening.line_blocks if block.line not in plant.lines]:
        opening.line_blocks.remove(block)
    for stop in [stop for stop in problem.downtime if stop.unit not in ("", *plant.line_of)]:
        problem.downtime.remove(stop)
    running = {work.id for work in opening.in_progress}
    plan = [w if w.id in running else _retimed(tracked.problem, w) for w in tracked.plan.values()]
    pins = [_retimed(tracked.problem, work) for work in tracked.problem.pinned]
    del state.plan[:], problem.pinned[:], state.dropped[:]
    state.plan.extend(tracked.messages(filter(None, plan)))
    problem.pinned.extend(tracked.messages(filter(None, pins)))


def _retimed(problem: Problem, work: Activity) -> Activity | None:
    if work.kind is Kind.CLEAN:
        has_clean = work.line in problem.plant.cleanings
        return replace(problem.clean_at(work.start_h, work.line), id=work.id) if has_clean else None
    if work.kind is not Kind.RUN:
        return work
    task = problem.plant.task.get(work.task)
    if task is None or (mode := task.mode_on(work.unit)) is None:
        return None
    return replace(problem.run_at(task, mode, work.start_h, work.quantity), id=work.id)
