"""Applies a policy's typed changes to a copy of the base problem."""

from copy import deepcopy
from typing import Any

from batchline.policies.settings import Problem, apply_setting
from batchline.v1 import policy_pb2
from batchline.v1.plan_pb2 import PlanProblem
from batchline.v1.plant_pb2 import Plant, Utility
from batchline.v1.schedule_pb2 import OBJECTIVE_MAKESPAN, ScheduleProblem
from batchline.validate.changeovers import line_advice
from batchline.validate.findings import Findings
from batchline.wire.plant import lines_of_units


def changed_problem(base: Problem, policy: policy_pb2.Policy) -> Problem:
    """Raises InvalidInputError, with paths from the policy, if a change does not apply."""
    findings = Findings()
    problem = deepcopy(base)
    for index, change in enumerate(policy.changes):
        _apply(findings, f"changes[{index}]", problem, change)
    if _objective(problem) != _objective(base):
        findings.fault("problem.objective", "differs from the base's, so the two cannot be ranked")
    findings.raise_faults()
    return problem


def _objective(problem: Problem) -> int | None:
    return problem.objective or OBJECTIVE_MAKESPAN if isinstance(problem, ScheduleProblem) else None


def _apply(findings: Findings, place: str, problem: Problem, change: policy_pb2.Change) -> None:
    match change.WhichOneof("change"), problem:
        case "setting", _:
            apply_setting(findings, f"{place}.setting", problem, change.setting)
        case "rate", _:
            _scale_rates(findings, f"{place}.rate", problem.plant, change.rate)
        case "demand", _:
            _scale_demand(findings, f"{place}.demand", problem, change.demand)
        case "changeovers", _:
            _merge_changeovers(findings, f"{place}.changeovers", problem.plant, change.changeovers)
        case (("units" | "groups" | "couplings") as field, _):
            _replace(getattr(problem.plant, field), getattr(getattr(change, field), field))
        case "calendars", _:
            names = {shift.calendar for shift in change.calendars.calendars}
            kept = [shift for shift in problem.plant.calendars if shift.calendar not in names]
            _replace(problem.plant.calendars, [*map(deepcopy, kept), *change.calendars.calendars])
        case "utility", _:
            _resize_utility(findings, f"{place}.utility", problem.plant, change.utility)
        case "targets", PlanProblem():
            _replace(problem.targets, change.targets.targets)
        case "overtime", PlanProblem():
            problem.overtime.CopyFrom(change.overtime)
        case "plan_problem", PlanProblem():
            problem.CopyFrom(change.plan_problem)
        case "schedule_problem", ScheduleProblem():
            problem.CopyFrom(change.schedule_problem)
        case None, _:
            findings.fault(place, "is empty; set one kind of change")
        case kind, _:
            base = "plan" if isinstance(problem, PlanProblem) else "schedule"
            findings.fault(f"{place}.{kind}", f"does not apply to a {base}; remove it")


def _replace(entries: Any, new_entries: Any) -> None:
    del entries[:]
    entries.extend(new_entries)


def _resize_utility(findings: Findings, place: str, plant: Plant, new: Utility) -> None:
    utilities = {utility.name: utility for utility in plant.utilities}
    if findings.known(f"{place}.name", new.name, utilities, "utility"):
        utilities[new.name].CopyFrom(new)


def _scale_rates(findings: Findings, place: str, plant: Plant, rate: policy_pb2.RateChange) -> None:
    before = len(findings.faults)
    findings.number(f"{place}.factor", rate.factor, positive=True)
    known = {
        "task": {task.name for task in plant.tasks},
        "family": {task.family or task.name for task in plant.tasks},
        "unit": {mode.unit for task in plant.tasks for mode in task.modes},
    }
    for field, names in known.items():
        if name := getattr(rate, field):
            findings.known(f"{place}.{field}", name, names, field)
    if len(findings.faults) > before:
        return
    modes = [
        mode
        for task in plant.tasks
        if rate.task in ("", task.name) and rate.family in ("", task.family or task.name)
        for mode in task.modes
        if rate.unit in ("", mode.unit) and mode.hours_per_quantity
    ]
    if not modes:
        findings.fault(place, "matches no task whose length depends on its size; widen the filter")
    for mode in modes:
        mode.hours_per_quantity /= rate.factor


def _scale_demand(
    findings: Findings, place: str, problem: Problem, demand: policy_pb2.DemandChange
) -> None:
    findings.number(f"{place}.factor", demand.factor)
    if isinstance(problem, PlanProblem):
        demanded = {row.material for row in problem.forecast}
        for row in problem.forecast:
            if demand.material in ("", row.material):
                row.quantities[:] = [quantity * demand.factor for quantity in row.quantities]
    else:
        demanded = {order.material for order in problem.orders}
        for order in problem.orders:
            if demand.material in ("", order.material):
                order.quantity *= demand.factor
    if demand.material:
        findings.known(f"{place}.material", demand.material, demanded, "material in demand")


def _merge_changeovers(
    findings: Findings, place: str, plant: Plant, listed: policy_pb2.ChangeoverList
) -> None:
    existing = {(c.from_family, c.to_family, c.line): c for c in plant.changeovers}
    families = {task.family or task.name for task in plant.tasks}
    line_of = lines_of_units(plant)
    for index, entry in enumerate(listed.changeovers):
        for field in ("from_family", "to_family"):
            at = f"{place}.changeovers[{index}].{field}"
            findings.known(at, getattr(entry, field), families, "family")
        if entry.line and entry.line not in line_of.values():
            advice = line_advice(findings, entry.line, line_of)
            findings.fault(f"{place}.changeovers[{index}].line", advice)
        key = (entry.from_family, entry.to_family, entry.line)
        (existing[key] if key in existing else plant.changeovers.add()).CopyFrom(entry)
