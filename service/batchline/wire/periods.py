"""The periods of a plan, from protobuf."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

from batchline.plant.model import Plant
from batchline.plant.periods import Period, hours_between, working_hours
from batchline.v1 import plan_pb2
from batchline.validate.calendars import check_calendars
from batchline.validate.findings import Findings
from batchline.wire.common import read_moment
from batchline.wire.times import hours, hours_or

_PLACE = "problem.periods"
_LONGEST_SPAN_H = 24 * 732


def with_usable_calendars(
    findings: Findings, plant: Plant, periods: Sequence[plan_pb2.Period]
) -> Plant:
    """Periods with no dates keep their own working time."""
    if not plant.calendar_of or any(period.HasField("start_time") for period in periods):
        return plant
    check_calendars(findings, plant)
    advice = "name them by date or week, as 2035-W09, or give each a start"
    findings.warn("problem.plant.calendars", f"is not used, as periods have no dates; {advice}")
    units = tuple(replace(unit, calendar="") for unit in plant.units)
    return replace(plant, shifts=(), calendar="", units=units)


def read_periods(
    findings: Findings, plant: Plant, periods: Sequence[plan_pb2.Period]
) -> tuple[Period, ...]:
    undated = tuple(
        Period(
            period.name,
            hours(period.working_time),
            period.max_overtime_shifts if period.HasField("max_overtime_shifts") else None,
        )
        for period in periods
    )
    trial = Findings()
    check_calendars(trial, plant)
    if not (spans := read_spans(findings, periods)) or trial.faults:
        # Dates that have a fault would give hours, so a lack of them is no second fault.
        return tuple(
            replace(period, working_h=24.0)
            if given.HasField("start_time") and not given.HasField("working_time")
            else period
            for period, given in zip(undated, periods, strict=True)
        )
    dated, replaced = [], []
    for index, (start, end) in enumerate(spans):
        span_h, place = hours_between(start, end), f"{_PLACE}[{index}].working_time"
        working_h = hours_or(periods[index], "working_time", span_h)
        if plant.calendar_of:
            open_h = working_hours(plant, start, span_h).between(0.0, span_h)
            if min(abs(working_h - span_h), abs(working_h - open_h)) > 1:
                replaced.append((place, f"is not used: the calendars give {open_h:g} open hours"))
            working_h = open_h
        elif working_h > span_h + 1:  # The hour is for the night on which the clocks go forward.
            findings.fault(place, f"is {working_h:g} h, but its dates hold {span_h:g} h; lower it")
        dated.append(replace(undated[index], working_h=working_h, start=start, span_h=span_h))
    for place, message in replaced[:1]:
        findings.warn(place, message)
    return tuple(dated)


def read_spans(
    findings: Findings, periods: Sequence[plan_pb2.Period]
) -> list[tuple[datetime, datetime]]:
    """Each period's start and end. Empty if they have no dates, or if those have a fault."""
    if not any(period.HasField("start_time") or period.HasField("end_time") for period in periods):
        return []
    before, starts = len(findings.faults), []
    for index, period in enumerate(periods):
        place = f"{_PLACE}[{index}].start_time"
        starts.append(read_moment(findings, place, period.start_time))
        if not period.HasField("start_time"):
            findings.fault(place, "is missing; give every period a start, or none")
    if len(periods) == 1 and not periods[0].HasField("end_time"):
        findings.fault(f"{_PLACE}[0].end_time", "is missing; a single period needs its end")
    if len(findings.faults) > before:
        return []
    usual_ends = [*starts[1:], starts[-1] + (starts[-1] - starts[-2:][0])]
    ends = [
        read_moment(findings, f"{_PLACE}[{index}].end_time", period.end_time)
        if period.HasField("end_time")
        else usual_ends[index]
        for index, period in enumerate(periods)
    ]
    _check_order(findings, periods, starts, ends)
    return list(zip(starts, ends, strict=True)) if len(findings.faults) == before else []


def _check_order(
    findings: Findings,
    periods: Sequence[plan_pb2.Period],
    starts: list[datetime],
    ends: list[datetime],
) -> None:
    for index, (earlier, start) in enumerate(pairwise(starts), start=1):
        if start <= earlier or start < ends[index - 1]:
            message = f"is before period {periods[index - 1].name} is over; put them in order"
            findings.fault(f"{_PLACE}[{index}].start_time", message)
            return
    for index, span_h in enumerate(map(hours_between, starts, ends)):
        if not 0 < span_h <= _LONGEST_SPAN_H:
            field = "end_time" if periods[index].HasField("end_time") else "start_time"
            message = f"makes the period last {span_h:g} h; give it up to two years"
            findings.fault(f"{_PLACE}[{index}].{field}", message)
