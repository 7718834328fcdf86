"""A schedule as the page's chart draws it. Times are hours from its start."""

from collections.abc import Collection, Iterator
from math import inf
from typing import Any

from batchline.reports.calendar import Calendar
from batchline.reports.charts.labels import brief_names
from batchline.reports.charts.legend import family_fills
from batchline.reports.charts.vessels import phases_of
from batchline.reports.schedule import CHANGEOVER, RUN, runs_of, state_of, work_name
from batchline.reports.wording import amount, measured, natural_order, printable
from batchline.v1.schedule_pb2 import Activity, Schedule, ScheduleProblem
from batchline.wire.schedule_request import KINDS
from batchline.wire.standing import lines_stopped


def chart_view(
    schedule: Schedule, problem: ScheduleProblem, calendar: Calendar, pins: Collection[str]
) -> dict[str, Any]:
    """`pins` are the ids that the planner has pinned, and so may still move."""
    line_of = _lines_by_unit(schedule, problem)
    row_of = {unit: number for number, unit in enumerate(line_of)}
    return {
        "startMs": calendar.clock.start_nanos / 1e6 if calendar.has_dates else None,
        "rows": [
            {"unit": unit, "line": line, "name": printable(unit)} for unit, line in line_of.items()
        ],
        "bars": list(_bars(schedule, problem, calendar, pins, line_of)),
        "closed": [
            {
                "rows": [row_of[unit] for unit in each.units if unit in row_of],
                "spans": [
                    [calendar.hours(s.start_time), calendar.hours(s.end_time)] for s in each.spans
                ],
            }
            for each in schedule.closed_hours
        ],
        "rowsOfTask": [
            [task.name, sorted(row_of[mode.unit] for mode in task.modes)]
            for task in problem.plant.tasks
        ],
        "flows": [
            [flow.source, flow.target, _amount_of(schedule, flow.quantity, flow.material)]
            for flow in schedule.flows
        ],
    }


def _amount_of(schedule: Schedule, quantity: float, material: str) -> str:
    return printable(
        f"{measured(amount(quantity), schedule.measures.get(material, ''))} of {material}"
    )


def _lines_by_unit(schedule: Schedule, problem: ScheduleProblem) -> dict[str, str]:
    """In process order. Idle units are there too, since work can be moved to them."""
    named = {unit.name: unit.line for unit in problem.plant.units}
    lines = {
        mode.unit: named.get(mode.unit) or mode.unit
        for t in problem.plant.tasks
        for mode in t.modes
    }
    lines |= {work.unit: work.line for work in schedule.activities if work.unit}

    def place(unit: str) -> tuple[float, tuple[str, str], tuple[str, str]]:
        return schedule.unit_stages.get(unit, 0.0), natural_order(lines[unit]), natural_order(unit)

    return {unit: lines[unit] for unit in sorted(lines, key=place)}


def _bars(
    schedule: Schedule,
    problem: ScheduleProblem,
    calendar: Calendar,
    pins: Collection[str],
    line_of: dict[str, str],
) -> Iterator[dict[str, Any]]:
    runs, row_of = runs_of(schedule), {unit: number for number, unit in enumerate(line_of)}
    fills, downtime = family_fills(run.family for run in runs), {s.name for s in problem.downtime}
    tasks_on = {unit: set[str]() for unit in line_of}
    for run in runs:
        tasks_on[run.unit].add(run.task)
    brief = {unit: brief_names(tasks) for unit, tasks in tasks_on.items()}

    def rows(work: Activity) -> list[int]:
        if work.unit:
            return [row_of[work.unit]]
        stopped = lines_stopped(schedule, work, set(line_of.values()))
        return [row_of[unit] for unit, line in line_of.items() if line in stopped]

    for work in schedule.activities:
        bar: dict[str, Any] = {
            "kind": KINDS[work.kind].value,
            "name": printable(work_name(work)),
            "rows": rows(work),
            "start": calendar.hours(work.start_time),
            "end": calendar.hours(work.end_time),
        }
        if work.HasField("paused"):
            bar["isPaused"] = True
        if work.kind != CHANGEOVER:
            is_downtime = work.kind != RUN and work.task in downtime
            state = "downtime" if is_downtime else state_of(work)
            bar |= {"id": work.id, "state": "" if work.id in pins else state}
        if work.kind == RUN:
            phases = phases_of(work, calendar)
            bar |= {
                "task": work.task,
                "brief": printable(brief[work.unit].get(work.task, "")),
                "family": printable(work.family),
                "fill": fills[work.family],
                "size": measured(amount(work.quantity), schedule.task_measures.get(work.task, "")),
                "phases": [
                    [key.name, begin, end if end < inf else None] for key, begin, end in phases
                ],
            }
        yield bar
