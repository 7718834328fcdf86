"""The discrete-time model M_D of section 3.1, over a chosen set of slots."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, Kind
from batchline.plant.orders import Order
from batchline.scheduling.branching import HurriedModel
from batchline.scheduling.prepare.network.jobs import EPSILON, Job, Placement
from batchline.scheduling.prepare.network.moments import SAME_POINT_H, distinct, point_at
from batchline.scheduling.prepare.network.network import Interval, Network
from batchline.scheduling.thesis.frame import ONE, Batches, Frame, Series, Track, gathered, summed
from batchline.scheduling.thesis.grid.changeovers import add_changeovers
from batchline.scheduling.thesis.grid.movement import movement_from_hint
from batchline.scheduling.thesis.line_rules import add_line_rules
from batchline.scheduling.thesis.material_rules import add_material_rules
from batchline.solver.budget import Budget
from batchline.solver.linear import NOTHING, Expression, Linear, Variable, total
from batchline.solver.mip import Outcome

_LONGEST_PERIOD = 12
"""In steps. Rows for longer runs slow the solver down more than they tighten the model."""


class GridModel(Frame):
    """Its points are only the times at which something can happen."""

    def __init__(
        self, network: Network, slots: Iterable[Placement], budget: Budget, cut_off_h: float = inf
    ) -> None:
        by_job: dict[Job, list[Placement]] = {job: [] for job in network.jobs}
        for slot in slots:
            by_job[slot.job].append(slot)
        self.times = _times(network, (slot for own in by_job.values() for slot in own))
        super().__init__(network, len(self.times) - 1, HurriedModel(budget))
        self.cut_off = self._point(cut_off_h) if cut_off_h < inf else inf
        self.used: dict[Placement, Variable] = {}
        self._size: dict[Placement, Expression] = {}
        self.tracks = [self._track(job, own) for job, own in by_job.items() if own or job.required]
        self.choices = list(self.used.values())
        add_line_rules(self)
        for line in network.runs_by_line:
            add_changeovers(self, self.times, line)
        for interval in network.intervals:
            self._within_interval(interval)
        self.goals = add_material_rules(self)
        self.model.finish_building()

    def moment(self, time_h: float) -> Series:
        return {self._point(time_h): ONE}

    def departure(self, order: Order, arrivals: Iterable[int]) -> tuple[Series, Linear]:
        """When due, or else when more of its material arrives."""
        due = self._point(order.due_h)
        points = [due, *(point for point in arrivals if point > due)]
        leaves = {point: self.model.binary() for point in points}
        return leaves, total(leaves[p] * max(0.0, self.times[p] - order.due_h) for p in points)

    def makespan(self) -> Linear:
        """(3.16), summed: the plant stays open through each step until its last run is over."""
        model, fixed_h = self.model, self.network.fixed_makespan_h
        lines = [
            summed(t.running for t in self.runs_on(line)) for line in self.network.runs_by_line
        ]
        last = max((point for running in lines for point in running), default=-1)
        steps: list[Linear] = [fixed_h]
        before = ONE
        for point, (from_h, to_h) in enumerate(pairwise(self.times[: last + 2])):
            if to_h <= fixed_h + TIME_TOLERANCE_H:
                continue
            still_open = model.binary()
            model.add(still_open <= before)
            for running in lines:
                model.add(running.get(point, NOTHING) <= still_open)
            steps.append(still_open * (to_h - max(from_h, fixed_h)))
            before = still_open
        return total(steps)

    def movement(self) -> Linear:
        return movement_from_hint(self, self.times)

    def chosen_slots(self, outcome: Outcome) -> list[Placement]:
        return [slot for slot, used in self.used.items() if outcome.chosen(used)]

    def placements(self, outcome: Outcome) -> list[Placement]:
        return [
            Placement(s.job, s.start_h, s.end_h, outcome.value(self._size[s]), s.releases)
            for s in self.chosen_slots(outcome)
        ]

    def _track(self, job: Job, slots: list[Placement]) -> Track:
        """(3.2) for each slot."""
        model, used, size = self.model, self.used, self._size
        for slot in slots:
            used[slot] = model.binary()
            if slot.size - job.min_size <= EPSILON:
                size[slot] = used[slot] * slot.size
                continue
            size[slot] = model.variable(0.0, slot.size)
            model.add(size[slot] <= used[slot] * slot.size)
            if job.min_size:
                model.add(size[slot] >= used[slot] * job.min_size)
        spans = [(used[s], size[s], self._point(s.start_h), self._point(s.end_h)) for s in slots]
        starts = gathered((first, on) for on, _, first, _ in spans)
        released: dict[float | None, Series] = {
            after_h: gathered((self._point(s.releases[after_h]), size[s]) for s in slots)
            for after_h in job.early_releases
        }
        released[None] = gathered((end, batch) for _, batch, _, end in spans)
        drawing = spans if job.utility_uses else []
        batches = Batches(
            job,
            starts,
            loaded=gathered((first, batch) for _, batch, first, _ in spans),
            carried=gathered((p, batch) for _, batch, a, b in drawing for p in range(a, b)),
            released=released,
        )
        running = gathered((p, on) for on, _, first, end in spans for p in range(first, end))
        return Track((batches,), starts, running, gathered((end, on) for on, _, _, end in spans))

    def _within_interval(self, interval: Interval) -> None:
        """(3.6), asked only of times at which something runs.

        A stop must end shortly before each step that a line works. Runs that all cover a longer
        period exclude each other too, and leave the stop less room, which tightens the model.
        """
        resets = summed(track.ends for track in self.tracks if interval.is_reset_by(track.job))
        reach_h = interval.every_h + TIME_TOLERANCE_H
        for line in self.network.runs_by_line:
            covering: defaultdict[int, list[tuple[int, Variable]]] = defaultdict(list)
            periods = set()
            for slot, used in self.used.items():
                if slot.job.line == line and interval.limits(slot.job):
                    first, end = self._point(slot.start_h), self._point(slot.end_h)
                    periods.add((first, end if end - first <= _LONGEST_PERIOD else first + 1))
                    for point in range(first, end):
                        covering[point].append((end, used))
                        periods.add((point, point + 1))
            for first, end in sorted(periods):
                if self.times[end] > interval.last_end_h + reach_h:
                    recent = range(bisect_left(self.times, self.times[end] - reach_h), first + 1)
                    running = total(used for last, used in covering[first] if last >= end)
                    self.model.add(running <= total(resets.get(p, 0.0) for p in recent))

    def _point(self, time_h: float) -> int:
        return point_at(self.times, time_h)


def _times(network: Network, slots: Iterable[Placement]) -> list[float]:
    times = {time_h for s in slots for time_h in (s.start_h, s.end_h, *s.releases.values())}
    later = (time_h for time_h in times.union(_given_times(network)) if time_h > 0)
    return distinct([0.0, *later], SAME_POINT_H)


def _given_times(network: Network) -> Iterator[float]:
    problem = network.problem
    yield from (arrival.at_h for queue in network.arrivals.values() for arrival in queue)
    yield from (run.end_h for run in network.runs_in_progress)
    yield from (order.due_h for order in problem.orders if order.due_h < inf)
    yield from (work.start_h for work in problem.hint if work.kind is Kind.RUN)
