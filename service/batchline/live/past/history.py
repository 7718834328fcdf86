"""What a plant has done by now: what it reported, and otherwise what it was to do."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

from batchline.live.past.cleans import settle_cleans
from batchline.live.tracked import GRACE_H, Tracked, read_activity
from batchline.plant.activity import (
    QUANTITY_TOLERANCE,
    TIME_TOLERANCE_H,
    Activity,
    Kind,
    in_time_order,
)
from batchline.plant.model import Plant
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.v1.events_pb2 import STAGE_FINISHED, STAGE_STARTED
from batchline.v1.plant_state_pb2 import WorkReport
from batchline.verifier.ledger import Transfer, transfers_of

_PROVING_SHARE = 0.5
"""A run that has started with less of an input in the books proves that its maker is over."""
_DOUBTFUL_SHARE = 0.7
"""Of its usual length, in which a run can hardly have made everything."""


@dataclass(frozen=True)
class History:
    """Work is marked `started` only if it was in progress at the stored opening."""

    now_h: float
    finished: tuple[Activity, ...]
    running: tuple[Activity, ...]
    notes: tuple[str, ...] = ()
    cut_short: tuple[Activity, ...] = ()
    """Cleans that were begun, but do not count."""

    @property
    def begun(self) -> tuple[Activity, ...]:
        return self.finished + self.running

    @cached_property
    def ids(self) -> frozenset[str]:
        """Of all that is no longer to come."""
        return frozenset(work.id for work in (*self.begun, *self.cut_short))

    def until(self, time_h: float) -> "History":
        finished = tuple(work for work in self.finished if work.end_h <= time_h)
        running = tuple(work for work in self.begun if work.start_h < time_h < work.end_h)
        cut_short = tuple(clean for clean in self.cut_short if clean.end_h <= time_h)
        return History(time_h, finished, running, (), cut_short)


def transfers_made(problem: ScheduleProblem, history: History) -> Iterator[Transfer]:
    """All of a finished run's, and those that the verifier leaves out for one running."""
    for run in in_time_order(history.finished, Kind.RUN):
        yield from transfers_of(problem, run)
    for run in in_time_order(history.running, Kind.RUN):
        yield from (move for move in transfers_of(problem, run) if move.quantity < 0)
        for flow in problem.plant.task[run.task].outputs:
            released_h = inf if flow.after_h is None else run.start_h + flow.after_h
            counted_h = problem.opening.now_h if run.started else -inf
            if counted_h < released_h <= history.now_h:
                yield Transfer(flow.material, released_h, flow.fraction * run.quantity, run)


def are_exclusive(plant: Plant, first: Activity, second: Activity) -> bool:
    """Whether two activities cannot go on at once."""
    kinds = {first.kind, second.kind}
    if kinds == {Kind.RUN}:
        return plant.line_of[first.unit] == plant.line_of[second.unit]
    if kinds == {Kind.CLEAN}:
        return first.line == second.line
    if kinds == {Kind.CLEAN, Kind.MAINTENANCE}:
        return first.unit == second.unit
    if Kind.CLEAN in kinds:
        clean, run = (first, second) if first.kind is Kind.CLEAN else (second, first)
        return clean.takes_up(plant, run.unit)
    return not first.unit or not second.unit or first.unit == second.unit


def history_at(tracked: Tracked, now_h: float) -> History:
    replay = _Replay(tracked, now_h)
    reports = tracked.state.reports
    opening = {work.id: work for work in tracked.problem.fixed if work.started}
    known = {key: read_activity(tracked.clock, report.activity) for key, report in reports.items()}
    candidates = [
        _as_reported(tracked, work, reports[key]) if key in reports else work
        for key, work in (known | tracked.plan | opening).items()
    ]
    for work in sorted(candidates, key=lambda work: (work.start_h, work.end_h)):
        replay.consider(work)
    return replay.history()


