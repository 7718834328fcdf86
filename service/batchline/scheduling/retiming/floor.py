"""The part of re-timing that keeps to shifts, and keeps units free to be filled and washed."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, Activity, Kind
from batchline.plant.model import NEEDS_CLEAN, Breaks, Storage
from batchline.scheduling.prepare.network.jobs import Job, Placement
from batchline.scheduling.retiming.movable import Movable, not_after
from batchline.scheduling.retiming.traced import TracedDraft
from batchline.scheduling.vessels import vessels_of
from batchline.solver.linear import NOTHING, Linear
from batchline.solver.mip import Model
from batchline.verifier.lots import Lot
from batchline.verifier.occupancy import occupancy_of
from batchline.verifier.timeline import Transition

_MARGIN_H = 1e-3
"""Nothing starts nearer to closing time, or ends nearer to opening time."""


def keep_to_shifts(model: Model, work: Movable) -> None:
    """It starts and ends in the open stretches that it did in the draft."""
    hours, placed, breaks = work.job.open_hours, work.placed, work.job.breaks
    if not hours.closed:
        return
    opens_h, closes_h = hours.stretch_at(placed.start_h + TIME_TOLERANCE_H)
    if opens_h > -inf:
        not_after(model, min(opens_h, placed.start_h), work.start)
    not_after(model, work.start, max(placed.start_h, closes_h - _MARGIN_H))
    if breaks is Breaks.PAUSE and placed.end_h > closes_h + TIME_TOLERANCE_H:
        opens_h, closes_h = hours.stretch_at(placed.end_h - TIME_TOLERANCE_H)
        not_after(model, min(opens_h + _MARGIN_H, placed.end_h), work.end)
    if breaks is not Breaks.UNATTENDED:
        not_after(model, work.end, closes_h)


class UnitRules:
    def __init__(self, draft: TracedDraft) -> None:
        self._draft, self._model, self._timeline = draft, draft.model, draft.timeline
        self._plant, self._occupancy = draft.problem.plant, occupancy_of(draft.timeline)
        self._held = defaultdict[int | str, list[Lot]](list)
        """By run, or for what was held at the opening, by unit."""
        self._pourers = defaultdict[int, list[Activity]](list)
        for material in (m for m in self._plant.materials if m.storage is not Storage.TANK):
            for lot in draft.tracing.of(material.name).lots:
                self._held[id(lot.run) if lot.run else lot.unit].append(lot)
                if lot.run and self._plant.pours(self._plant.task[lot.run.task], material.name):
                    for take in lot.takes:
                        self._pourers[id(take.target)].append(lot.run)
        for run in self._timeline.runs:
            self._leave_before(self._occupancy.next_use(run.unit, run.end_h, run), run)
            self._fill_after_downtime(run)
        for unit in self._plant.line_of:
            if use := self._occupancy.next_use(unit, 0.0, None):
                self._order(self._opening_vacated(unit, use), self._begins(use))
        steps = (s for s in self._timeline.transitions if 0 < s.needed_h < NEEDS_CLEAN)
        self.changeovers = [work for step in steps for work in self._change_over(step)]
        """Those that draw a crew."""

    def _begins(self, work: Activity) -> list[Linear]:
        makers = (maker for maker in self._pourers.get(id(work), ()) if maker.unit != work.unit)
        starts = (0.0 if maker.started else self._draft.start(maker) for maker in makers)
        return [self._draft.start(work), *starts]

    def _vacated(self, run: Activity, use: Activity | None) -> list[Linear]:
        """The moments that all come before its unit is empty and washed."""
        is_in_place = use and self._occupancy.takes_in_place(use, run.task)
        wash_h = 0.0 if is_in_place else self._timeline.mode(run).wash_h
        takes = (t for lot in self._held.get(id(run), ()) if lot.unit for t in lot.takes)
        return [x + wash_h for x in (self._draft.end(run), *map(self._draft.until, takes))]

    def _opening_vacated(self, unit: str, use: Activity) -> list[Linear]:
        problem, lots = self._draft.problem, self._held.get(unit, ())
        moments: list[Linear] = (
            [problem.units_ready_h[unit]] if unit in problem.units_ready_h else []
        )
        wash_h = problem.opening_wash_h(unit)
        for take in (take for lot in lots for take in lot.takes):
            moments.append(self._draft.until(take) + (0.0 if take.target is use else wash_h))
        return moments

    def _order(self, firsts: list[Linear], seconds: list[Linear], gap_h: float = 0.0) -> None:
        for first in firsts:
            for second in seconds:
                not_after(self._model, first + gap_h, second)

    def _leave_before(self, use: Activity | None, run: Activity) -> None:
        if use:
            self._order(self._vacated(run, use), self._begins(use))

    def _fill_after_downtime(self, run: Activity) -> None:
        if id(run) not in self._pourers:
            return
        stops = (*self._timeline.stops, *self._timeline.cleans)
        for stop in (s for s in stops if s.end_h <= run.start_h + TIME_TOLERANCE_H):
            if stop.takes_up(self._plant, run.unit):
                self._order([self._draft.end(stop)], self._begins(run))

    def _change_over(self, step: Transition) -> Iterator[Movable]:
        before, after = step.before, step.after
        frees: list[Linear] = [self._draft.end(before) if before else step.free_from_h]
        if before is None:
            frees += self._opening_vacated(after.unit, after) * self._waits_at_opening(after.unit)
        elif self._plant.changes_over_empty(
            self._plant.task[before.task], self._timeline.mode(before)
        ):
            frees = self._vacated(before, after)
        hours = self._draft.problem.open_hours(after.unit)
        if not (step.crew or hours.closed):
            self._order(frees, self._begins(after), step.needed_h)
            return
        free_h = vessels_of(self._timeline).may_change_from_h(step)
        start_h = step.row.start_h if step.row else hours.next_open_h(free_h)
        job = Job(
            Kind.CHANGEOVER, after.task, after.unit, step.needed_h, crew=step.crew, open_hours=hours
        )
        placed = Placement(job, start_h, hours.end_after(start_h, step.needed_h), 0.0)
        work = Movable(placed, self._model.variable(0.0 if step.crew else -inf), NOTHING)
        keep_to_shifts(self._model, work)
        self._order(frees, [work.start])
        self._order([work.end], self._begins(after))
        yield from [work] if step.crew else ()

    def _waits_at_opening(self, unit: str) -> bool:
        problem = self._draft.problem
        return bool(
            problem.opening_wash_h(unit) or self._plant.drained or unit in problem.units_ready_h
        )
