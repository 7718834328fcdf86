"""Records what a plant reports of its work."""

import copy
from dataclasses import replace

from google.protobuf.timestamp_pb2 import Timestamp

from batchline.live.folding.moments import past_moment, read_moment
from batchline.live.tracked import Tracked, read_activity, stage_key
from batchline.plant.activity import Activity, Kind
from batchline.plant.faults import Fault, InvalidInputError
from batchline.plant.model import PLANT
from batchline.v1.events_pb2 import STAGE_FINISHED, STAGE_STARTED, ProgressEvent
from batchline.v1.plant_state_pb2 import WorkReport
from batchline.v1.schedule_pb2 import ACTIVITY_KIND_CLEAN
from batchline.v1.tracking_pb2 import Cause
from batchline.validate.findings import Findings
from batchline.wire.schedule_response import activity_message
from batchline.wire.times import nanoseconds

_FAR_FACTOR = 1.5


def record_progress(
    tracked: Tracked, event: ProgressEvent, published: Timestamp, seconds: float
) -> Cause:
    """With no description if nothing changed. Raises InvalidInputError, and changes nothing."""
    findings = Findings()
    findings.name("activityId", event.activity_id)
    if event.stage not in (STAGE_STARTED, STAGE_FINISHED):
        findings.fault("stage", "is missing or unknown; give STAGE_STARTED or STAGE_FINISHED")
    if event.HasField("quantity"):
        findings.number("quantity", event.quantity, positive=event.stage == STAGE_STARTED)
    findings.number("goodQuantity", event.good_quantity)
    actual = past_moment(findings, tracked, event, "actual_time", published, seconds)
    read_moment(findings, tracked, event, "expected_end_time")
    findings.raise_faults()
    actual_h = tracked.clock.hours(actual)
    work = _reported_work(findings, tracked, event, actual_h)
    old = tracked.state.reports.get(work.id, WorkReport())
    new = _report(tracked, old, event, work, actual)
    _check_times(findings, new)
    findings.raise_faults()
    if new == old:
        return Cause()
    tracked.state.reports[work.id].CopyFrom(new)
    # A plant that tells of an extra clean may still leave the scheduled ones unreported.
    if work.kind is Kind.RUN or (work.id in tracked.plan and not event.kind):
        _expect_reports(tracked, work, event, actual_h)
    verb = "started" if event.stage == STAGE_STARTED else "finished"
    size = f" with quantity {event.quantity:g}" if event.HasField("quantity") else ""
    good = f", and yielded {new.good:g}" if verb == "finished" and new.HasField("good") else ""
    text = f"{work.id} {verb} at {actual_h:g} h{size}{good}"
    return Cause(description=text, doubt=_doubt(tracked.plan.get(work.id, work), event))


def _doubt(planned: Activity, event: ProgressEvent) -> str:
    given = (("quantity", event.quantity), ("goodQuantity", event.good_quantity))
    least, most = planned.quantity / _FAR_FACTOR, planned.quantity * _FAR_FACTOR
    for field, amount in given if planned.kind is Kind.RUN else ():
        if amount and not least <= amount <= most:
            return (
                f"the {field} of {planned.id} is {amount:g}, far from the {planned.quantity:g} "
                "that was planned; if that is a slip, report it again"
            )
    return ""


def _reported_work(
    findings: Findings, tracked: Tracked, event: ProgressEvent, actual_h: float
) -> Activity:
    state = tracked.state
    if report := state.reports.get(event.activity_id):
        work = read_activity(tracked.clock, report.activity)
    elif event.activity_id in tracked.plan:
        work = tracked.plan[event.activity_id]
    elif dropped := [work for work in state.dropped if work.id == event.activity_id]:
        work = read_activity(tracked.clock, dropped[-1])
    elif any(work.id == event.activity_id for work in state.record.activities):
        message = (
            f"{event.activity_id} was over before the plant's update, and can no longer change"
        )
        raise InvalidInputError([Fault("activityId", f"{message}; correct its stock with a count")])
    elif event.kind == ACTIVITY_KIND_CLEAN:
        work = _unscheduled_clean(findings, tracked, event, actual_h)
    else:
        work = _unscheduled_run(findings, tracked, event, actual_h)
    if work.kind is Kind.CLEAN:
        _check_line(findings, tracked, event, work)
    if work.kind is not Kind.RUN:
        return work
    if event.task not in ("", work.task):
        findings.fault("task", f"is {event.task[:80]!r}, but {work.id} is a run of {work.task}")
    units = [mode.unit for mode in tracked.problem.plant.task[work.task].modes]
    unit = event.unit or work.unit or (units[0] if len(units) == 1 else "")
    findings.known("unit", unit, units, f"unit for {work.task}")
    findings.raise_faults()
    return replace(work, unit=unit)


