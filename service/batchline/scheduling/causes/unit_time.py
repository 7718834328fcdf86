"""How a unit's time is spent: its line's runs, its stops, and the gaps that they leave."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate, groupby, starmap
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, Activity, Agenda
from batchline.plant.model import Breaks, Task
from batchline.plant.open_hours import ALWAYS_OPEN, Span
from batchline.scheduling.causes.blocks import Blocks
from batchline.scheduling.causes.steps import Peaks
from batchline.verifier.timeline import Timeline


class UnitTime:
    """As a run sees it that treats closed hours in one way.

    Gap n comes before the line's run n, and the last gap ends at the horizon.
    """

    def __init__(self, timeline: Timeline, unit: str, breaks: Breaks, blocks: Blocks) -> None:
        self._problem, self._plant = timeline.problem, timeline.plant
        self.unit, self.line = unit, timeline.plant.line_of[unit]
        self.runs = timeline.runs_by_line.get(self.line, [])
        self.own_runs = [run for run in self.runs if run.unit == unit]
        self.stops = [stop for stop in timeline.stops if stop.unit in ("", unit)]
        self.stop_agenda = Agenda(self.stops)
        self._starts = [run.start_h for run in self.runs]
        self._open = _between([*self.stops, *blocks.cleans])
        self.breaks, self.blocks, self.hours = breaks, blocks, timeline.problem.open_hours(unit)
        self.working_hours = self.hours if breaks is Breaks.PAUSE else ALWAYS_OPEN

    def longest_run_h(self, from_h: float, to_h: float) -> float:
        """What closed hours leave a run between two times."""
        if not self.hours.closed or to_h <= from_h:
            return to_h - from_h
        if self.breaks is Breaks.PAUSE:
            return self.hours.between(from_h, to_h)
        if self.breaks is Breaks.UNATTENDED:
            return to_h - min(to_h, self.hours.next_open_h(from_h))
        return max((end - start for start, end in self.hours.stretches(from_h, to_h)), default=0.0)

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
            if self.blocks.is_cleaned(before.end_h, start_h):
                return before.end_h
            hours = self._plant.changeover_h(self._plant.task[before.task], task, self.line)
            return self.hours.end_after(before.end_h, hours)
        last = self._problem.last_runs.get(self.line)
        if last and not self.blocks.is_cleaned(-inf, start_h):
            return self.hours.end_after(last.end_h, last.changeover_h(self._plant, task))
        return -inf

    def needed_h(self, index: int, task: Task, end_h: float) -> float:
        """When a run of the task that ends then in this gap must make way for the next."""
        if index == len(self.runs):
            return self._problem.horizon_h
        after = self.runs[index]
        if self.blocks.is_cleaned(end_h, after.start_h):
            return after.start_h
        hours = self._plant.changeover_h(task, self._plant.task[after.task], self.line)
        return self.hours.start_before(after.start_h, hours)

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
        return max(self.longest_run_h(max(a, now_h), min(b, horizon_h)) for a, b in spans)

    @property
    def what_stops_it(self) -> str:
        kinds = {"stops": self.stops, "closed hours": self.hours.closed}
        return " and ".join(name for name, some in kinds.items() if some)

    @cached_property
    def campaigns(self) -> dict[str, tuple[int, int]]:
        """The first and last run of each family that must stay together."""
        campaigns, first = {}, 0
        for family, runs in groupby(self.runs, lambda r: self._plant.task[r.task].campaign):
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
            ready_h = from_h
            if index < len(self.runs):
                task = self._plant.task[self.runs[index].task]
                ready_h = min(to_h, max(from_h, self.ready_h(index, task, to_h)))
            spans = list(self.open_spans(from_h, to_h)) if ready_h < to_h else []
            longest_h = max(starmap(self.longest_run_h, spans), default=0.0)
            total_h = min(
                self.hours.between(ready_h, to_h), sum(starmap(self.hours.between, spans))
            )
            idle.append((min(to_h - ready_h, longest_h), total_h))
        return idle


def _between(stops: list[Activity]) -> list[Span]:
    spans, from_h = [], -inf
    for stop in sorted(stops, key=lambda stop: stop.start_h):
        if stop.start_h > from_h:
            spans.append((from_h, stop.start_h))
        from_h = max(from_h, stop.end_h)
    return [*spans, (from_h, inf)]
