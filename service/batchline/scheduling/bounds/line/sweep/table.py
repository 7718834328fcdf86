"""The runs of a line as arrays. A *lot* is a run to be made, and an *option* one way to make it."""

from collections import Counter
from math import inf

import numpy as np

from batchline.plant.model import PLANT
from batchline.scheduling.bounds.line.arrays import Flags, Floats, Integers
from batchline.scheduling.bounds.line.line import NO_FAMILY, Line, Step
from batchline.scheduling.bounds.line.line_start import LineStart, start_of
from batchline.scheduling.bounds.line.sweep.jobs import Jobs
from batchline.scheduling.prepare.stops import certain_stops

_MOST_BITS = 62
_MOST_CAMPAIGNS = 16


def all_choices(line: Line) -> list[list[Step]] | None:
    """The options of each new run, or None if run sizes or limits leave more to choose."""
    if line.has_run_limits or any(demand.most_runs > 1 for demand in line.demands):
        return None
    return [
        [step for step in lot.choices if step.quantity >= lot.demand.quantity * (1 - 1e-9)]
        for lot in line.lots
        if lot.demand
    ]


def table_of(line: Line, new: list[list[Step]], horizon_h: float) -> "Table | None":
    """None if there are too many families, or a run's family is a choice."""
    line_start = start_of(line, in_full=True)
    lots = [*([pin] for pin in line.pins[line_start.pins :] if pin.family != NO_FAMILY), *new]
    alike = all(len({(s.family, s.together, s.quantity, s.takes) for s in o}) == 1 for o in lots)
    if not (alike and 0 < len(lots) <= _MOST_BITS):
        return None
    firsts = [options[0] for options in lots]
    few = len({_campaign_key(step) for step in firsts}) <= _MOST_CAMPAIGNS
    groups = {member.group for member in line.problem.plant.groups}
    if few and len(groups) <= _MOST_BITS:
        return Table(line, line_start, lots, horizon_h)
    return None


class Table:
    def __init__(
        self, line: Line, line_start: LineStart, lots: list[list[Step]], horizon_h: float
    ) -> None:
        self.line, self.line_start, self.lots, self.horizon_h = line, line_start, lots, horizon_h
        self.options = options = [step for lot in lots for step in lot]
        self.firsts = firsts = [lot[0] for lot in lots]
        self.bits: Integers = 1 << np.arange(len(lots), dtype=np.int64)
        self.lot = np.array([index for index, lot in enumerate(lots) for _ in lot])
        self.hours = np.array([step.hours for step in options])
        self.groups = np.array([step.groups for step in options], dtype=np.int64)
        self.pinned_h = np.array([s.pinned.start_h if s.pinned else inf for s in options])
        self.hint_h = np.array([np.nan if s.hint_h is None else s.hint_h for s in options])
        self.lot_hint_h = np.array([np.nan if s.hint_h is None else s.hint_h for s in firsts])
        self.least_h = np.array([min(step.hours for step in lot) for lot in lots])
        self.quantity = np.array([step.quantity for step in firsts])

        keys = list(dict.fromkeys(map(_campaign_key, firsts)))
        self.campaign = np.array([keys.index(_campaign_key(step)) for step in firsts])
        """Of each lot: the lots that have to follow one another share one."""
        self.members = np.array([self.bits[self.campaign == c].sum() for c in range(len(keys))])
        going_on = [
            self.bits[i]
            for i, s in enumerate(firsts)
            if s.together and s.family == line_start.family
        ]
        self.open_lots = np.append(self.members[self.campaign[self.lot]], np.int64(sum(going_on)))
        """After each option, and last after the line's start: the lots that must come next."""
        self.pause_h = np.array(
            [[line.changeover_h(before, after) for after in options] for before in options]
            + [[line_start.pause_h(line, after) for after in options]]
        )
        runs = Counter(task for lot in lots for task in {step.task for step in lot})
        self.repeats = np.array([any(runs[step.task] > 1 for step in lot) for lot in lots])
        kinds = [
            (self.campaign[i], s.task if runs[s.task] > 1 else "")
            for i, s in zip(self.lot, options, strict=True)
        ]
        self.kind = np.array([kinds.index(kind) for kind in kinds])
        """Options of one kind need the same changeovers to all that can follow."""
        self.after_lots = np.array([self._predecessors(index) for index in range(len(lots))])
        self.takes = np.zeros((len(lots), len(line.supplies)))
        for index, step in enumerate(firsts):
            for supply, amount in step.takes:
                self.takes[index, supply] = amount * step.quantity
        units = list(dict.fromkeys([PLANT, *(step.unit for step in options)]))
        self.unit = np.array([units.index(step.unit) for step in options])
        later = (pin for pin in line.pins[line_start.pins :] if pin.family == NO_FAMILY)
        self.pinned_cleans = {pin: pin.pinned for pin in later if pin.pinned}
        self.plant_stops = certain_stops(line.problem, PLANT)
        self.stops = [
            certain_stops(line.problem, unit, self.pinned_cleans.values()) for unit in units
        ]
        """When the plant cannot be cleaned, and then when each unit cannot run."""
        waits_h = [end_h for stops in self.stops for _, end_h in stops]
        waits_h += [supply.times_h[-1] for supply in line.supplies]
        self.jobs = Jobs(line, line_start, options)
        self.last_wait_h = max(
            [self.jobs.last_end_h, *waits_h, *self.pinned_h[self.pinned_h < inf]]
        )
        """From here on nothing holds a run up."""

    @property
    def breaks_a_family(self) -> bool:
        return any(step.together and step.family in self.line_start.closed for step in self.firsts)

    def contains(self, lots: Integers) -> Flags:
        """A row for each set of lots."""
        return (lots[:, None] & self.bits).astype(bool)

    def ready_h(self, taken: Floats, lots: Integers) -> Floats:
        """When each lot can start, if this much of every supply has gone before it."""
        ready_h = np.zeros(len(lots))
        for index, supply in enumerate(self.line.supplies):
            takes = self.takes[lots, index]
            arrival = np.searchsorted(supply.totals, taken[:, index] + takes - 1e-7)
            ready_h = np.maximum(
                ready_h, np.where(takes > 0, np.append(supply.times_h, inf)[arrival], 0)
            )
        return ready_h

    def _predecessors(self, index: int) -> np.int64:
        """Pins keep their order, and so do lots that could stand in for each other."""
        step = self.firsts[index]
        earlier = [
            bool(step.pinned and other.pinned)
            or (
                not (step.pinned or other.pinned or self.line.problem.hint)
                and (step.product, step.quantity) == (other.product, other.quantity)
            )
            for other in self.firsts[:index]
        ]
        return np.int64(self.bits[:index][np.array(earlier, dtype=bool)].sum())


def _campaign_key(step: Step) -> object:
    return step.family if step.together else step