def _check_line(
    findings: Findings, tracked: Tracked, event: ProgressEvent, clean: Activity
) -> None:
    plant = tracked.problem.plant
    line = plant.line_of.get(event.unit, event.unit)
    if line in plant.lines and plant.zone_of(line) != clean.line:
        message = f"is {event.unit!r}, but {clean.id} is a clean of {clean.line or 'the plant'}"
        findings.fault("unit", f"{message}; report another clean with a new id and its kind")


def _unscheduled_run(
    findings: Findings, tracked: Tracked, event: ProgressEvent, actual_h: float
) -> Activity:
    size = event.quantity or event.good_quantity
    if not event.task:
        findings.known("activityId", event.activity_id, tracked.plan, "activity")
    elif findings.known("task", event.task, tracked.problem.plant.task, "task"):
        findings.number("quantity", size, positive=True)
        _check_on_record(findings, tracked, actual_h)
    findings.raise_faults()
    return Activity(Kind.RUN, actual_h, actual_h, event.task, "", size, event.activity_id)


def _unscheduled_clean(
    findings: Findings, tracked: Tracked, event: ProgressEvent, actual_h: float
) -> Activity:
    plant = tracked.problem.plant
    zone = next(iter(plant.cleanings)) if len(plant.cleanings) == 1 else PLANT
    if event.unit and findings.known("unit", event.unit, {*plant.line_of, *plant.lines}, "unit"):
        zone = plant.zone_of(plant.line_of.get(event.unit, event.unit))
    if zone not in plant.cleanings and plant.cleanings:
        findings.fault(
            "unit", f"names no line with a clean; use one of {', '.join(plant.cleanings)}"
        )
    elif zone not in plant.cleanings:
        findings.fault("kind", "is a clean, but the plant has none; report it as downtime")
    _check_on_record(findings, tracked, actual_h)
    findings.raise_faults()
    return Activity(Kind.CLEAN, actual_h, actual_h, id=event.activity_id, line=zone)


def _check_on_record(findings: Findings, tracked: Tracked, actual_h: float) -> None:
    if actual_h < (opening_h := tracked.problem.opening.now_h):
        message = f"is {actual_h:g} h, but the record of work begins at {opening_h:g} h"
        findings.fault("actualTime", message)


def _report(
    tracked: Tracked, old: WorkReport, event: ProgressEvent, work: Activity, actual: Timestamp
) -> WorkReport:
    """The start and the finish fill different fields, so they may come in either order."""
    report = copy.copy(old)
    report.activity.CopyFrom(activity_message(tracked.clock, work))
    sized = event.HasField("quantity") and work.kind is Kind.RUN
    started = event.stage == STAGE_STARTED
    if event.HasField("actual_time") or not old.HasField("start_time" if started else "end_time"):
        (report.start_time if started else report.end_time).CopyFrom(actual)
    if sized and started:
        report.activity.quantity = event.quantity
    elif sized:
        report.made = event.quantity
    if not started and work.kind is Kind.RUN and event.HasField("good_quantity"):
        report.good = event.good_quantity
    if started and event.HasField("expected_end_time"):
        report.expected_end_time.CopyFrom(event.expected_end_time)
    return report


def _check_times(findings: Findings, report: WorkReport) -> None:
    if not report.HasField("start_time"):
        return
    start = report.start_time
    for field, place in (("end_time", "actualTime"), ("expected_end_time", "expectedEndTime")):
        end = getattr(report, field)
        if end.ByteSize() and nanoseconds(end) < nanoseconds(start):
            times = f"at {end.ToJsonString()}, before its start at {start.ToJsonString()}"
            findings.fault(place, f"{report.activity.id} would end {times}; correct one")


def _expect_reports(
    tracked: Tracked, work: Activity, event: ProgressEvent, actual_h: float
) -> None:
    """From the first report of a stage on, silence means that the stage has not been reached."""
    since_h = min(actual_h, work.start_h if event.stage == STAGE_STARTED else work.end_h)
    if since_h < tracked.reported_since_h(work.kind, event.stage):
        since = tracked.state.reported_since[stage_key(work.kind.value, event.stage)]
        since.CopyFrom(tracked.clock.timestamp(since_h))
