"""Stores the result of a solve as a plant's next revision."""

import copy
from collections.abc import Iterator

from batchline.live import changes
from batchline.live.ahead.reschedule import Solved
from batchline.live.ahead.situation import Situation
from batchline.live.archive import archive_old_work
from batchline.live.folding.fold import MOST_CAUSES
from batchline.live.past.record import record_of
from batchline.live.tracked import new_activity_id
from batchline.plant.activity import Kind
from batchline.v1.common_pb2 import Summary
from batchline.v1.plant_state_pb2 import PlantState, Record
from batchline.v1.schedule_pb2 import (
    ACTIVITY_KIND_CHANGEOVER,
    ACTIVITY_KIND_CLEAN,
    ACTIVITY_KIND_MAINTENANCE,
    OBJECTIVE_MAKESPAN,
    Activity,
    Schedule,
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
    revision.start_time.CopyFrom(state.tracked.problem.start_time)
    revision.time_zone = state.tracked.problem.plant.time_zone
    revision.change.causes.extend(basis.causes)
    revision.change.notes.extend(cause.doubt for cause in basis.causes if cause.doubt)
    revision.change.event_count = basis.event_count - basis.scheduled_event_count
    if state.current.summary.HasField("objective"):
        revision.change.previous_objective = state.current.summary.objective
    if isinstance(result, Summary):
        revision.summary.CopyFrom(result)
        revision.breaches.extend(state.current.breaches)
        revision.delivered_orders.extend(state.current.delivered_orders)
        revision.last_activities.extend(state.current.schedule.activities)
        revision.last_activities.extend(state.current.last_activities)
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
    revision.opening_time.CopyFrom(situation.advanced.problem.opening.time)
    revision.change.notes.extend(situation.notes(solved.easing))
    record = record_of(situation.tracked, situation.history, situation.advanced, situation.breaches)
    revision.breaches.extend(record.breaches)
    revision.delivered_orders.extend(record.delivered_orders)
    if not response.HasField("schedule"):
        to_come = (bar for bar in state.plan if bar.id not in situation.history.ids)
        revision.last_activities.extend([*record.activities, *to_come])
        return
    schedule = _whole_schedule(state, solved, record)
    revision.schedule.CopyFrom(schedule)
    _end_makespan_at_last_run(situation, revision)
    folded, change = {bar.id for bar in state.record.activities}, revision.change
    work = [bar for bar in _work_of(situation, schedule) if bar.id not in folded]
    if state.HasField("current"):
        published = {old.id: old for old in state.current.schedule.activities}
        change.moves.extend(changes.moves((published.get(old.id, old) for old in state.plan), work))
    change.newly_unmet_orders.extend(changes.newly_unmet(state.current.schedule, schedule))
    change.recovered_order_ids.extend(changes.recovered(state.current.schedule, schedule))
    change.releases.extend(_releases(solved, work))
    _replace_plan(state, situation, work)
    _replace_flows(state, situation, schedule)


def _work_of(situation: Situation, schedule: Schedule) -> Iterator[Activity]:
    """The runs, cleans and maintenance, without the bars of changeovers and downtime."""
    downtime = {stop.name for stop in situation.tracked.problem.downtime}
    for bar in schedule.activities:
        is_downtime = bar.kind == ACTIVITY_KIND_MAINTENANCE and bar.task in downtime
        if bar.kind != ACTIVITY_KIND_CHANGEOVER and not is_downtime:
            yield bar


def _whole_schedule(state: PlantState, solved: Solved, record: Record) -> Schedule:
    """The solved schedule with lasting ids for new work, and with the work that has begun."""
    schedule, situation = copy.copy(solved.response.schedule), solved.situation
    problem, begun = situation.problem(solved.easing), {bar.id: bar for bar in record.activities}
    running = {work.id for work in problem.opening.in_progress}
    inherited = {*(work.id for work in problem.hint), *situation.holds.wanted}
    inherited = (inherited - situation.history.ids - begun.keys()) | running
    taken = {*inherited, *situation.tracked.plan, *state.reports, *begun}
    taken |= {entry.id for entry in problem.orders} | {entry.id for entry in problem.receipts}
    lasting = {}
    assigned = {(work.unit, nanoseconds(work.start_time)) for work in problem.pinned}
    for work in _work_of(situation, schedule):
        if (
            work.kind == ACTIVITY_KIND_CLEAN
            or (work.unit, nanoseconds(work.start_time)) in assigned
        ):
            work.pinned = work.id in situation.holds.wanted
        if work.id not in inherited:
            lasting[work.id] = new_activity_id(state, work.task or KINDS[work.kind].value, taken)
            work.id = lasting[work.id]
        elif work.id in begun:
            _show_as_it_is(work, begun.pop(work.id))
    held = {lot.id for lot in problem.opening.held}
    for flow in schedule.flows:
        flow.source = flow.source if flow.source in held else lasting.get(flow.source, flow.source)
        flow.target = lasting.get(flow.target, flow.target)
    _show_as_ordered(situation, schedule)
    bars = sorted([*begun.values(), *schedule.activities], key=lambda b: nanoseconds(b.start_time))
    schedule.ClearField("activities")
    schedule.activities.extend(bars)
    return schedule


def _show_as_it_is(bar: Activity, fact: Activity) -> None:
    """The solver had its yield for its size, and its batch's wait as part of it."""
    if nanoseconds(bar.end_time) > nanoseconds(fact.end_time) + 10**9:
        bar.vessel.drain_time.CopyFrom(bar.end_time)
        bar.vessel.empty_time.CopyFrom(bar.end_time)
    bar.end_time.Clear()
    bar.MergeFrom(fact)
    bar.quantity = fact.quantity


def _show_as_ordered(situation: Situation, schedule: Schedule) -> None:
    """The solver may have aimed at less, within an order's tolerance."""
    ordered = {order.id: order for order in situation.tracked.state.tracked.problem.orders}
    for order in (
        *(s.order for s in schedule.order_statuses),
        *(u.order for u in schedule.unmet_orders),
    ):
        if order.quantity and order.quantity != ordered[order.id].quantity:
            order.CopyFrom(ordered[order.id])


def _end_makespan_at_last_run(situation: Situation, revision: GetScheduleResponse) -> None:
    """With nothing left to run, the solver's makespan is merely the opening."""
    ends = [work.end_h for work in situation.history.finished if work.kind is Kind.RUN]
    ends += [
        situation.tracked.clock.hours(run.end_time)
        for run in situation.advanced.problem.opening.last_runs
    ]
    figures, summary = revision.schedule.figures, revision.summary
    is_running = any(work.kind is Kind.RUN for work in situation.history.running)
    if ends and not nanoseconds(figures.run_time) and not is_running:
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
    begun = situation.history.ids
    plan = [old.get(piece.id, piece) if piece.id in begun else piece for piece in work]
    kept = {piece.id for piece in work}
    state.dropped.extend(piece for key, piece in old.items() if key not in kept)
    del state.dropped[:-_MOST_DROPPED]
    state.ClearField("plan")
    state.plan.extend(plan)
    state.tracked.problem.ClearField("hint")


def _replace_flows(state: PlantState, situation: Situation, schedule: Schedule) -> None:
    """A run that has begun drew on the batches that it was last scheduled to."""
    planned, begun = {work.id for work in state.plan}, situation.history.ids
    flows = [copy.copy(flow) for flow in state.flows if flow.target in begun]
    flows += [
        flow for flow in schedule.flows if flow.target in planned and flow.target not in begun
    ]
    state.ClearField("flows")
    state.flows.extend(flows)
