"""Options, summaries and findings, which all RPCs share."""

from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from math import inf
from typing import TypeVar

from google.protobuf.timestamp_pb2 import Timestamp

from batchline.plant.faults import Fault
from batchline.plant.schedule_problem import EPOCH
from batchline.solver.budget import AUTO, Options
from batchline.solver.status import Status, Summary
from batchline.v1 import common_pb2
from batchline.validate.findings import Findings
from batchline.wire.times import capped_duration, duration, hours, hours_or, nanoseconds

SCHEDULE_SECONDS = 30.0
_MOMENT_SECONDS = range(-2_208_988_800, 32_503_680_000)  # the years 1900 to 3000
PLAN_SECONDS = 60.0
EVALUATE_SECONDS = 60.0
LONGEST_SECONDS = 24 * 3600.0
MOST_EVENT_POINTS = 500
_SECONDS_PER_WORK = 10.0
_SECONDS_BESIDE_WORK = 30.0

_STATUSES = {
    Status.OPTIMAL: common_pb2.SOLVE_STATUS_OPTIMAL,
    Status.FEASIBLE: common_pb2.SOLVE_STATUS_FEASIBLE,
    Status.INFEASIBLE: common_pb2.SOLVE_STATUS_INFEASIBLE,
    Status.NO_SOLUTION: common_pb2.SOLVE_STATUS_NO_SOLUTION,
}

_Number = TypeVar("_Number", bound=int)
_Choice = TypeVar("_Choice")


def read_enum(
    findings: Findings, place: str, number: _Number, choices: Mapping[_Number, _Choice]
) -> _Choice:
    """The choice for an enum's number. A fault leaves a stand-in, so that reading can go on."""
    if number not in choices:
        names = ", ".join(dict.fromkeys(str(getattr(c, "value", c)) for c in choices.values()))
        findings.fault(place, f"is missing or unknown ({number}); choose one of {names}")
    return choices.get(number, next(iter(choices.values())))


def time_limit_seconds(options: common_pb2.SolveOptions, default: float) -> float:
    """Beside a work limit the default is only a safeguard, which a busy machine should not meet."""
    if options.HasField("time_limit"):
        return hours(options.time_limit) * 3600
    if options.work_limit > 0:
        return min(_SECONDS_PER_WORK * options.work_limit + _SECONDS_BESIDE_WORK, LONGEST_SECONDS)
    return default


def read_options(findings: Findings, options: common_pb2.SolveOptions) -> Options:
    seconds = time_limit_seconds(options, LONGEST_SECONDS)
    if not 0 < seconds <= LONGEST_SECONDS:
        message = f"is {seconds:g} s; give more than 0 and at most {LONGEST_SECONDS:g} s"
        findings.fault("options.time_limit", message)
    if options.HasField("work_limit") and not 0 < options.work_limit <= LONGEST_SECONDS:
        message = f"is {options.work_limit:g}; give more than 0 and at most {LONGEST_SECONDS:g}"
        findings.fault("options.work_limit", message)
    if not 0 <= options.target_gap < 1:
        message = f"is {options.target_gap:g}; give a ratio below 1, such as 0.01 for 1%"
        findings.fault("options.target_gap", message)
    stall_seconds = hours_or(options, "stall_limit", inf) * 3600
    if stall_seconds <= 0:
        findings.fault("options.stall_limit", f"is {stall_seconds:g} s; give more than 0")
    findings.hours("options.grid_step", hours_or(options, "grid_step", 1.0), positive=True)
    if options.HasField("event_points") and not 2 <= options.event_points <= MOST_EVENT_POINTS:
        message = f"is {options.event_points}; give 2 to {MOST_EVENT_POINTS}"
        findings.fault("options.event_points", message)
    return Options(
        formulation=options.formulation or AUTO,
        target_gap=options.target_gap,
        seed=options.seed,
        grid_step_h=hours(options.grid_step) if options.HasField("grid_step") else None,
        event_points=options.event_points if options.HasField("event_points") else None,
        work_limit=options.work_limit if options.HasField("work_limit") else None,
        stall_seconds=stall_seconds,
    )


def summary_message(summary: Summary) -> common_pb2.Summary:
    late_h = summary.lateness_bound_h
    return common_pb2.Summary(
        status=_STATUSES[summary.status],
        objective=summary.objective,
        bound=summary.bound,
        gap=summary.gap,
        solve_duration=duration(summary.seconds / 3600),
        formulation=summary.formulation,
        notes=summary.notes,
        shortfall_bound=summary.shortfall_bound,
        lateness_bound=None if late_h is None else capped_duration(late_h),
    )


def finding_messages(faults: Iterable[Fault]) -> list[common_pb2.Finding]:
    return [common_pb2.Finding(field=fault.place, description=fault.message) for fault in faults]


def changeover_time_message(
    within_family_h: float, between_families_h: float, cleans_h: float
) -> common_pb2.ChangeoverTime:
    return common_pb2.ChangeoverTime(
        within_family=duration(within_family_h),
        between_families=duration(between_families_h),
        cleans=duration(cleans_h),
    )


def read_moment(findings: Findings, place: str, moment: Timestamp) -> datetime:
    if moment.seconds not in _MOMENT_SECONDS:
        findings.fault(place, "is outside the years 1900 to 3000; correct it")
        return EPOCH
    return EPOCH + timedelta(microseconds=nanoseconds(moment) // 1000)
