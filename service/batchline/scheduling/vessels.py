"""How runs take up their units beyond their own times, for those who read a schedule."""

from collections import defaultdict
from dataclasses import dataclass
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, Activity
from batchline.plant.model import Storage
from batchline.verifier.lots import Lot
from batchline.verifier.occupancy import occupancy_of
from batchline.verifier.remainders import remembered
from batchline.verifier.timeline import Timeline, Transition
from batchline.verifier.tracing import emptied_h, tracing_of


@dataclass(frozen=True)
class Stay:
    """A batch's time in a unit. A time is infinite if it never comes."""

    fill_h: float
    drain_h: float
    empty_h: float
    washed_h: float


class Vessels:
    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._lots = defaultdict[int | str, list[tuple[Lot, float]]](list)
        """With their tolerances: by run, or for what was held at the opening, by unit."""
        for material in (m for m in timeline.plant.materials if m.storage is Storage.IN_UNIT):
            for lot in tracing_of(timeline).unmixed(material.name).lots:
                key = id(lot.run) if lot.run else lot.unit
                self._lots[key].append((lot, timeline.ledger.tolerance(material.name)))

    def stay(self, run: Activity) -> Stay:
        lots = self._lots.get(id(run), ())
        empty_h = max([run.end_h, *(emptied_h(*each) for each in lots)])
        draws_h = (t.from_h for lot, least in lots for t, q in lot.takes.items() if q > least)
        washed_h = empty_h + self._timeline.mode(run).wash_h
        fill_h = occupancy_of(self._timeline).begins_h(run)
        return Stay(fill_h, min(draws_h, default=empty_h), empty_h, washed_h)

    def outlasts(self, run: Activity) -> bool:
        stay = self.stay(run)
        return max(run.start_h - stay.fill_h, stay.washed_h - run.end_h) > TIME_TOLERANCE_H

    def opening_washed_h(self, unit: str) -> float:
        """When the unit is rid of what it held, or was being drained of, at the opening."""
        problem, lots = self._timeline.problem, self._lots.get(unit, ())
        washed_h = (emptied_h(*each) + problem.opening_wash_h(unit) for each in lots)
        return max([problem.units_ready_h.get(unit, -inf), *washed_h])

    def may_change_from_h(self, step: Transition) -> float:
        """When the line is ready for a changeover, which it has time for before the next run."""
        timeline, run = self._timeline, step.before
        hours = timeline.problem.open_hours(step.after.unit)
        latest_h = hours.start_before(occupancy_of(timeline).begins_h(step.after), step.needed_h)
        free_h = step.free_from_h
        if run is None:
            free_h = max(free_h, self.opening_washed_h(step.after.unit))
        elif timeline.plant.changes_over_empty(timeline.plant.task[run.task], timeline.mode(run)):
            free_h = self.stay(run).washed_h
        return free_h if free_h <= latest_h + TIME_TOLERANCE_H else step.free_from_h


@remembered
def vessels_of(timeline: Timeline) -> Vessels:
    return Vessels(timeline)
