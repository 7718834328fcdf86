"""The hours of each line and utility in an outline: what is certain, and what is likely."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from batchline.planning.ways import Limit, Use
from batchline.plant.calendars import open_for_any
from batchline.plant.model import Breaks, Flow, Mode, Plant, Storage, Task
from batchline.plant.open_hours import OpenHours
from batchline.plant.periods import calendars_during
from batchline.plant.plan_problem import PlanProblem
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.scheduling.prepare.resources import resources_of
from batchline.scheduling.prepare.ways import all_ways

_DEEPEST_RECIPE = 12


def certain_limits(outline: PlanProblem, problem: PlanProblem) -> list[Limit]:
    """No plan passes them."""
    return [*_line_limits(problem), *_shared_limits(outline, problem.plant)]


def likely_limits(problem: PlanProblem, certain: Sequence[Limit]) -> list[Limit]:
    """Lines also lose time to washes, transfers and their own cleans, and wait for other stages."""
    plant, limits = problem.plant, []
    heads_h = _chains_h(plant, lambda task: task.inputs, plant.makers)
    tails_h = _chains_h(plant, lambda task: task.outputs, plant.takers)
    for limit in certain:
        own = [(t, m) for t in plant.tasks for m in t.modes if plant.line_of[m.unit] == limit.name]
        if limit.is_line:
            idle_h = sum(min(chains[task.name] for task, _ in own) for chains in (heads_h, tails_h))
            spans_h = (problem.horizon_h(t, 0) for t in range(len(problem.periods)))
            hours = (
                h * max(0.0, 1 - idle_h / (s or 1))
                for h, s in zip(limit.hours, spans_h, strict=True)
            )
            uses = {(task.name, mode.unit): _further_use(plant, task, mode) for task, mode in own}
            limit = replace(limit, hours=tuple(hours), uses=uses)
        limits.append(limit)
    return limits


def _line_limits(problem: PlanProblem) -> Iterator[Limit]:
    plant, shift_h = problem.plant, problem.overtime.shift_h
    if not plant.calendar_of:
        hours = tuple(period.working_h for period in problem.periods)
        yield from (Limit(line, True, hours, shift_h, {}) for line in plant.lines)
        return
    calendars = [calendars_during(plant, p.start, p.span_h) for p in problem.periods if p.start]
    spans_h = tuple(period.span_h for period in problem.periods)
    for line in plant.lines:
        modes = [m for task in plant.tasks for m in task.modes if plant.line_of[m.unit] == line]
        names = {plant.calendar_of.get(mode.unit, "") for mode in modes}
        if "" in names or any(mode.breaks is Breaks.UNATTENDED for mode in modes):
            yield Limit(line, True, spans_h, 0.0, {})
            continue
        open_h = tuple(
            open_for_any(own).between(0.0, span_h)
            if (own := _opening(by_name, names, span_h))
            else 0.0
            for by_name, span_h in zip(calendars, spans_h, strict=True)
        )
        yield Limit(line, True, open_h, shift_h * len(names), {})


def _opening(by_name: Mapping[str, OpenHours], names: set[str], span_h: float) -> list[OpenHours]:
    return [by_name[name] for name in sorted(names) if by_name[name].between(0.0, span_h)]


def _shared_limits(outline: PlanProblem, plant: Plant) -> Iterator[Limit]:
    """In hours at full draw. Runs that each draw over half of it can only follow one another."""
    ways = list(all_ways(ScheduleProblem(plant, min_run_h=0), {}))
    hours = tuple(period.working_h for period in outline.periods)
    for number, resource in enumerate(resources_of(plant, ways)):
        shares = {
            way: use.draw(way.mode.least_batch) / resource.capacity
            for way, use in resource.uses.items()
            if resource.capacity
        }
        smallest = min(filter(None, shares.values()), default=1.0)
        uses = {}
        for way, share in shares.items():
            share = 1.0 if share + smallest > 1 + 1e-6 else share
            by_size = (
                resource.uses[way].per_qty / resource.capacity * way.mode.fixed_h * (share < 1)
            )
            fixed = share if share == 1 else resource.uses[way].fixed / resource.capacity
            use = Use(fixed * way.mode.fixed_h, share * way.mode.h_per_qty + by_size)
            uses[way.task.name, way.unit] = use
        yield Limit(resource.utility or str(number), False, hours, outline.overtime.shift_h, uses)


def _further_use(plant: Plant, task: Task, mode: Mode) -> Use:
    per_run, per_qty = mode.wash_h, 0.0
    for flow in task.outputs:
        if plant.material[flow.material].storage is Storage.IN_UNIT:
            per_qty += flow.fraction * _quickest_draining_h(plant, flow.material)
    for flow in task.inputs:
        if flow.material in plant.poured:
            makers = [(t, m) for t in plant.makers[flow.material] for m in t.modes]
            per_run += min(m.fixed_h for _, m in makers)
            per_qty += flow.fraction * min(
                m.h_per_qty / t.yield_of(flow.material) for t, m in makers
            )
    cleaning = plant.cleaning_of(plant.line_of[mode.unit]) if plant.line_cleanings else None
    cleaned = cleaning.duration_h / cleaning.every_h if cleaning else 0.0
    return Use(per_run + cleaned * mode.fixed_h, per_qty + cleaned * mode.h_per_qty)


def _quickest_draining_h(plant: Plant, material: str) -> float:
    """For one unit of it."""
    rates = (
        mode.h_per_qty / flow.fraction * flow.throughout
        for task in plant.takers.get(material, ())
        for flow in task.inputs
        if flow.material == material
        for mode in task.modes
    )
    return min(rates, default=0.0)


def _chains_h(
    plant: Plant, flows_of: Callable[[Task], Sequence[Flow]], linked: Mapping[str, Sequence[Task]]
) -> dict[str, float]:
    """By task, the shortest runs that lead to it, or from it, through materials with no tank."""
    chain_h = dict.fromkeys(plant.task, 0.0)
    shortest_h = {t.name: min(m.duration_h(m.least_batch) for m in t.modes) for t in plant.tasks}
    unstored = {
        m.name for m in plant.materials if m.storage is not Storage.TANK
    } & plant.intermediates
    for _ in range(min(len(unstored), _DEEPEST_RECIPE)):
        via_h = {
            name: min(chain_h[task.name] + shortest_h[task.name] for task in linked[name])
            for name in unstored
        }
        chain_h = {
            task.name: max((via_h.get(flow.material, 0.0) for flow in flows_of(task)), default=0.0)
            for task in plant.tasks
        }
    return chain_h
