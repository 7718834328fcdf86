"""Records what a plant reports of its work."""

import copy
from dataclasses import replace

from google.protobuf.timestamp_pb2 import Timestamp

from batchline.live.book import read_moment
from batchline.live.tracked import Tracked, read_activity, stage_key
from batchline.plant.activity import Activity, Kind
from batchline.v1.events_pb2 import STAGE_FINISHED, STAGE_STARTED, ProgressEvent
from batchline.v1.plant_state_pb2 import WorkReport
from batchline.validate.findings import Findings
from batchline.wire.schedule_response import activity_message
from batchline.wire.times import nanoseconds

_CLOCK_SKEW_H = 5 / 60


def record_progress(
    tracked: Tracked, event: ProgressEvent, published: Timestamp, seconds: float
) -> str:
    """Says what changed, or returns "". Raises InvalidInputError, and then changes nothing."""
    findings, clock = Findings(), tracked.clock
    findings.name("activityId", event.activity_id)
    if event.stage not in (STAGE_STARTED, STAGE_FINISHED):
        findings.fault("stage", "is missing or unknown; give STAGE_STARTED or STAGE_FINISHED")
    if event.HasField("quantity"):
        findings.number("quantity", event.quantity, positive=event.stage == STAGE_STARTED)
    actual = read_moment(findings, tracked, event, "actual_time") or max(
        published, clock.timestamp(0), key=nanoseconds
    )
    read_moment(findings, tracked, event, "expected_end_time")
    actual_h, clock_h = clock.hours(actual), tracked.hours_at(seconds)
    # Until its start time a plant may be rehearsed, with reports that move "now" along.
    if clock_h >= 0 and actual_h > clock_h + _CLOCK_SKEW_H:
        message = f"is {actual_h - clock_h:g} h in the future; check the sender's clock and zone"
        findings.fault("actualTime", message)
    findings.raise_faults()
    work = _reported_work(findings, tracked, event, actual_h)
    old = tracked.state.reports.get(work.id, WorkReport())
    new = _report(tracked, old, event, work, actual)
    _check_times(findings, new)
    findings.raise_faults()
    if new == old:
        return ""
    tracked.state.reports[work.id].CopyFrom(new)
    _expect_reports(tracked, work, event, actual_h)
    verb = "started" if event.stage == STAGE_STARTED else "finished"
    size = f" with quantity {event.quantity:g}" if event.HasField("quantity") else ""
    return f"{work.id} {verb} at {actual_h:g} h{size}"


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
    else:
        work = _unscheduled_run(findings, tracked, event, actual_h)
    if work.kind is not Kind.RUN:
        return work
    if event.task not in ("", work.task):
        findings.fault("task", f"is {event.task[:80]!r}, but {work.id} is a run of {work.task}")
    units = [mode.unit for mode in tracked.problem.plant.task[work.task].modes]
    unit = event.unit or work.unit or (units[0] if len(units) == 1 else "")
    findings.known("unit", unit, units, f"unit for {work.task}")
    findings.raise_faults()
    return replace(work, unit=unit)


def _unscheduled_run(
    findings: Findings, tracked: Tracked, event: ProgressEvent, actual_h: float
) -> Activity:
    if not event.task:
        findings.known("activityId", event.activity_id, tracked.plan, "activity")
    elif findings.known("task", event.task, tracked.problem.plant.task, "task"):
        findings.number("quantity", event.quantity, positive=True)
        if actual_h < (opening_h := tracked.problem.opening.now_h):
            message = f"is {actual_h:g} h, but the record of work begins at {opening_h:g} h"
            findings.fault("actualTime", message)
    findings.raise_faults()
    return Activity(Kind.RUN, actual_h, actual_h, event.task, "", event.quantity, event.activity_id)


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
