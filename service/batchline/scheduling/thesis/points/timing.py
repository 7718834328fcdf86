"""Changeovers, intervals between stops, and the tightening constraints, on event points."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf

from batchline.plant.activity import Kind
from batchline.plant.model import NEEDS_CLEAN
from batchline.plant.schedule_problem import Objective
from batchline.scheduling.prepare.network.jobs import changeover_h
from batchline.scheduling.prepare.network.network import Interval, Network
from batchline.scheduling.thesis.frame import ONE, Frame, Series, Track, summed
from batchline.scheduling.thesis.points.campaigns import Campaign
from batchline.solver.linear import NOTHING, Expression, Linear, total

_NO_ROOM_H = 0.01


@dataclass(frozen=True)
class Clock:
    times: Sequence[Expression]
    makespan: Expression
    single_file: bool


@dataclass(frozen=True, eq=False)
class Timed:
    campaign: Campaign
    track: Track
    length: Series
    """Hours of the campaign that starts at each point."""
    length_done: Series
    """Hours of the campaign that is over at each point."""
    done_h: Series
    """The end of the latest campaign started by each point."""


def add_timing_rules(frame: Frame, clock: Clock, work: Sequence[Timed]) -> None:
    network, model = frame.network, frame.model
    cleans = [timed for timed in work if timed.track.job.kind is Kind.CLEAN]
    for line in network.runs_by_line:
        runs = [timed for timed in work if timed.track.job.line == line]
        pauses = _Changeovers(frame, clock, runs).pauses()
        _tighten(frame, clock, [*runs, *cleans], pauses)
        if network.problem.objective is Objective.MAKESPAN:
            before_end = [*runs, *(timed for timed in cleans if not timed.track.job.pin)]
            busy = summed([pauses, *(timed.length for timed in before_end)])
            model.add(total(busy.values()) <= clock.makespan)
            for timed in runs:
                model.add(timed.done_h[frame.last_point - 1] <= clock.makespan)
    stops = [timed for timed in work if timed.track.job.kind is Kind.MAINTENANCE]
    for unit in sorted({timed.track.job.unit for timed in stops}):
        users = [t for t in work if t.track.uses(unit) and t.track.job.kind is not Kind.CLEAN]
        _tighten(frame, clock, users, {})
    for interval in network.intervals:
        _within_interval(frame, clock, interval, work)
    if clock.single_file:
        _idle_points_last(frame)
        _leading_pins_first(frame)


def _tighten(frame: Frame, clock: Clock, work: Sequence[Timed], pauses: Series) -> None:
    """(3.47)-(3.49), (3.107)-(3.109): a line's work fits on both sides of each point."""
    begun = summed(timed.length for timed in work)
    done = summed(timed.length_done for timed in work)
    for point, time_h in enumerate(clock.times):
        to_come = [h for p, h in begun.items() if p >= point]
        to_come += [h for p, h in pauses.items() if p > point]
        past = [h for series in (done, pauses) for p, h in series.items() if p <= point]
        frame.model.add(total(to_come) <= clock.times[-1] - time_h)
        frame.model.add(total(past) <= time_h)


def _idle_points_last(frame: Frame) -> None:
    """Where the idle points are makes no difference, except that the first is at hour zero."""
    starts = list(summed(track.starts for track in frame.tracks).values())
    problem = frame.network.problem
    timed = (problem.fixed, problem.downtime, problem.maintenance, problem.receipts)
    may_wait = any(timed) or problem.opening.last_runs
    if not any(frame.network.stock_limits[name][1] < inf for name in problem.plant.makers):
        for earlier, later in pairwise(starts[1:] if may_wait else starts):
            frame.model.add(later <= earlier)


def _leading_pins_first(frame: Frame) -> None:
    """Pinned work that follows on from hour zero, with only its changeovers between."""
    pins = sorted((t for t in frame.tracks if t.job.pin), key=lambda track: track.job.latest_h)
    free_h, before = 0.0, None
    for point, track in zip(frame.points[:-1], pins, strict=False):
        pause_h = changeover_h(frame.network.plant, before, track.job) if before else 0.0
        if abs(track.job.latest_h - free_h - pause_h) > _NO_ROOM_H:
            return
        frame.model.add(track.starts[point] >= 1.0)
        free_h, before = track.job.latest_h + track.job.fixed_h, track.job


