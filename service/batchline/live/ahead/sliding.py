"""The last schedule's work in its order, as much later or sooner as the floor has made it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from math import inf

from batchline.live.past.history import History, are_exclusive
from batchline.live.tracked import Tracked, read_activity
from batchline.plant.activity import TIME_TOLERANCE_H, Activity, Kind, in_time_order
from batchline.plant.model import NEEDS_CLEAN, Storage
from batchline.v1.schedule_pb2 import MaterialFlow


def delayed(
    tracked: Tracked, history: History, work: Iterable[Activity], *, past_downtime: bool = False
) -> list[Activity]:
    """The work in its order, each piece as much later as now and the work before it make it."""
    lines, placed = _Lines(tracked, history.begun), []
    for piece in in_time_order(work):
        start_h = max(piece.start_h, history.now_h, lines.free_h(piece))
        placed.append(_placed(tracked, piece, start_h, history.now_h, past_downtime))
        lines.add(placed[-1])
    return placed


def slid(
    tracked: Tracked, history: History, work: Iterable[Activity], held: Mapping[str, Activity]
) -> list[Activity]:
    """Each piece keeps the slack that it had behind what it follows, or else its time."""
    ready_before_h, flow = _ready_as_published(tracked), _Flow(tracked, history.begun)
    ids = []
    for piece in in_time_order(work):
        ready_h = max(history.now_h, flow.ready_h(piece))
        gain_h = max(0.0, ready_before_h.get(piece.id, -inf) - ready_h)
        start_h = max(ready_h, piece.start_h - gain_h)
        flow.add(held.get(piece.id) or _placed(tracked, piece, start_h, history.now_h, True))
        ids.append(piece.id)
    for key in reversed([key for key in ids if key not in held]):
        flow.meet_taker(key)
    return [flow.placed[key] for key in ids]


def _ready_as_published(tracked: Tracked) -> dict[str, float]:
    current, ready_h = tracked.state.current, {}
    bars = (bar for bar in current.schedule.activities if bar.id in tracked.plan)
    flow, now_h = _Flow(tracked, ()), tracked.clock.hours(current.opening_time)
    for work in in_time_order(read_activity(tracked.clock, bar) for bar in bars):
        ready_h[work.id] = min(work.start_h, max(now_h, flow.ready_h(work)))
        flow.add(work)
    return ready_h


def _placed(
    tracked: Tracked, piece: Activity, start_h: float, now_h: float, past_downtime: bool
) -> Activity:
    moved = tracked.put_off(piece, start_h)
    for stop in tracked.stops(piece) if past_downtime else ():
        if stop.start_h < moved.end_h - TIME_TOLERANCE_H:
            moved = tracked.put_off(piece, max(moved.start_h, stop.end_h))
    return piece if piece.is_same_work(moved) and piece.start_h >= now_h else moved


class _Lines:
    """The latest work in each place, which is all that can be in the way of what follows."""

    def __init__(self, tracked: Tracked, begun: Iterable[Activity]) -> None:
        self._tracked, self._latest = tracked, list[Activity]()
        for work in in_time_order(begun):
            self.add(work)

    def add(self, work: Activity) -> None:
        place = work.kind, work.unit, work.line
        self._latest = [
            *(w for w in self._latest if (w.kind, w.unit, w.line) != place or w.end_h > work.end_h),
            work,
        ]

    def free_h(self, work: Activity) -> float:
        free_h, needs_pause = 0.0, work.kind is Kind.RUN
        for before in reversed(self._latest):
            if are_exclusive(self._tracked.problem.plant, before, work):
                follows_run = needs_pause and before.kind is Kind.RUN
                free_h = max(free_h, self._ready_h(before, work) if follows_run else before.end_h)
                needs_pause = needs_pause and before.kind is Kind.MAINTENANCE
        return free_h

    def _ready_h(self, before: Activity, after: Activity) -> float:
        """After the wash and the changeover, unless the plan got by with less, as with a clean."""
        problem, plan = self._tracked.problem, self._tracked.plan
        plant, hours = problem.plant, problem.open_hours(after.unit)
        line, task = plant.line_of[after.unit], plant.task[before.task]
        needed_h = plant.changeover_h(task, plant.task[after.task], line)
        if needed_h == NEEDS_CLEAN and (cleaning := plant.cleaning_of(line)):
            needed_h = cleaning.duration_h
        mode = task.mode_on(before.unit)
        ready_h = hours.end_after(before.end_h + (mode.wash_h if mode else 0.0), needed_h)
        was_before, was_after = plan.get(before.id, before), plan.get(after.id, after)
        planned_h = hours.between(was_before.end_h, was_after.start_h)
        if before.id in self._tracked.state.reports and ready_h < inf:
            return ready_h
        return min(ready_h, hours.end_after(before.end_h, planned_h)) if planned_h > 0 else ready_h


class _Flow:
    """Work that is placed so far, and what it holds up: on its line, by its batch or its unit."""

    def __init__(self, tracked: Tracked, begun: Sequence[Activity]) -> None:
        self._tracked, self._plant = tracked, tracked.problem.plant
        self._lines, self.placed = _Lines(tracked, ()), dict[str, Activity]()
        self._last_in: dict[str, Activity] = {}
        self._arrivals_h = {receipt.id: receipt.at_h for receipt in tracked.problem.receipts}
        self._into, self._out_of = (defaultdict[str, list[MaterialFlow]](list) for _ in range(2))
        for flow in tracked.state.flows:
            self._into[flow.target].append(flow)
            self._out_of[flow.source].append(flow)
        for work in in_time_order(begun):
            self.add(work)

    def add(self, work: Activity) -> None:
        self.placed[work.id] = work
        self._lines.add(work)
        if work.kind is Kind.RUN:
            self._last_in[work.unit] = work

    def ready_h(self, work: Activity) -> float:
        ready_h = self._lines.free_h(work)
        if work.kind is not Kind.RUN:
            return ready_h
        ready_h, filling_h = max(ready_h, self._vacated_h(work)), 0.0
        inputs_h = [0.0]
        for flow in self._into[work.id]:
            inputs_h.append(self._arrivals_h.get(flow.source, 0.0))
            if source := self.placed.get(flow.source):
                inputs_h.append(self._released_h(source, flow.material))
                is_poured = self._plant.pours(self._plant.task[source.task], flow.material)
                if is_poured and source.id not in self._tracked.state.reports:
                    filling_h = max(filling_h, source.duration_h)
        return max(ready_h + filling_h, *inputs_h)

    def meet_taker(self, key: str) -> None:
        """A run whose output cannot wait starts as much later as its taker does."""
        run = self.placed[key]
        for flow in self._out_of[key]:
            taker = self.placed.get(flow.target)
            if taker and self._plant.material[flow.material].storage is Storage.ZERO_WAIT:
                wait_h = taker.start_h - self._released_h(run, flow.material)
                if wait_h > TIME_TOLERANCE_H:
                    self.placed[key] = run = self._tracked.put_off(run, run.start_h + wait_h)

    def _released_h(self, run: Activity, material: str) -> float:
        flows = (f for f in self._plant.task[run.task].outputs if f.material == material)
        after_h = next((flow.after_h for flow in flows), None)
        return run.end_h if after_h is None else run.start_h + after_h

    def _vacated_h(self, work: Activity) -> float:
        plant, before = self._plant, self._last_in.get(work.unit)
        mode = plant.task[before.task].mode_on(before.unit) if before else None
        if before is None or mode is None:
            return 0.0
        empty_h = -inf
        for flow in self._out_of[before.id]:
            taker = self.placed.get(flow.target)
            if taker and plant.material[flow.material].storage is Storage.IN_UNIT:
                drains = plant.draws_throughout(plant.task[taker.task], flow.material, taker.unit)
                empty_h = max(empty_h, taker.end_h if drains else taker.start_h)
        return empty_h + mode.wash_h
