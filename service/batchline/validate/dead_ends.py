"""Names the items that leave a valid problem with no schedule, to go with its solver's verdict."""

from collections.abc import Iterator
from itertools import combinations, islice
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, Activity, Kind
from batchline.plant.schedule_problem import Maintenance, ScheduleProblem
from batchline.validate.findings import Findings
from batchline.verifier.ledger import Ledger
from batchline.verifier.levels import levels

_MOST_NAMED = 20


def warn_of_dead_ends(findings: Findings, problem: ScheduleProblem) -> None:
    for place, message in islice(_dead_ends(problem), _MOST_NAMED):
        findings.warn(place, f"no schedule exists: {message}")


def _dead_ends(problem: ScheduleProblem) -> Iterator[tuple[str, str]]:
    places = {job.name: f"problem.maintenance[{i}]" for i, job in enumerate(problem.maintenance)}
    jobs = [job for job in problem.maintenance_to_place if not job.recurs]
    windows = {job.name: problem.start_window(job) for job in jobs}
    jobs = [job for job in jobs if windows[job.name][1] < inf]
    fixed = sorted(problem.fixed, key=lambda work: work.start_h)
    for job in jobs:
        if blockers := _filling_window(job, *windows[job.name], fixed):
            message = f"{job.name} has no room beside {', '.join(map(str, blockers[:3]))}"
            yield places[job.name], f"{message}; widen its window or move that work"
    for pair in combinations(jobs, 2):
        if _share_a_unit(pair[0].unit, pair[1].unit) and all(
            windows[first.name][0] + first.duration_h > windows[second.name][1] + TIME_TOLERANCE_H
            for first, second in (pair, pair[::-1])
        ):
            message = f"{pair[0].name} and {pair[1].name} overlap wherever they start"
            yield places[pair[1].name], f"{message}; widen a window"
    yield from _overflows(problem)


def _share_a_unit(first: str, second: str) -> bool:
    return first == second or not first or not second


def _filling_window(
    job: Maintenance, start_h: float, latest_h: float, fixed: list[Activity]
) -> list[Activity]:
    """The fixed work that pushes the job past its latest start; none if it fits."""
    blockers = []
    for work in fixed:
        if work.start_h >= start_h + job.duration_h:
            break
        # A clean leaves a unit free for its own maintenance.
        stops = not job.unit if work.kind is Kind.CLEAN else _share_a_unit(job.unit, work.unit)
        if stops and job.at(start_h).overlaps(work):
            blockers.append(work)
            start_h = work.end_h
    return blockers if start_h > latest_h + TIME_TOLERANCE_H else []


def _overflows(problem: ScheduleProblem) -> Iterator[tuple[str, str]]:
    """Tanks that receipts and fixed runs overfill, though orders take all that they may."""
    plant = problem.plant
    tanks = {index: m for index, m in enumerate(plant.materials) if m.max_stock < inf}
    if not tanks:
        return
    ledger = Ledger(problem, (work for work in problem.fixed if work.kind is Kind.RUN))
    for index, tank in tanks.items():
        if tank.name in plant.takers:
            continue
        changes = [(move.time_h, move.quantity) for move in ledger.transfers[tank.name]]
        orders = problem.orders_for.get(tank.name, ())
        changes += [(order.due_h, -order.quantity) for order in orders if order.due_h < inf]
        limit = tank.max_stock + ledger.tolerance(tank.name)
        for time_h, level in [step for step in levels(changes) if step[1] > limit][:1]:
            message = (
                f"receipts and fixed runs raise {tank.name} to {level:g} at {time_h:g} h, above "
                f"{tank.max_stock:g}; raise max_stock or bring in less"
            )
            yield f"problem.plant.materials[{index}].max_stock", message