def _within_interval(frame: Frame, clock: Clock, interval: Interval, work: Sequence[Timed]) -> None:
    """(3.50)-(3.58) and (D.0.9)-(D.0.17) with the number of stops left free."""
    model, network = frame.model, frame.network
    resets = [timed for timed in work if interval.is_reset_by(timed.track.job)]
    limited = [t for t in work if any(interval.limits(job) for job in t.campaign.jobs)]
    started, length = summed(t.track.starts for t in resets), summed(t.length for t in resets)
    far_h = network.span_h + max(0.0, -interval.last_end_h)
    last_end_h: Linear = interval.last_end_h
    for point in frame.points[:-1]:
        if point in started:
            before_h, last_end_h = last_end_h, model.variable(interval.last_end_h, network.span_h)
            model.add(last_end_h <= before_h + started[point] * far_h)
            idle = 1.0 - started[point]
            model.add(last_end_h <= clock.times[point] + length[point] + idle * far_h)
        for timed in limited:
            excused_h = (1.0 - timed.track.starts[point]) * far_h
            model.add(timed.done_h[point] <= excused_h + last_end_h + interval.every_h)
    left_h = max(0.0, interval.last_end_h + interval.every_h)
    for line in network.runs_by_line:
        busy = summed(timed.length for timed in limited if timed.track.job.line == line)
        model.add(total(busy.values()) <= total(started.values()) * interval.every_h + left_h)


class _Changeovers:
    """(3.44)-(3.46), (3.104)-(3.106). A line stays set up for its last run across idle points."""

    _CLEAN, _OPENING = "clean", "opening"

    def __init__(self, frame: Frame, clock: Clock, runs: Sequence[Timed]) -> None:
        self._frame = frame
        self._clock = clock
        self._runs = runs
        network = frame.network
        self._last_run = network.last_runs.get(runs[0].track.job.line)
        self._hours: dict[Timed | str, dict[Timed, float]] = {
            before: {after: _pause_h(network, before.campaign, after.campaign) for after in runs}
            for before in runs
        }
        self._hours[self._CLEAN] = dict.fromkeys(runs, 0.0)
        self._hours[self._OPENING] = {after: self._first_start_h(after) for after in runs}

    def pauses(self) -> Series:
        """The hours of changeover that end at each point."""
        if not any(hours for row in self._hours.values() for hours in row.values()):
            return {}
        set_up = {state: ONE if state == self._OPENING else NOTHING for state in self._hours}
        cleans = self._frame.clean_starts
        return {
            point: self._change_over(point, set_up, cleans.get(point, NOTHING))
            for point in self._frame.points[:-1]
        }

    def _change_over(
        self, point: int, set_up: dict[Timed | str, Expression], clean: Expression
    ) -> Expression:
        """Moves `set_up` on by one point."""
        model, far_h = self._frame.model, self._frame.network.span_h
        into: dict[Timed, list[Expression]] = {after: [] for after in self._runs}
        wiped, pauses = [], []
        for state, hours in self._hours.items():
            moves = {a: model.variable(0.0, 1.0) for a, h in hours.items() if h < NEEDS_CLEAN}
            for after, move in moves.items():
                into[after].append(move)
            wiped.append(model.variable(0.0, 1.0))
            pauses.append(total(move * hours[after] for after, move in moves.items()))
            moved, stays = total(moves.values()), model.variable(0.0, 1.0)
            model.add(set_up[state].equals(moved + wiped[-1] + stays))
            set_up[state] = stays
            if isinstance(state, Timed) and point:
                ready_h = state.done_h[point - 1] + pauses[-1]
                model.add(self._clock.times[point] >= ready_h - (1.0 - moved) * far_h)
        model.add(total(wiped).equals(clean))
        set_up[self._CLEAN] += clean
        for after, moves_in in into.items():
            model.add(total(moves_in).equals(after.track.starts[point]))
            set_up[after] += after.track.starts[point]
        pause_h = model.variable()
        model.add(pause_h.equals(total(pauses)))
        return pause_h

    def _first_start_h(self, after: Timed) -> float:
        """The opening changeover, counted from hour zero; (3.49) then enforces it."""
        if self._last_run is None:
            return 0.0
        pause_h = max(map(self._frame.network.opening_changeover_h, after.campaign.jobs))
        return max(0.0, self._last_run.end_h + pause_h)


def _pause_h(network: Network, before: Campaign, after: Campaign) -> float:
    return max(changeover_h(network.plant, a, b) for a in before.jobs for b in after.jobs)
