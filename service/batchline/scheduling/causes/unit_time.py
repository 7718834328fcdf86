"""How a unit's time is spent: its line's runs, its stops, and the gaps that they leave."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate, groupby
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, Activity, Agenda
from batchline.plant.model import Task
from batchline.scheduling.causes.steps import Peaks
from batchline.verify.timeline import Timeline

Span = tuple[float, float]


class UnitTime:
    """Gap n comes before the line's run n, and the last gap ends at the horizon."""

    def __init__(self, timeline: Timeline, unit: str) -> None:
        self._problem, self._plant = timeline.problem, timeline.plant
        self.unit, self.line = unit, timeline.plant.line_of[unit]
        self.runs = timeline.runs_by_line.get(self.line, [])
        self.own_runs = [run for run in self.runs if run.unit == unit]
        self.stops = [stop for stop in timeline.stops if stop.unit in ("", unit)]
        self.stop_agenda = Agenda(self.stops)
        self._starts = [run.start_h for run in self.runs]
        self._clean_starts = [clean.start_h for clean in timeline.cleans]
        self._open = _between([*self.stops, *timeline.cleans])

    def runs_before(self, time_h: float) -> int:
        """How many of the line's runs have started by then."""
        return bisect_left(self._starts, time_h - TIME_TOLERANCE_H)

    def gap(self, index: int) -> Span:
        now_h = self._problem.opening.now_h
        from_h = max(now_h, self.runs[index - 1].end_h) if index else now_h
        return from_h, self._starts[index] if index < len(self.runs) else self._problem.horizon_h

    def open_spans(self, from_h: float, to_h: float) -> Iterator[Span]:
        """The parts of this time with no stop and no clean."""
        first = bisect_right(self._open, from_h, key=lambda span: span[1])
        for index in range(first, len(self._open)):
            opens_h, closes_h = self._open[index]
            if opens_h >= to_h:
                return
            yield max(opens_h, from_h), min(closes_h, to_h)

    def ready_h(self, index: int, task: Task, start_h: float) -> float:
        """When the line has changed over for a run of the task that starts then in this gap."""
        if index:
            before = self.runs[index - 1]
            if self._is_cleaned(before.end_h, start_h):
                return before.end_h
            hours = self._plant.changeover_h(self._plant.task[before.task], task, self.line)
            return before.end_h + hours
        last = self._problem.opening.last_run_on(self.line)
        if last and not self._is_cleaned(-inf, start_h):
            return last.end_h + last.changeover_h(self._plant, task)
        return -inf

    def needed_h(self, index: int, task: Task, end_h: float) -> float:
        """When a run of the task that ends then in this gap must make way for the next."""
        if index == len(self.runs):
            return self._problem.horizon_h
        after = self.runs[index]
        if self._is_cleaned(end_h, after.start_h):
            return after.start_h
        hours = self._plant.changeover_h(task, self._plant.task[after.task], self.line)
        return after.start_h - hours

    def idle_before_h(self, index: int) -> float:
        """The idle hours from the opening to one of the line's runs."""
        return self._idle_so_far[index]

    @cached_property
    def room(self) -> Peaks:
        """The longest unbroken idle time in each gap."""
        return Peaks(longest_h for longest_h, _ in self._idle)

    @cached_property
    def longest_between_stops_h(self) -> float:
        now_h, horizon_h = self._problem.opening.now_h, self._problem.horizon_h
        downtime = (stop.activity for stop in self._problem.downtime)
        spans = _between([stop for stop in downtime if stop.unit in ("", self.unit)])
        return max(min(to_h, horizon_h) - max(from_h, now_h) for from_h, to_h in spans)

    @cached_property
    def campaigns(self) -> dict[str, tuple[int, int]]:
        """The first and last run of each family that must stay together."""
        campaigns, first = {}, 0
        for family, runs in groupby(self.runs, lambda r: self._plant.task[r.task].declared_family):
            count = len(list(runs))
            if family:
                campaigns[family] = first, first + count - 1
            first += count
        return campaigns

    @cached_property
    def _idle_so_far(self) -> list[float]:
        return list(accumulate(total_h for _, total_h in self._idle))

    @cached_property
    def _idle(self) -> list[tuple[float, float]]:
        """For each gap, its longest idle time and all of it. A changeover is not idle time."""
        idle = []
        for index in range(len(self.runs) + 1):
            from_h, to_h = self.gap(index)
            spare_h = to_h - from_h
            if index < len(self.runs):
                task = self._plant.task[self.runs[index].task]
                spare_h = max(0.0, to_h - max(from_h, self.ready_h(index, task, to_h)))
            spans = self.open_spans(from_h, to_h) if spare_h > 0 else ()
            lengths = [0.0, *(closes_h - opens_h for opens_h, closes_h in spans)]
            idle.append((min(spare_h, max(lengths)), min(spare_h, sum(lengths))))
        return idle

    def _is_cleaned(self, from_h: float, to_h: float) -> bool:
        index = bisect_left(self._clean_starts, from_h - TIME_TOLERANCE_H)
        return index < len(self._clean_starts) and self._clean_starts[index] <= to_h


def _between(stops: list[Activity]) -> list[Span]:
    spans, from_h = [], -inf
    for stop in sorted(stops, key=lambda stop: stop.start_h):
        if stop.start_h > from_h:
            spans.append((from_h, stop.start_h))
        from_h = max(from_h, stop.end_h)
    return [*spans, (from_h, inf)]
