"""Checks on shifts, and on the work that has to fit in them."""

from datetime import date
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H
from batchline.plant.model import Breaks, Mode, Plant
from batchline.plant.schedule_problem import EPOCH, ScheduleProblem
from batchline.validate.findings import Findings

_PLACE = "problem.plant"


def check_calendars(findings: Findings, plant: Plant) -> None:
    for index, shift in enumerate(plant.shifts):
        place = f"{_PLACE}.calendars[{index}]"
        findings.name(f"{place}.calendar", shift.calendar)
        for field, hours in (("from_time", shift.from_h), ("to_time", shift.to_h)):
            if hours is None and (shift.from_h, shift.to_h) != (None, None):
                findings.fault(f"{place}.{field}", "is missing; give both times, or none to close")
            elif not 0 <= (hours or 0.0) <= 24:
                findings.fault(f"{place}.{field}", f"is {hours:g} h after midnight; give 0 to 24")
    names = {shift.calendar for shift in plant.shifts}
    if plant.calendar:
        findings.known(f"{_PLACE}.calendar", plant.calendar, names, "calendar")
    for index, unit in enumerate(plant.units):
        if unit.calendar:
            findings.known(f"{_PLACE}.units[{index}].calendar", unit.calendar, names, "calendar")
    if names and not (plant.calendar or plant.calendar_of):
        message = "no unit has a calendar, so all are always open; name one in units or settings"
        findings.warn(f"{_PLACE}.calendars", message)
    else:
        _warn_of_slips(findings, plant)


def _warn_of_slips(findings: Findings, plant: Plant) -> None:
    judged = {plant.calendar, *plant.calendar_of.values()}
    for index, shift in enumerate(plant.shifts):
        place = f"{_PLACE}.calendars[{index}]"
        is_dated = all(isinstance(day, date) for day in shift.days)
        if shift.calendar not in judged and is_dated:
            judged.add(shift.calendar)
            message = f"no unit goes by {shift.calendar!r}; put its dates in the units' calendars"
            findings.warn(f"{place}.calendar", message)
        if is_dated and shift.from_h == shift.to_h == 0:
            message = "00:00 to 00:00 is open all day; for a holiday, leave both times blank"
            findings.warn(f"{place}.from_time", message)


def check_start_time(findings: Findings, problem: ScheduleProblem) -> None:
    if problem.plant.calendar_of and problem.start == EPOCH:
        findings.fault("problem.start_time", "is missing, but shifts need a date; set start_time")


def check_runs_fit_shifts(findings: Findings, problem: ScheduleProblem) -> None:
    """A task that fits on no unit is a fault, and one that fits on some is a warning."""
    now_h, longest_h = problem.opening.now_h, dict[str, float]()
    for unit, name in problem.plant.calendar_of.items():
        if name not in longest_h:
            stretches = problem.open_hours(unit).stretches(now_h, inf)
            longest_h[name] = max((to_h - from_h for from_h, to_h in stretches), default=0.0)
    for index, task in enumerate(problem.plant.tasks if longest_h else ()):
        obstacles = [_obstacle(problem.plant, mode, longest_h) for mode in task.modes]
        for number, (mode, obstacle) in enumerate(zip(task.modes, obstacles, strict=True)):
            is_too_long = all(obstacles) and longest_h[problem.plant.calendar_of[mode.unit]]
            if obstacle:
                (findings.fault if is_too_long else findings.warn)(
                    f"{_PLACE}.tasks[{index}].modes[{number}]",
                    f"{task.name} cannot run on {mode.unit}: {obstacle}",
                )


def _obstacle(plant: Plant, mode: Mode, longest_h: dict[str, float]) -> str:
    name, shortest_h = plant.calendar_of.get(mode.unit), mode.duration_h(mode.least_batch)
    if name is None:
        return ""
    if not longest_h[name]:
        return f"its calendar {name!r} is never open again; add a shift"
    if mode.breaks is Breaks.FIT and shortest_h > longest_h[name] + TIME_TOLERANCE_H:
        return (
            f"its shortest run takes {shortest_h:g} h, longer than any shift of {name!r}, which "
            f"is open for at most {longest_h[name]:g} h; set breaks to pause or unattended"
        )
    return ""
