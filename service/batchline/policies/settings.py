"""The numbers of the settings table that a policy or a sweep may change."""

from collections.abc import Mapping
from functools import reduce

from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message

from batchline.v1.plan_pb2 import PlanProblem
from batchline.v1.policy_pb2 import SettingChange
from batchline.v1.schedule_pb2 import ScheduleProblem
from batchline.validate.findings import LONGEST_HOURS, Findings
from batchline.wire.times import duration

Problem = ScheduleProblem | PlanProblem

_PLANT_FIELDS = {
    "clean_every_h": "plant.cleaning.interval",
    "clean_duration_h": "plant.cleaning.duration",
    "default_changeover_h": "plant.default_changeover",
    "max_runs": "plant.max_runs",
}
_SCHEDULE_FIELDS = _PLANT_FIELDS | {"horizon_h": "horizon", "min_cleans": "min_cleans"}
_PLAN_FIELDS = _PLANT_FIELDS | {
    "period_h": "working_time",
    "overtime_shift_h": "overtime.shift_duration",
    "overtime_shifts": "overtime.max_shifts",
    "overtime_shift_cost": "overtime.shift_cost",
    "changeover_cost_per_h": "changeover_cost_per_hour",
    "max_backlog_fraction": "max_backlog_fraction",
    "backlog_cost": "backlog_cost",
    "max_sales_factor": "max_sales_factor",
    "service_level": "uncertainty.service_level",
}


def setting_fields(problem: Problem) -> Mapping[str, str]:
    return _PLAN_FIELDS if isinstance(problem, PlanProblem) else _SCHEDULE_FIELDS


def apply_setting(findings: Findings, place: str, problem: Problem, change: SettingChange) -> None:
    fields = setting_fields(problem)
    if not findings.known(f"{place}.name", change.name, fields, "setting"):
        return
    owners: list[Message] = [problem]
    if isinstance(problem, PlanProblem) and change.name == "period_h":
        owners = list(problem.periods)
    *parents, field = fields[change.name].split(".")
    for owner in owners:
        if complaint := _set(reduce(getattr, parents, owner), field, change.value):
            findings.fault(f"{place}.value", f"{change.name} is {change.value:g}; {complaint}")
            return


def _set(message: Message, field: str, value: float) -> str | None:
    """Set a field of any numeric type, or say what is wrong with the value."""
    current = getattr(message, field)
    if isinstance(current, Duration):
        if not 0 <= value <= LONGEST_HOURS:
            return f"give 0 to {LONGEST_HOURS:g} hours"
        current.CopyFrom(duration(value))
    elif isinstance(current, int):
        if not (0 <= value < 2**31 and value.is_integer()):
            return "give a whole number, 0 or more"
        setattr(message, field, int(value))
    else:
        setattr(message, field, value)
    return None
