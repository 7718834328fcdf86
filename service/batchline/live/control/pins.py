"""Pins, moves and unpins a tracked plant's work. InvalidInputError means no change."""

import copy
from dataclasses import replace

from batchline.live.ahead.handover import Easing
from batchline.live.ahead.situation import Situation
from batchline.live.control.causes import note_call
from batchline.live.folding.moments import read_moment
from batchline.live.tracked import GRACE_H, Tracked, read_problem
from batchline.plant.activity import Activity, Kind
from batchline.v1.plant_state_pb2 import PlantState
from batchline.v1.tracking_pb2 import PinWorkRequest
from batchline.validate.conflicts import fixed_work_conflicts
from batchline.validate.findings import Findings


def pin_work(state: PlantState, request: PinWorkRequest, seconds: float) -> None:
    situation, findings = Situation(copy.copy(state), seconds), Findings()
    tracked, key = situation.tracked, request.activity_id
    if key in situation.history.ids:
        findings.fault("activity_id", f"{key} has begun; only work that is to come can be pinned")
    elif findings.known("activity_id", key, tracked.plan, "activity"):
        pin = _moved(findings, situation, request)
        findings.raise_faults()
        others = [work for work in situation.holds.pins if work.id != key]
        present = replace(read_problem(situation.problem(Easing.SOONEST)), pinned=(*others, pin))
        for conflict in fixed_work_conflicts(present):
            if pin in conflict.activities:
                place = (
                    "unit" if request.unit and not request.HasField("start_time") else "start_time"
                )
                findings.fault(place, f"{conflict.message}; choose another time or unit")
    findings.raise_faults()
    if pin not in tracked.problem.pinned:
        _replace_pin(tracked, state, key, [pin])
        place = f" on {pin.unit}" if pin.unit else ""
        note_call(state, "pin", f"{key} is pinned{place} at {pin.start_h:g} h", seconds)


def unpin_work(state: PlantState, key: str, seconds: float) -> None:
    findings, tracked = Findings(), Tracked.read(state)
    pinned = {work.id for work in tracked.problem.pinned}
    findings.known("activity_id", key, {*tracked.plan, *pinned}, "activity")
    findings.raise_faults()
    if key in pinned:
        _replace_pin(tracked, state, key, [])
        note_call(state, "unpin", f"{key} is no longer pinned", seconds)


def _moved(findings: Findings, situation: Situation, request: PinWorkRequest) -> Activity:
    tracked, now_h = situation.tracked, situation.history.now_h
    work, problem = tracked.plan[request.activity_id], tracked.problem
    start = read_moment(findings, tracked, request, "start_time")
    start_h = tracked.clock.hours(start) if start else max(work.start_h, now_h)
    if start_h < now_h - GRACE_H:
        now = tracked.clock.timestamp(now_h).ToJsonString()
        findings.fault("start_time", f"is {now_h - start_h:g} h in the past; it is now {now}")
    start_h = max(start_h, now_h)
    if work.kind is not Kind.RUN:
        if request.unit not in ("", work.unit):
            findings.fault("unit", f"{work.id} is no run, and keeps its place; leave this out")
        moved = problem.clean_at(start_h, work.line) if work.kind is Kind.CLEAN else None
        return replace(
            work, start_h=start_h, end_h=moved.end_h if moved else start_h + work.duration_h
        )
    task = problem.plant.task[work.task]
    modes = {mode.unit: mode for mode in task.modes}
    if not findings.known("unit", request.unit or work.unit, modes, f"unit for {task.name}"):
        return work
    run = problem.run_at(task, modes[request.unit or work.unit], start_h, work.quantity)
    return replace(run, id=work.id)


def _replace_pin(tracked: Tracked, state: PlantState, key: str, new: list[Activity]) -> None:
    problem = state.tracked.problem
    kept = [copy.copy(work) for work in problem.pinned if work.id != key]
    del problem.pinned[:]
    problem.pinned.extend([*kept, *tracked.messages(new)])
    for work, pin in zip(
        (w for w in state.plan if w.id == key), tracked.messages(new), strict=False
    ):
        pin.family, pin.pinned = work.family, True
        work.CopyFrom(pin)