def _as_reported(tracked: Tracked, planned: Activity, report: WorkReport) -> Activity:
    clock = tracked.clock
    size, good = _size_and_yield(tracked, planned, report)
    good_share = good / size if size else 1.0
    work = replace(planned, unit=report.activity.unit, quantity=size, good_share=good_share)
    hours, length_h = tracked.working_hours(work), _usual_length_h(tracked, work)
    end_h = clock.hours_or(report, "end_time", inf)
    unreported_start_h = (
        planned.start_h if planned.start_h < end_h else hours.start_before(end_h, length_h)
    )
    start_h = clock.hours_or(report, "start_time", unreported_start_h)
    if end_h == inf:
        end_h = clock.hours_or(report, "expected_end_time", hours.end_after(start_h, length_h))
    return replace(work, start_h=start_h, end_h=end_h)


def _size_and_yield(tracked: Tracked, planned: Activity, report: WorkReport) -> tuple[float, float]:
    made = report.made if report.HasField("made") else report.activity.quantity
    good = report.good if report.HasField("good") else made
    is_assumed = planned.start_h < min(
        tracked.reported_since_h(planned.kind, STAGE_STARTED),
        tracked.clock.hours_or(report, "end_time", inf) - GRACE_H,
    )
    has_started = report.HasField("start_time") or planned.started or is_assumed or good > 0
    return made or report.activity.quantity * has_started, good


def _usual_length_h(tracked: Tracked, work: Activity) -> float:
    plant, hours = tracked.problem.plant, tracked.working_hours(work)
    mode = plant.task[work.task].mode_on(work.unit) if work.kind is Kind.RUN else None
    if work.kind is Kind.CLEAN:
        return tracked.clean_h(work)
    return mode.duration_h(work.quantity) if mode else hours.between(work.start_h, work.end_h)


