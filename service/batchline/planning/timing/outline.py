"""A problem less the rules that tie one line's times to another's, or to the clock.

Every plan of the problem is a plan of its outline, so the outline's bounds hold for it.
"""

from dataclasses import dataclass, fields, replace
from itertools import permutations

from batchline.plant.features import Feature, features_of_plant
from batchline.plant.model import PLANT, Breaks, Changeover, GroupMember, Plant, Storage, Task
from batchline.plant.periods import Period
from batchline.plant.plan_problem import PlanProblem
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.scheduling.prepare.resources import resources_of
from batchline.scheduling.prepare.ways import all_ways
from batchline.verifier.plan import period_faults, stock_faults
from batchline.verifier.plan_appraisal import PlanAppraisal
from batchline.verifier.violation import Violation

_OF_STOCK_ALONE = {Feature.HOLDS, Feature.TRANSFERS}
"""In a plant of one stage."""
_BY_TASK = {Feature.TASK_ATTRIBUTES, Feature.LOOSE_FAMILIES, Feature.LINE_CLEANS}
_HANDICAP, _LEAST_HANDICAP = 0.5, 1e-5
"""The first is a share of what the hours that make the material would cost as changeovers."""
_LARGE = 1e12


@dataclass(frozen=True)
class Outline(PlanProblem):
    """Its periods have no dates, but its stock ages as the problem's does."""

    real_ends_h: tuple[float, ...] = ()

    @property
    def ends_h(self) -> tuple[float, ...]:
        return self.real_ends_h


def needs_scheduler(problem: PlanProblem) -> bool:
    """Whether a run may have to wait for more than its own line and the plant-wide clean."""
    if isinstance(problem, Outline):
        return False
    plant = problem.plant
    if plant.intermediates or plant.couplings or features_of_plant(plant) - _OF_STOCK_ALONE:
        return True
    ways = list(all_ways(ScheduleProblem(plant), {})) if plant.utilities else []
    for resource in resources_of(plant, ways):
        draws = dict.fromkeys(plant.lines, 0.0)
        for way, use in resource.uses.items():
            draws[way.line] = max(draws[way.line], use.draw(way.largest if use.per_qty else 0.0))
        if sum(draws.values()) > resource.capacity * (1 + 1e-9):
            return True
    return False


def verify_draft(outline: PlanProblem, appraisal: PlanAppraisal) -> list[Violation]:
    """A plan of an outline may take a material before it is made, within the period."""
    return [*period_faults(outline, appraisal, frozenset()), *stock_faults(outline, appraisal)]


def outline_of(problem: PlanProblem) -> Outline:
    given = {field.name: getattr(problem, field.name) for field in fields(problem)}
    periods = tuple(
        Period(period.name, _block_hours(problem, period), problem.max_shifts(index))
        for index, period in enumerate(problem.periods)
    )
    given |= {"plant": _plain_plant(problem.plant), "periods": periods}
    return Outline(**given, real_ends_h=problem.ends_h)


def with_lean_intermediates(outline: Outline) -> Outline:
    """For drafts. A full tank at a period's end is hard to schedule, so it has to be worth it."""
    plant, materials = outline.plant, dict(outline.plant.material)
    for name in plant.intermediates:
        per_unit = min(
            (mode.run_cost + outline.changeover_cost_per_h * mode.duration_h(size)) / size
            for task in plant.makers[name]
            for mode in task.modes
            for size in [min(mode.max_batch, _LARGE)]
        )
        cost = materials[name].storage_cost + _HANDICAP * per_unit + _LEAST_HANDICAP
        materials[name] = replace(materials[name], storage_cost=cost)
    return replace(outline, plant=replace(plant, materials=tuple(materials.values())))


def _block_hours(problem: PlanProblem, period: Period) -> float:
    """Where lines keep different hours, each has a limit of its own besides."""
    plant = problem.plant
    calendars = {plant.calendar_of.get(unit) for unit in plant.line_of}
    calendars |= {plant.calendar} - {""}
    runs_on = any(mode.breaks is Breaks.UNATTENDED for task in plant.tasks for mode in task.modes)
    is_uneven = plant.calendar_of and (len(calendars) > 1 or runs_on)
    return period.span_h if is_uneven else period.working_h


def _plain_plant(plant: Plant) -> Plant:
    plain = replace(
        plant,
        tasks=tuple(map(_plain_task, plant.tasks)),
        units=tuple(replace(unit, calendar="") for unit in plant.units),
        materials=tuple(
            replace(m, storage=Storage.IN_UNIT) if m.storage is Storage.ZERO_WAIT else m
            for m in plant.materials
        ),
        changeovers=tuple(entry._replace(crew=()) for entry in plant.changeovers),
        changeover_rules=tuple(replace(rule, crew=()) for rule in plant.changeover_rules),
        couplings=(),
        shifts=(),
        calendar="",
        line_cleanings=(),
        utilities=(),
    )
    return _task_by_task(plant, plain) if features_of_plant(plant) & _BY_TASK else plain


def _plain_task(task: Task) -> Task:
    modes = tuple(
        replace(
            mode,
            min_batch=mode.least_batch,
            max_batch=mode.rounded_down(mode.max_batch),
            batch_step=0.0,
            breaks=Breaks.FIT,
            wash_h=0.0,
        )
        for mode in task.modes
    )
    inputs, outputs = (
        tuple(replace(flow, throughout=False) for flow in flows)
        for flows in (task.inputs, task.outputs)
    )
    return replace(task, modes=modes, inputs=inputs, outputs=outputs, utility_uses=())


def _task_by_task(plant: Plant, plain: Plant) -> Plant:
    """Each task becomes a family. A line's own clean is one more way to change over.

    The plant-wide clean is left out if some line has no part in it, and then serves likewise.
    """
    changeovers, has_zones = [], bool(plant.line_cleanings)
    for line in plant.lines:
        tasks = [t for t in plant.tasks if any(plant.line_of[m.unit] == line for m in t.modes)]
        cleaning = plant.cleaning_of(line) if has_zones else None
        for before, after in permutations(tasks, 2):
            hours = plant.changeover_h(before, after, line)
            fee = plant.changeover_fee(before.family, after.family, line)
            if cleaning:
                # One plant-wide clean can serve all its lines at once.
                sharing = sum(plant.zone_of(other) == cleaning.line for other in plant.lines)
                is_long = hours > cleaning.duration_h / sharing
                hours, fee = (cleaning.duration_h / sharing, 0.0) if is_long else (hours, 0.0)
            if hours or fee:
                changeovers.append(Changeover(before.name, after.name, hours, line, cost=fee))
    members = (
        GroupMember(task.name, group)
        for task in plant.tasks
        for group in sorted(plant.groups_of.get(task.family, ()))
    )
    return replace(
        plain,
        tasks=tuple(replace(task, declared_family=None) for task in plain.tasks),
        changeovers=tuple(changeovers),
        default_changeover_h=0.0,
        attributes=(),
        changeover_rules=(),
        groups=() if has_zones else tuple(members),
        cleaning=None if has_zones else plant.cleanings.get(PLANT),
    )
