"""Stores the result of a solve as a plant's next revision."""

import copy
from collections.abc import Iterator

from batchline.live import changes
from batchline.live.archive import archive_old_work
from batchline.live.fold import MOST_CAUSES
from batchline.live.reschedule import Situation, Solved
from batchline.live.tracked import new_activity_id
from batchline.plant.activity import Activity as Work
from batchline.plant.activity import Kind
from batchline.v1.common_pb2 import Summary
from batchline.v1.plant_state_pb2 import PlantState
from batchline.v1.schedule_pb2 import (
    ACTIVITY_KIND_CHANGEOVER,
    ACTIVITY_KIND_MAINTENANCE,
    OBJECTIVE_MAKESPAN,
    Activity,
    Schedule,
    ScheduleResponse,
)
from batchline.v1.tracking_pb2 import GetScheduleResponse, Release
from batchline.wire.schedule_request import KINDS
from batchline.wire.times import duration, nanoseconds

_MOST_DROPPED = 200


def add_revision(
    state: PlantState, basis: PlantState, result: Solved | Summary, seconds: float
) -> None:
    """Add the revision that was solved from `basis`, unless another has come in between.

    Events that came during the solve stay pending. A bare summary tells of a solve that failed.
    """
    if (state.generation, state.revision) != (basis.generation, basis.revision):
        return
    revision = GetScheduleResponse(plant_id=state.tracked.plant_id, revision=state.revision + 1)
    revision.create_time.FromNanoseconds(round(seconds * 1e9))
    revision.change.causes.extend(basis.causes)
    revision.change.event_count = basis.event_count - basis.scheduled_event_count
    if state.current.summary.HasField("objective"):
        revision.change.previous_objective = state.current.summary.objective
    if isinstance(result, Summary):
        revision.summary.CopyFrom(result)
    else:
        _add_result(state, result, revision)
    if not revision.HasField("schedule"):
        revision.change.notes.append("no schedule was found; the next event brings another try")
    state.current.CopyFrom(revision)
    state.revision, state.unannounced = revision.revision, True
    state.scheduled_event_count = basis.event_count
    later_events = min(state.event_count - basis.event_count, MOST_CAUSES)
    del state.causes[: len(state.causes) - later_events]
    if isinstance(result, Solved):
        archive_old_work(state, result.situation.history.now_h)


def _add_result(state: PlantState, solved: Solved, revision: GetScheduleResponse) -> None:
    situation, response = solved.situation, solved.response
    revision.summary.CopyFrom(response.summary)
    revision.warnings.extend(response.warnings)
    revision.opening_time.CopyFrom(situation.problem.opening.time)
    revision.change.notes.extend(situation.notes)
    if not response.HasField("schedule"):
        return
    schedule = _whole_schedule(state, situation, response)
    revision.schedule.CopyFrom(schedule)
    _end_makespan_at_last_run(situation, revision)
    work, change = list(_work_of(situation, schedule)), revision.change
    if state.HasField("current"):
        published = {old.id: old for old in state.current.schedule.activities}
        change.moves.extend(changes.moves((published.get(old.id, old) for old in state.plan), work))
    change.newly_unmet_orders.extend(changes.newly_unmet(state.current.schedule, schedule))
    change.recovered_order_ids.extend(changes.recovered(state.current.schedule, schedule))
    change.releases.extend(_releases(solved, work))
    _replace_plan(state, situation, work)


def _work_of(situation: Situation, schedule: Schedule) -> Iterator[Activity]:
    """The runs, cleans and maintenance, without the bars of changeovers and downtime."""
    downtime = {stop.name for stop in situation.problem.downtime}
    for bar in schedule.activities:
        is_downtime = bar.kind == ACTIVITY_KIND_MAINTENANCE and bar.task in downtime
        if bar.kind != ACTIVITY_KIND_CHANGEOVER and not is_downtime:
            yield bar


def _whole_schedule(
    state: PlantState, situation: Situation, response: ScheduleResponse
) -> Schedule:
    """The solved schedule with lasting ids for new work, and with the finished work before it."""
    schedule, history = copy.copy(response.schedule), situation.history
    inherited = {work.id for work in situation.problem.hint} | {work.id for work in history.running}
    inherited |= situation.holds.wanted.keys()
    inherited -= {work.id for work in history.finished}
    taken = {*inherited, *situation.tracked.plan, *state.reports}
    taken |= {entry.id for entry in situation.problem.orders}
    taken |= {entry.id for entry in situation.problem.receipts}
    lasting = {}
    for work in _work_of(situation, schedule):
        if work.id not in inherited:
            lasting[work.id] = new_activity_id(state, work.task or KINDS[work.kind].value, taken)
            work.id = lasting[work.id]
    for flow in schedule.flows:
        flow.source = lasting.get(flow.source, flow.source)
        flow.target = lasting.get(flow.target, flow.target)
    bars = [*(_finished_bar(situation, work) for work in history.finished), *schedule.activities]
    bars.sort(key=lambda bar: nanoseconds(bar.start_time))
    schedule.ClearField("activities")
    schedule.activities.extend(bars)
    return schedule


def _finished_bar(situation: Situation, work: Work) -> Activity:
    plant = situation.tracked.problem.plant
    (bar,) = situation.tracked.messages([work])
    bar.pinned, bar.line = True, plant.line_of.get(work.unit, work.line)
    if work.kind is Kind.RUN:
        bar.family = plant.task[work.task].family
    return bar


def _end_makespan_at_last_run(situation: Situation, revision: GetScheduleResponse) -> None:
    """With nothing left to run, the solver's makespan is merely the opening."""
    ends = [work.end_h for work in situation.history.finished if work.kind is Kind.RUN]
    ends += [
        situation.tracked.clock.hours(run.end_time) for run in situation.problem.opening.last_runs
    ]
    figures, summary = revision.schedule.figures, revision.summary
    if ends and not nanoseconds(figures.run_time) and not situation.history.running:
        figures.makespan.CopyFrom(duration(max(ends)))
        if revision.schedule.objective == OBJECTIVE_MAKESPAN:
            summary.objective = max(ends)
            if summary.HasField("bound"):
                summary.bound = max(ends)


def _releases(solved: Solved, work: list[Activity]) -> Iterator[Release]:
    placed, situation = {piece.id: piece for piece in work}, solved.situation
    for held in situation.tracked.messages(situation.holds.wanted.values()):
        stayed = held.id in placed and changes.is_unmoved(held, placed[held.id])
        if held.id in solved.reasons and not stayed:
            yield Release(activity=held, reason=solved.reasons[held.id])


def _replace_plan(state: PlantState, situation: Situation, work: list[Activity]) -> None:
    """Work that has begun keeps its planned times: what happened to it is derived afresh."""
    old = {piece.id: piece for piece in state.plan}
    begun = {piece.id for piece in situation.history.begun}
    plan = [old.get(piece.id, piece) if piece.id in begun else piece for piece in work]
    kept = {piece.id for piece in work}
    state.dropped.extend(piece for key, piece in old.items() if key not in kept)
    del state.dropped[:-_MOST_DROPPED]
    state.ClearField("plan")
    state.plan.extend(plan)
    state.tracked.problem.ClearField("hint")
