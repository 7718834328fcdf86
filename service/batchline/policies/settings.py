"""The settings that a policy may change. A sweep may change those that are numbers."""

from collections.abc import Mapping
from functools import reduce

from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message

from batchline.tables.columns import CaseKind, Holds
from batchline.tables.fields import set_word
from batchline.tables.settings import SETTINGS
from batchline.v1.plan_pb2 import PlanProblem
from batchline.v1.policy_pb2 import SettingChange
from batchline.v1.schedule_pb2 import ScheduleProblem
from batchline.validate.findings import LONGEST_HOURS, Findings
from batchline.wire.times import duration

Problem = ScheduleProblem | PlanProblem

WORDS = ("splitting", "calendar", "changeover_combine", "families_together")
_NUMERIC = (Holds.NUMBER, Holds.COUNT, Holds.HOURS, Holds.MOMENT)
_NOT_OF_A_POLICY = ("opening_h", "since_clean_h", "stability_weight")


def setting_fields(problem: Problem) -> Mapping[str, str]:
    """Each setting's field in the problem, but for period_h, whose field is in each period."""
    kind = CaseKind.PLAN if isinstance(problem, PlanProblem) else CaseKind.SCHEDULE
    return {
        name: "working_time" if name == "period_h" else setting.field
        for name, setting in SETTINGS.items()
        if setting.holds in _NUMERIC
        and setting.only_for in (None, kind)
        and name not in _NOT_OF_A_POLICY
    }


def apply_setting(findings: Findings, place: str, problem: Problem, change: SettingChange) -> None:
    fields = setting_fields(problem)
    words = WORDS if isinstance(problem, ScheduleProblem) else ()
    if not findings.known(f"{place}.name", change.name, [*fields, *words], "setting"):
        return
    if change.name in words:
        setting = SETTINGS[change.name]
        choices = setting.choices or [shift.calendar for shift in problem.plant.calendars]
        if findings.known(f"{place}.choice", change.choice, choices, change.name):
            set_word(problem, setting, change.choice)
        return
    if change.choice:
        findings.fault(f"{place}.choice", f"{change.name} is a number; give it as the value")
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
