"""Lowers the hours that a draft may use where the scheduler could not fit it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from statistics import fmean, median

from batchline.planning.model.sequence import changeovers_of, runs_by_line
from batchline.planning.model.work import PeriodWork
from batchline.planning.ways import Catalogue, Limit
from batchline.plant.model import Plant
from batchline.plant.plan import PeriodPlan, Plan

_LEAST_CUT, _DEEPEST_CUT, _MARGIN = 0.015, 0.5, 1.15
_BENEFIT = 0.9


def cut_limits(
    catalogue: Catalogue,
    draft: Plan,
    misfits: Mapping[int, Mapping[str, float]],
    repeated: Collection[int],
) -> list[Limit]:
    """What failed in several periods is expected of the others too, unless they did better.

    A period may also have failed for lack of time to search. So unless that is `repeated`, it
    keeps nearly as much as others have been seen to hold.
    """
    used = [_shares_used(catalogue, t, period) for t, period in enumerate(draft)]
    failed = {
        t: _shares_allowed(catalogue, draft[t], used[t], short) for t, short in misfits.items()
    }
    limits = []
    for number, limit in enumerate(catalogue.limits):
        own = {t: shares[number] for t, shares in failed.items() if number in shares}
        held = max(
            (shares[number] for t, shares in enumerate(used) if t not in misfits), default=0.0
        )
        own = {
            t: share if t in repeated else max(share, _BENEFIT * held) for t, share in own.items()
        }
        usual = median(own.values()) if len(own) > 1 else 1.0
        shares = [min(1.0, own.get(t, max(usual, used[t][number]))) for t in range(len(draft))]
        lost_h = (
            (1 - share) * (hours + period.overtime_shifts * limit.shift_h)
            for share, hours, period in zip(shares, limit.hours, draft, strict=True)
        )
        hours = (max(0.0, before - lost) for before, lost in zip(limit.hours, lost_h, strict=True))
        limits.append(replace(limit, hours=tuple(hours)))
    return limits


def _shares_used(catalogue: Catalogue, index: int, period: PeriodPlan) -> list[float]:
    work = PeriodWork(catalogue)
    for block in period.blocks:
        for line, runs in runs_by_line(catalogue.plant, block).items():
            work.add_changeovers(line, *changeovers_of(catalogue, runs))
    for run in period.runs:
        if way := catalogue.way_of(run):
            work.add_lot(way, 1.0, run.quantity)
    shares = [
        work.load_on(limit).constant
        / (limit.hours[index] + period.overtime_shifts * limit.shift_h or 1.0)
        for limit in catalogue.limits
    ]
    return [fmean(shares[other] for other in alike) for alike in _alike(catalogue)]


def _alike(catalogue: Catalogue) -> list[list[int]]:
    """For each limit, those that share its load: the scheduler chooses among equal lines itself."""
    tasks: list[object] = [
        {way.task.name for way in catalogue.ways if way.line == limit.name}
        if limit.is_line
        else limit
        for limit in catalogue.limits
    ]
    return [[number for number, other in enumerate(tasks) if other == own] for own in tasks]


def _shares_allowed(
    catalogue: Catalogue, period: PeriodPlan, used: Sequence[float], short: Mapping[str, float]
) -> dict[int, float]:
    """The fullest limit on the way to what was short is taken for the cause, with any as full."""
    plant, tasks = catalogue.plant, _leading_to(catalogue.plant, short)
    places = {(run.task, run.unit) for run in period.runs if run.task in tasks}
    lines = {plant.line_of[unit] for _, unit in places}
    suspects = [
        number
        for number, limit in enumerate(catalogue.limits)
        if (limit.name in lines if limit.is_line else not places.isdisjoint(limit.uses))
    ]
    suspects = sorted({other for number in suspects for other in _alike(catalogue)[number]})
    if not suspects:
        return {}
    hours, missing_h = 0.0, 0.0
    for run in period.runs:
        way = catalogue.way_of(run)
        shares = [short.get(f.material, 0.0) for f in plant.task[run.task].outputs]
        is_last_stage = any(f.material not in plant.takers for f in plant.task[run.task].outputs)
        if way and way.line in lines and (is_last_stage or any(shares)):
            hours += way.hours_for(run.quantity)
            missing_h += way.hours_for(run.quantity) * max(shares)
    cut = min(max(_MARGIN * missing_h / (hours or 1.0), _LEAST_CUT), _DEEPEST_CUT)
    level = max(used[number] for number in suspects) * (1 - cut)
    return {number: level for number in suspects if used[number] > level}


def _leading_to(plant: Plant, materials: Collection[str]) -> set[str]:
    tasks, waiting = set[str](), list(materials)
    while waiting:
        for task in plant.makers.get(waiting.pop(), ()):
            if task.name not in tasks:
                tasks.add(task.name)
                waiting += (flow.material for flow in task.inputs)
    return tasks
