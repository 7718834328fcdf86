"""Which cleans were really done: none that there was no time for."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import inf

from batchline.live.tracked import GRACE_H, Tracked
from batchline.plant.activity import TIME_TOLERANCE_H, Activity, Kind, in_time_order
from batchline.v1.events_pb2 import STAGE_STARTED
from batchline.wire.times import nanoseconds

_LEAST_SHARE = 0.5
"""A clean that is reported counts if it took this share of its time."""


def settle_cleans(tracked: Tracked, begun: dict[str, Activity]) -> list[Activity]:
    """Mends the work that has begun, and returns the reported cleans that were cut short."""
    cut_short = []
    for clean in in_time_order(begun.values(), Kind.CLEAN):
        report = tracked.state.reports.get(clean.id)
        if report and report.HasField("end_time") and not report.HasField("start_time"):
            begun[clean.id] = clean = _before_its_end(tracked, begun, clean)
        needed_h = tracked.clean_h(clean)
        least_h = needed_h * _LEAST_SHARE if report else needed_h - GRACE_H
        if clean.end_h < inf and _worked_h(tracked, clean) < least_h:
            del begun[clean.id]
            cut_short += [clean] if report else []
    assumed_until_h = tracked.reported_since_h(Kind.CLEAN, STAGE_STARTED) - TIME_TOLERANCE_H
    bars = tracked.state.current.schedule.activities
    shown = {bar.id: nanoseconds(bar.start_time) for bar in bars}
    for clean in in_time_order(tracked.plan.values(), Kind.CLEAN):
        is_open = clean.id not in begun and clean.id not in tracked.state.reports
        may_be_assumed = is_open and clean.start_h < assumed_until_h
        if may_be_assumed and (done := _in_gap(tracked, begun, clean, shown)):
            begun[clean.id] = done
    return cut_short


def _worked_h(tracked: Tracked, clean: Activity) -> float:
    """The floor may clean in closed hours, but one that was to pause is taken to have paused."""
    if clean.id in tracked.state.reports:
        return clean.duration_h
    return tracked.working_hours(clean).between(clean.start_h, clean.end_h)


def _in_zone(tracked: Tracked, work: Mapping[str, Activity], clean: Activity) -> Iterator[Activity]:
    """The runs that the clean stops."""
    plant = tracked.problem.plant
    return (w for w in work.values() if w.kind is Kind.RUN and clean.takes_up(plant, w.unit))


def _before_its_end(tracked: Tracked, begun: Mapping[str, Activity], clean: Activity) -> Activity:
    start_h = tracked.working_hours(clean).start_before(clean.end_h, tracked.clean_h(clean))
    runs = (run for run in _in_zone(tracked, begun, clean) if run.id in tracked.state.reports)
    return replace(
        clean, start_h=max([start_h, *(r.end_h for r in runs if r.end_h <= clean.end_h)])
    )


def _in_gap(
    tracked: Tracked, begun: Mapping[str, Activity], clean: Activity, shown: Mapping[str, int]
) -> Activity | None:
    """For a clean that the plant has gone past, the time that it had for it, if that was enough."""
    plan, hours = tracked.plan, tracked.working_hours(clean)
    before = {run.id for run in _in_zone(tracked, plan, clean) if run.start_h < clean.start_h}
    runs = list(_in_zone(tracked, begun, clean))
    # A run that jumped the queue keeps its planned time, but the last revision has it in place.
    before |= {run.id for run in runs if shown.get(run.id, inf) < shown.get(clean.id, -inf)}
    later = [r for r in runs if r.id not in before and (r.id in plan or r.end_h > clean.start_h)]
    if not later or not before <= begun.keys():
        return None
    by_h = min(run.start_h for run in later)
    cleans = (w for w in begun.values() if w.kind is Kind.CLEAN and w.line == clean.line)
    earlier = (w.end_h for w in (*runs, *cleans) if w.start_h < by_h or w.id in before)
    free_h, needed_h = max([tracked.problem.opening.now_h, *earlier]), tracked.clean_h(clean)
    if free_h > by_h or hours.between(free_h, by_h) < needed_h - GRACE_H:
        return None
    start_h = max(free_h, min(clean.start_h, hours.start_before(by_h, needed_h)))
    return replace(clean, start_h=start_h, end_h=min(by_h, hours.end_after(start_h, needed_h)))
