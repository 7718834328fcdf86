"""When units are taken up beyond their runs: being filled, holding a batch, and being washed."""

from bisect import bisect_left
from collections import defaultdict
from functools import cache, cached_property
from math import inf
from typing import NamedTuple

from batchline.plant.activity import TIME_TOLERANCE_H, Activity, Kind
from batchline.plant.model import NEEDS_CLEAN, Mode, Storage
from batchline.verifier.lots import Lot, Take
from batchline.verifier.remainders import remembered
from batchline.verifier.timeline import Timeline, Transition


class Need(NamedTuple):
    """When a unit must be empty, and the work that it is wanted for."""

    by_h: float = inf
    work: Activity | None = None


class Occupancy:
    def __init__(self, timeline: Timeline) -> None:
        self._timeline, self._problem, self._plant = timeline, timeline.problem, timeline.plant
        self._uses = cache(self._uses_of)

    def begins_h(self, work: Activity) -> float:
        """A unit that is filled throughout is taken up before its own run starts."""
        return self._filled_from.get(id(work), work.start_h) if self._plant.poured else work.start_h

    def need_after(self, run: Activity, made_h: float) -> Need:
        """Of a run's unit, once the run has ended or released an output."""
        plant, task = self._plant, self._plant.task[run.task]
        mode, use = self._timeline.mode(run), self.next_use(run.unit, made_h, run)
        if use and use.kind is Kind.RUN and self.takes_in_place(use, run.task):
            return Need(use.start_h, use)
        step = self._steps_from.get(id(run)) if plant.changes_over_empty(task, mode) else None
        return self._need(use, step, mode.wash_h)

    def opening_need(self, unit: str, material: str = "") -> Need:
        """Of a unit that at the opening holds this material, or else is being washed."""
        plant, use = self._plant, self.next_use(unit, self._problem.opening.now_h, None)
        maker = self._problem.last_maker(unit, material)
        mode = (maker and maker.mode_on(unit)) or Mode(unit)
        if maker and material and use and self.takes_in_place(use, maker.name):
            return Need(use.start_h, use)
        waits = maker is None or plant.changes_over_empty(maker, mode)
        step = self._steps_from.get(plant.line_of[unit]) if waits else None
        return self._need(use, step, mode.wash_h if material else 0.0)

    def _need(self, use: Activity | None, step: Transition | None, wash_h: float) -> Need:
        need = Need(self.begins_h(use), use) if use else Need()
        if step and (change_h := self._latest_change_h(step)) < need.by_h:
            need = Need(change_h, step.after)
        return need._replace(by_h=need.by_h - wash_h)

    def _latest_change_h(self, step: Transition) -> float:
        if step.row:
            return step.row.start_h
        hours = self._problem.open_hours(step.after.unit)
        return hours.start_before(self.begins_h(step.after), step.needed_h)

    def takes_in_place(self, use: Activity, maker: str) -> bool:
        plant = self._plant
        made = {flow.material for flow in plant.task[maker].outputs}
        return use.kind is Kind.RUN and any(
            flow.material in made and plant.material[flow.material].storage is Storage.IN_UNIT
            for flow in plant.task[use.task].inputs
        )

    def next_use(self, unit: str, from_h: float, maker: Activity | None) -> Activity | None:
        uses = self._uses(unit)
        first = bisect_left(uses, from_h - TIME_TOLERANCE_H, key=lambda use: use.start_h)
        return next((use for use in uses[first : first + 2] if use is not maker), None)

    def _uses_of(self, unit: str) -> list[Activity]:
        timeline = self._timeline
        runs = timeline.runs_by_line.get(self._plant.line_of[unit], ())
        work = (*runs, *timeline.cleans, *timeline.maintenance)
        uses = (use for use in work if not use.started and use.takes_up(self._plant, unit))
        return sorted(uses, key=lambda use: use.start_h)

    @cached_property
    def _steps_from(self) -> dict[int | str, Transition]:
        """By the run before, or by the line for the first."""
        steps = (s for s in self._timeline.transitions if 0 < s.needed_h < NEEDS_CLEAN)
        return {id(step.before) if step.before else step.line: step for step in steps}

    @cached_property
    def poured(self) -> dict[str, tuple[list[Lot], list[Take]]]:
        """Of each material that flows into its taker's unit, with the two matched."""
        return {name: self._pour(name) for name in self._plant.poured}

    def _pour(self, name: str) -> tuple[list[Lot], list[Take]]:
        """Among runs that meet at one instant, the longest fill goes to the unit free longest."""
        lots, takes = self._timeline.lots_and_takes(name)
        meeting = defaultdict(list)
        for take in sorted(takes, key=self._free_since_h):
            meeting[round(take.from_h)].append(take)
        for is_exact in (True, False):
            for lot in sorted(lots, key=lambda lot: lot.run.start_h if lot.run else inf):
                for take in (t for n in (-1, 0, 1) for t in meeting[round(lot.time_h) + n]):
                    is_alike = abs(take.left - lot.left) <= 1e-6 * lot.quantity
                    if lot.suits(take) and (is_alike or not is_exact):
                        lot.give(take, max(0.0, min(lot.left, take.left)))
        return lots, takes

    def _free_since_h(self, take: Take) -> float:
        uses = self._uses(take.target.unit) if isinstance(take.target, Activity) else []
        count = bisect_left(uses, take.from_h - TIME_TOLERANCE_H, key=lambda use: use.start_h)
        return uses[count - 1].end_h if count else -inf

    @cached_property
    def _filled_from(self) -> dict[int, float]:
        begins_h, now_h = dict[int, float](), self._problem.opening.now_h
        for name, (lots, _) in self.poured.items():
            tolerance = self._timeline.ledger.tolerance(name)
            for lot in lots:
                maker = lot.run
                if maker is None or not self._plant.pours(self._plant.task[maker.task], name):
                    continue
                for run in (
                    take.target for take, amount in lot.takes.items() if amount > tolerance
                ):
                    if isinstance(run, Activity) and run.unit != maker.unit:
                        from_h = max(maker.start_h, now_h)
                        begins_h[id(run)] = min(from_h, begins_h.get(id(run), run.start_h))
        return begins_h


@remembered
def occupancy_of(timeline: Timeline) -> Occupancy:
    return Occupancy(timeline)
