"""The global event point models M_C and M_S of sections 3.2 and 3.3.

They differ only in what starts at a point: one job, or a campaign of a family's jobs.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf

from batchline.plant.activity import Activity
from batchline.plant.orders import Order
from batchline.scheduling.branching import HurriedModel
from batchline.scheduling.prepare.network.jobs import EPSILON, Job, Placement
from batchline.scheduling.prepare.network.network import Network
from batchline.scheduling.thesis.frame import ONE, Batches, Frame, Series, Track
from batchline.scheduling.thesis.line_rules import add_line_rules
from batchline.scheduling.thesis.material_rules import add_material_rules
from batchline.scheduling.thesis.points.campaigns import Campaign, runs_in_single_file
from batchline.scheduling.thesis.points.timing import Clock, Timed, add_timing_rules
from batchline.solver.budget import Budget
from batchline.solver.linear import NOTHING, Expression, Linear, Variable, total
from batchline.solver.mip import Outcome

Decision = tuple[str, Job, float | None, int]
"""Names a binary in the same way whatever the number of points."""


@dataclass(frozen=True)
class _Stage:
    """From a start to an end, or to an early release."""

    pending: Series
    done: Series
    done_h: Series


class EventModel(Frame):
    def __init__(
        self, network: Network, campaigns: Sequence[Campaign], point_count: int, budget: Budget
    ) -> None:
        super().__init__(network, point_count - 1, HurriedModel(budget))
        self.decisions: dict[Decision, Variable] = {}
        self._span_h = network.span_h
        self._single_file = runs_in_single_file(network)
        self._times: list[Expression] = [NOTHING]
        self._moments: dict[float, Series] = {0.0: {0: ONE}}
        self._releases: dict[tuple[Job, float], Series] = {}
        self._after_downtime: dict[Activity, Series] = {}
        self._order_points()
        self._timed = [self._place(campaign) for campaign in campaigns]
        self.tracks = [timed.track for timed in self._timed]
        self._end = self.model.variable(network.fixed_makespan_h, self._span_h)
        add_line_rules(self)
        add_timing_rules(self, Clock(self._times, self._end, self._single_file), self._timed)
        self.goals = add_material_rules(self)
        self.model.finish_building()

    def moment(self, time_h: float) -> Series:
        """(B.0.1)-(B.0.4). In single file, a receipt may count from the end of the run it meets."""
        if time_h not in self._moments:
            self._moments[time_h] = here = {point: self.model.binary() for point in self.points[1:]}
            self.model.add(total(here.values()).equals(1.0))
            for point in here:
                self._only_within(total(here[p] for p in here if p <= point), point, time_h, inf)
                if not self._single_file:
                    waiting = total(here[p] for p in here if p >= point)
                    self._only_within(waiting, point, 0.0, time_h)
        return self._moments[time_h]

    def departure(self, order: Order, arrivals: Iterable[int]) -> tuple[Series, Linear]:
        """At any point, or after the last. Leaving early matters only where it frees a tank."""
        model, late_h = self.model, self.model.variable()
        leaves = {point: model.binary() for point in range(self.last_point + 2)}
        for point in self.points:
            waiting = total(leaves[p] for p in leaves if p >= point)
            most_h = max(0.0, self._span_h - order.due_h)
            model.add(late_h >= self._times[point] - order.due_h - (1.0 - waiting) * most_h)
            if self.network.stock_limits[order.material][1] < inf:
                self._only_within(leaves[point], point, order.due_h, inf)
        return leaves, late_h

    def makespan(self) -> Linear:
        return self._end

    def movement(self) -> Linear:
        """Left to the re-timing: matching runs to the hint would need a binary for each pair."""
        return 0.0

    def placements(self, outcome: Outcome) -> list[Placement]:
        return [
            placement
            for timed in self._timed
            for point, start in timed.track.starts.items()
            if outcome.chosen(start)
            for placement in self._placed(timed, point, outcome)
        ]

    def _placed(self, timed: Timed, point: int, outcome: Outcome) -> Iterator[Placement]:
        def next_h(series: Series) -> float:
            later = (p for p, done in series.items() if p > point and outcome.chosen(done))
            return outcome.value(self._times[next(later)])

        start_h = outcome.value(self._times[point])
        for batches in timed.track.batches:
            if not outcome.chosen(batches.starts[point]):
                continue
            job, size = batches.job, outcome.value(batches.loaded[point])
            if len(timed.track.batches) == 1:
                releases = {h: next_h(self._releases[job, h]) for h in job.early_releases}
                yield Placement(job, start_h, next_h(timed.track.ends), size, releases)
            else:
                yield Placement(job, start_h, start_h + job.duration_h(size), size)
                start_h += job.duration_h(size) + timed.campaign.pause_h

    def _order_points(self) -> None:
        """(3.18)-(3.20), (3.76)-(3.78). The last point may come before the horizon."""
        self._times += [self.model.variable(0.0, self._span_h) for _ in range(self.last_point)]
        for earlier, later in pairwise(self._times):
            self.model.add(earlier <= later)

    def _place(self, campaign: Campaign) -> Timed:
        lead, slots = campaign.jobs[0], self.points[:-1]
        starts = {point: self._choice("campaign", lead, point) for point in slots}
        members = {job: self._members(campaign, job, starts) for job in campaign.jobs}
        loaded = {job: self._sizes(job, members[job]) for job in campaign.jobs}
        if len(campaign.jobs) > 1:
            for point in slots:
                self.model.add(starts[point] <= total(own[point] for own in members.values()))
        length = {p: campaign.length_h(p, starts, members, loaded) for p in slots}
        stage = self._stage(lead, None, starts, length, campaign.ends_on_a_point)
        batches = tuple(self._batches(job, members[job], loaded[job], stage) for job in members)
        finished = {
            job: self._carry(own, 1.0, stage)[1] if own is not starts else stage.done
            for job, own in members.items()
        }
        unloaded = {each.job: each.released[None] for each in batches}
        length_done = {p: campaign.length_h(p, stage.done, finished, unloaded) for p in stage.done}
        for job in campaign.jobs:
            self._keep_to_window(job, starts, stage.done_h)
        track = Track(batches, starts, stage.pending, stage.done)
        return Timed(campaign, track, length, length_done, stage.done_h)

    def _choice(self, what: str, job: Job, point: int) -> Variable:
        self.choices.append(self.model.binary())
        self.decisions[what, job, None, point] = self.choices[-1]
        return self.choices[-1]

    def _members(self, campaign: Campaign, job: Job, starts: Series) -> Series:
        """(3.83)."""
        if len(campaign.jobs) == 1:
            return starts
        own = {point: self._choice("member", job, point) for point in starts}
        for point in starts:
            self.model.add(own[point] <= starts[point])
        return own

    def _sizes(self, job: Job, starts: Series) -> Series:
        """(3.33), (3.93)."""
        if job.max_size - job.min_size <= EPSILON:
            return {point: start * job.max_size for point, start in starts.items()}
        sizes = {point: self.model.variable(0.0, job.max_size) for point in starts}
        for point, size in sizes.items():
            self.model.add(size <= starts[point] * job.max_size)
            if job.min_size:
                self.model.add(size >= starts[point] * job.min_size)
        return sizes

    def _stage(
        self, job: Job, after_h: float | None, starts: Series, length: Series, on_a_point: bool
    ) -> _Stage:
        """(3.21)-(3.24), (3.26)-(3.32), (3.79)-(3.82), (3.87)-(3.92), and (3.73), (3.127)."""
        model, times, far_h = self.model, self._times, self._span_h
        pending: dict[int, Expression] = {}
        done: dict[int, Expression] = {}
        done_h: dict[int, Expression] = {}
        for point, start in starts.items():
            if self._single_file:
                pending[point] = done[point + 1] = start
            else:
                done[point + 1] = self.decisions["done", job, after_h, point + 1] = model.binary()
                pending[point] = model.variable(0.0, 1.0)
                still = pending.get(point - 1, NOTHING) - done.get(point, NOTHING)
                model.add(pending[point].equals(still + start))
                model.add(done[point + 1] <= pending[point])
            done_h[point] = model.variable(0.0, min(job.deadline_h, far_h))
            before_h, end_h = done_h.get(point - 1, NOTHING), times[point] + length[point]
            model.add(done_h[point] >= end_h - (1.0 - start) * far_h)
            model.add(done_h[point] - before_h >= length[point])
            model.add(done_h[point] <= times[point + 1] + (1.0 - done[point + 1]) * far_h)
            if on_a_point:
                model.add(done_h[point] <= end_h + (1.0 - start) * far_h)
                model.add(done_h[point] - before_h <= start * far_h)
                model.add(done_h[point] >= times[point + 1] - (1.0 - done[point + 1]) * far_h)
        model.add(total(starts.values()).equals(total(done.values())))
        return _Stage(pending, done, done_h)

    def _batches(self, job: Job, starts: Series, loaded: Series, stage: _Stage) -> Batches:
        carried, unloaded = self._carry(loaded, job.max_size, stage)
        released: dict[float | None, Series] = {None: unloaded}
        for after_h in job.early_releases:
            length = {point: start * after_h for point, start in starts.items()}
            early = self._stage(job, after_h, starts, length, on_a_point=True)
            for point, pending in early.pending.items():
                self.model.add(pending <= stage.pending[point])
            self._releases[job, after_h] = early.done
            released[after_h] = self._carry(loaded, job.max_size, early)[1]
        return Batches(job, starts, loaded, carried, released)

    def _carry(self, loaded: Series, most: float, stage: _Stage) -> tuple[Series, Series]:
        """(3.34)-(3.37), (3.94)-(3.97): what is loaded stays until the stage is done."""
        if self._single_file or not most:
            return loaded, {point + 1: amount for point, amount in loaded.items()}
        model, kept = self.model, NOTHING
        carried, unloaded = {}, {}
        for point, amount in loaded.items():
            done = stage.done[point + 1]
            carried[point] = kept + amount
            kept, unloaded[point + 1] = model.variable(0.0, most), model.variable(0.0, most)
            model.add(carried[point].equals(kept + unloaded[point + 1]))
            model.add(unloaded[point + 1] <= done * most)
            model.add(kept <= (stage.pending[point] - done) * most)
        return carried, unloaded

    def _keep_to_window(self, job: Job, starts: Series, done_h: Series) -> None:
        """(D.0.1)-(D.0.8) for maintenance and pinned work. Downtime needs no point of its own."""
        for point, start in starts.items():
            self._only_within(start, point, job.earliest_h, job.latest_h)
            for stop in self.network.downtime_of(job):
                excused = self._after(stop)[point] + (1.0 - start)
                self.model.add(done_h[point] <= excused * self._span_h + stop.start_h)

    def _after(self, stop: Activity) -> Series:
        if stop not in self._after_downtime:
            self._after_downtime[stop] = {point: self.model.binary() for point in self.points}
            for point, after in self._after_downtime[stop].items():
                self._only_within(after, point, stop.end_h, inf)
        return self._after_downtime[stop]

    def _only_within(self, chosen: Expression, point: int, from_h: float, to_h: float) -> None:
        if from_h > 0:
            self.model.add(self._times[point] >= chosen * from_h)
        if to_h < self._span_h:
            self.model.add(self._times[point] <= (1.0 - chosen) * (self._span_h - to_h) + to_h)
