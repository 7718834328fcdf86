"""Finds hard input that contradicts itself, whatever else is scheduled around it."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, Activity, Kind, in_time_order
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.validate.findings import Findings
from batchline.verifier.schedule import verify_schedule
from batchline.verifier.violation import Violation

_NEVER_MENDED_BY_MORE_WORK = frozenset(
    {"run", "window", "line", "family", "max_runs", "only_beside", "clean", "clean_interval"}
    | {"group", "stopped", "utility", "calendar", "batch_step", "wash"}
)


def check_fixed_work(findings: Findings, problem: ScheduleProblem) -> None:
    places = {work: f"problem.pinned[{index}]" for index, work in enumerate(problem.pinned)}
    for index, job in enumerate(problem.maintenance):
        places.setdefault(job.at(problem.start_window(job)[0]), f"problem.maintenance[{index}]")
    for conflict in fixed_work_conflicts(problem):
        named = [places[work] for work in conflict.activities if work in places]
        advice = "move, change or remove one of them" if len(named) > 1 else "change or unpin it"
        if conflict.rule == "calendar":
            advice += ", or open that date in calendars"
        findings.fault(named[-1] if named else "problem", f"{conflict.message}; {advice}")


def fixed_work_conflicts(problem: ScheduleProblem) -> list[Violation]:
    """The rules that the fixed work breaks even with a clean in every gap that has room for one."""
    work = list(problem.fixed)
    for job in problem.maintenance_to_place:
        earliest_h, latest_h = problem.start_window(job)
        if not job.recurs and earliest_h == latest_h:
            work.append(job.at(earliest_h))
    cleans = [c for zone in problem.plant.cleanings for c in _cleans_in_gaps(problem, work, zone)]
    violations = verify_schedule(_with_endless_tanks(problem), [*work, *cleans])
    supposed = set(cleans)
    return [
        violation
        for violation in violations
        if _is_certain(problem, violation) and supposed.isdisjoint(violation.activities)
    ]


def _with_endless_tanks(problem: ScheduleProblem) -> ScheduleProblem:
    """More work may empty a tank, so only stock that runs out is a conflict."""
    materials = tuple(replace(material, max_stock=inf) for material in problem.plant.materials)
    if not problem.fixed or materials == problem.plant.materials:
        return problem
    return replace(problem, plant=replace(problem.plant, materials=materials))


def _cleans_in_gaps(
    problem: ScheduleProblem, work: list[Activity], zone: str
) -> Iterator[Activity]:
    """A clean as late as possible in each gap, which only ever helps the runs after it."""
    plant, free_from_h = problem.plant, problem.opening.now_h

    def is_in_the_way(busy: Activity) -> bool:
        if busy.kind is Kind.MAINTENANCE:
            return not busy.unit
        return zone == (plant.zone_of(plant.line_of[busy.unit]) if busy.unit else busy.line)

    stops = (stop.activity for stop in problem.downtime)
    for busy in in_time_order(filter(is_in_the_way, (*work, *stops))):
        if (
            clean := problem.clean_until(busy.start_h, zone)
        ).start_h >= free_from_h - TIME_TOLERANCE_H:
            yield clean
        free_from_h = max(free_from_h, busy.end_h)


def _is_certain(problem: ScheduleProblem, violation: Violation) -> bool:
    plant, involved = problem.plant, violation.activities
    if violation.rule == "maintenance":
        return bool(involved) and all(work.kind is Kind.MAINTENANCE for work in involved)
    if violation.rule == "changeover":
        return not _has_detour(problem, involved)
    if violation.rule in ("stock", "expiry"):
        return bool(involved) and violation.material not in plant.makers
    return violation.rule in _NEVER_MENDED_BY_MORE_WORK


def _has_detour(problem: ScheduleProblem, runs: tuple[Activity, ...]) -> bool:
    """Whether the pause could hold a run of another task, with shorter changeovers around it."""
    plant, after = problem.plant, runs[-1]
    free_from_h = runs[0].end_h if len(runs) > 1 else problem.opening.now_h
    line, ends = plant.line_of[after.unit], {run.task for run in runs}
    between = [
        task
        for task in plant.tasks
        if task.name not in ends and any(plant.line_of[m.unit] == line for m in task.modes)
    ]
    last = plant.task[after.task]
    needed_h = min((plant.changeover_h(task, last, line) for task in between), default=inf)
    if len(runs) > 1:
        before = plant.task[runs[0].task]
        needed_h += min((plant.changeover_h(before, task, line) for task in between), default=inf)
    return needed_h < after.start_h - free_from_h
