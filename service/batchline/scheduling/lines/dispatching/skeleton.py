"""What the dispatcher builds around: fixed runs, the cleans they need, and maintenance."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, Activity
from batchline.scheduling.lines.draft import Run, fixed_run
from batchline.scheduling.lines.options import EPSILON
from batchline.scheduling.lines.shop import Shop
from batchline.scheduling.prepare.groups import ANY_GROUP, common_mask


@dataclass(frozen=True)
class Skeleton:
    clean_starts: Sequence[float]
    pins: Sequence[Sequence[Run]]
    """The fixed runs of the first block, and of the block after each of those cleans."""
    maintenance: Sequence[Activity]
    stops: Mapping[str, Sequence[Activity]]
    """When each unit is stopped, in time order; under "" when no clean can be done."""


def clear_of(stops: Iterable[Activity], start_h: float, hours: float) -> float:
    """The first start from `start_h` that overlaps none of the stops, given in time order."""
    for stop in stops:
        if stop.start_h < start_h + hours - EPSILON and start_h < stop.end_h:
            start_h = stop.end_h
    return start_h


def build_skeleton(shop: Shop, wishes: Mapping[str, float]) -> Skeleton | None:
    """Each maintenance job starts as near its wished time as it can. None if one cannot."""
    maintenance = _place_maintenance(shop, wishes)
    if maintenance is None:
        return None
    stops = sorted([*shop.stops, *maintenance], key=lambda stop: stop.start_h)
    by_unit = {u: [s for s in stops if s.unit in ("", u)] for u in ("", *shop.plant.line_of)}
    runs = [fixed_run(lot, lot.fixed, 0) for lot in shop.fixed_lots if lot.fixed]
    cleans = [clean.start_h for clean in shop.pinned_cleans]
    for index, run in enumerate(runs):
        opened_h = max((h for h in cleans if h < run.start_h), default=-inf)
        block = [earlier for earlier in runs[:index] if earlier.start_h > opened_h]
        if _needs_clean(shop, run, block, opened_h):
            cleans += _latest_gap(shop, runs[: index + 1], by_unit[""], opened_h)
    cleans.sort()
    pins: list[list[Run]] = [[] for _ in range(len(cleans) + 1)]
    for run in runs:
        pins[sum(h < run.start_h for h in cleans)].append(run)
    return Skeleton(cleans, pins, maintenance, by_unit)


def _place_maintenance(shop: Shop, wishes: Mapping[str, float]) -> list[Activity] | None:
    problem = shop.problem
    placed: list[Activity] = []
    jobs = sorted(problem.maintenance_to_place, key=lambda job: problem.start_window(job)[::-1])
    for job in jobs:
        earliest_h, latest_h = problem.start_window(job)
        wish_h = min(max(wishes.get(job.name, shop.latest_end_h), earliest_h), latest_h)
        busy = [
            work
            for work in (*problem.fixed, *placed)
            if not job.unit or work.unit == job.unit or (not work.unit and work.task)
        ]
        starts = [wish_h, earliest_h]
        starts += [h for work in busy for h in (work.end_h, work.start_h - job.duration_h)]
        for start_h in sorted(starts, key=lambda h: abs(h - wish_h)):
            if earliest_h <= start_h <= latest_h and not any(map(job.at(start_h).overlaps, busy)):
                placed.append(job.at(start_h))
                break
        else:
            return None
    return placed


def _needs_clean(shop: Shop, run: Run, block: Sequence[Run], opened_h: float) -> bool:
    if run.lot.started:
        return False
    first = opened_h == -inf
    deadline_h = shop.first_deadline_h if first else opened_h + shop.clean_h + shop.every_h
    groups = common_mask(earlier.option.groups for earlier in block)
    groups &= shop.opening_groups if first else ANY_GROUP
    ready_h = shop.first_start_h(run.option) if first else 0.0
    for earlier in block:
        if earlier.option.line == run.option.line:
            ready_h = earlier.end_h + shop.changeover_h(earlier.option, run.option)
    return (
        run.end_h > deadline_h + TIME_TOLERANCE_H
        or ready_h > run.start_h + TIME_TOLERANCE_H
        or (run.option.groups != ANY_GROUP and not groups & run.option.groups)
    )


def _latest_gap(
    shop: Shop, runs: Sequence[Run], stops: Sequence[Activity], opened_h: float
) -> list[float]:
    """The start of the last clean that fits before the last of the runs, if any does."""
    busy = [(w.start_h, w.end_h) for w in runs] + [(w.start_h, w.end_h) for w in stops]
    free_from_h = max(shop.opens_h, opened_h + shop.clean_h)
    found = []
    for start_h, end_h in sorted(busy):
        if start_h <= runs[-1].start_h and start_h - free_from_h >= shop.clean_h - EPSILON:
            found = [start_h - shop.clean_h]
        free_from_h = max(free_from_h, end_h)
    return found