class _Replay:
    """Goes through the work in time order, and keeps what has begun."""

    def __init__(self, tracked: Tracked, now_h: float) -> None:
        self._tracked = tracked
        self._problem = tracked.problem
        self._plant = tracked.problem.plant
        self._now_h = now_h
        self._begun: dict[str, Activity] = {}
        self._under_way: dict[str, Activity] = {}
        """Work that later work may still overlap; its end is infinite while it is overdue."""
        self._missed_runs: list[Activity] = []
        self._notes: list[str] = []
        self._moves = defaultdict[str, dict[object, Transfer]](dict)
        for receipt in self._problem.usable_receipts:
            arrival = Transfer(receipt.material, receipt.at_h, receipt.quantity)
            self._moves[receipt.material][receipt] = arrival

    def consider(self, work: Activity) -> None:
        self._under_way = {
            key: other
            for key, other in self._under_way.items()
            if other.end_h > work.start_h + TIME_TOLERANCE_H
        }
        in_the_way = [o for o in self._under_way.values() if are_exclusive(self._plant, o, work)]
        if work.started or work.id in self._tracked.state.reports:
            for other in in_the_way:
                self._end_by(other, work.start_h)
            for name in list(self._lacking(work, _PROVING_SHARE)):
                self._end_maker(name, work.start_h)
        elif work.start_h >= self._now_h:
            return
        elif not self._is_assumed(work, in_the_way):
            if work.kind is Kind.RUN:
                self._missed_runs.append(work)
            return
        self._begin(work)

    def history(self) -> History:
        finished: list[Activity] = []
        running: list[Activity] = []
        cut_short = tuple(settle_cleans(self._tracked, self._begun))
        for key, work in self._begun.items():
            if work.end_h == inf:
                running.append(replace(work, end_h=self._now_h))
                self._notes.append(f"{key} is not reported finished; it is taken to end now")
            else:
                (finished if work.end_h <= self._now_h else running).append(work)
        return History(self._now_h, tuple(finished), tuple(running), tuple(self._notes), cut_short)

    def _is_assumed(self, work: Activity, in_the_way: list[Activity]) -> bool:
        """Whether to take it that unreported work began as planned."""
        since_h = self._tracked.reported_since_h(work.kind, STAGE_STARTED)
        if work.start_h >= since_h - TIME_TOLERANCE_H:
            return False
        if work.kind is Kind.CLEAN and self._is_behind(work):
            return False
        obstacles = [f"{other.id} was not over" for other in in_the_way]
        obstacles += [
            f"{stop.task} had stopped it"
            for stop in self._tracked.stops(work)
            if stop.start_h <= work.start_h < stop.end_h - TIME_TOLERANCE_H
        ]
        obstacles += [f"there was too little {name}" for name in self._lacking(work)]
        if obstacles:
            self._notes.append(f"{work} is taken not to have started: {obstacles[0]}")
        return not obstacles

    def _is_behind(self, clean: Activity) -> bool:
        """A plant that has not reported the runs before a clean has not reached the clean."""
        since_h = self._tracked.reported_since_h(Kind.RUN, STAGE_STARTED)
        missed = (run for run in self._missed_runs if clean.takes_up(self._plant, run.unit))
        return any(run.start_h >= since_h - TIME_TOLERANCE_H for run in missed)

    def _lacking(self, work: Activity, share: float = 1 - 1e-6) -> Iterator[str]:
        is_taking = work.kind is Kind.RUN and not work.started
        for flow in self._plant.task[work.task].inputs if is_taking else ():
            opening = -inf, self._problem.opening_stock(flow.material)
            since_h, stock = [opening, *self._tracked.counts_of(flow.material, work.start_h)][-1]
            stock += sum(
                move.quantity
                for move in self._moves[flow.material].values()
                if since_h < move.time_h <= work.start_h + TIME_TOLERANCE_H
            )
            if stock < flow.fraction * work.quantity * share - QUANTITY_TOLERANCE:
                yield flow.material

    def _begin(self, work: Activity) -> None:
        report = self._tracked.state.reports.get(work.id, WorkReport())
        if not report.HasField("end_time"):
            if not report.HasField("expected_end_time"):
                work = self._paused_by_downtime(work)
            since_h = self._tracked.reported_since_h(work.kind, STAGE_FINISHED)
            if since_h - TIME_TOLERANCE_H <= work.end_h <= self._now_h:
                work = replace(work, end_h=inf)
        self._begun[work.id] = self._under_way[work.id] = work
        self._book(work)

    def _book(self, work: Activity) -> None:
        for move in transfers_of(self._problem, work) if work.kind is Kind.RUN else ():
            self._moves[move.material][work.id, move.quantity > 0] = move

    def _paused_by_downtime(self, work: Activity) -> Activity:
        hours = self._tracked.working_hours(work)
        usual_end_h = end_h = hours.end_after(work.start_h, _usual_length_h(self._tracked, work))
        paused_until_h = work.start_h
        for stop in self._tracked.stops(work):
            if stop.start_h < end_h - TIME_TOLERANCE_H and stop.end_h > paused_until_h:
                lost_h = hours.between(max(stop.start_h, paused_until_h), stop.end_h)
                end_h = hours.end_after(end_h, lost_h)
                paused_until_h = stop.end_h
        return replace(work, end_h=max(work.end_h, end_h)) if end_h > usual_end_h else work

    def _end_by(self, work: Activity, time_h: float) -> None:
        """Work whose finish is not reported is over once other work has taken its place."""
        if not self._tracked.is_reported_over(work):
            worked_h = self._tracked.working_hours(work).between(work.start_h, time_h)
            is_hasty = worked_h < _DOUBTFUL_SHARE * _usual_length_h(self._tracked, work)
            if work.kind is Kind.RUN and is_hasty:
                self._notes.append(
                    f"{work.id} is taken to have ended at {time_h:g} h, when other work began, "
                    f"and to have made all {work.quantity:g}; report its finish if it made less"
                )
            self._begun[work.id] = replace(work, end_h=time_h)
            del self._under_way[work.id]
            self._book(self._begun[work.id])

    def _end_maker(self, material: str, time_h: float) -> None:
        """The one that is furthest on, if that is past half way."""
        runs = (w for w in self._under_way.values() if w.kind is Kind.RUN)
        progress = {
            run: (time_h - run.start_h) / max(_usual_length_h(self._tracked, run), GRACE_H)
            for run in runs
            if self._plant.task[run.task].yield_of(material)
            and not self._tracked.is_reported_over(run)
        }
        if progress and progress[maker := max(progress, key=progress.__getitem__)] >= 0.5:
            self._end_by(maker, time_h)
