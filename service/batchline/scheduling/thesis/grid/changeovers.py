"""Changeovers on a grid."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, Kind
from batchline.plant.model import NEEDS_CLEAN
from batchline.scheduling.prepare.network.jobs import changeover_h
from batchline.scheduling.thesis.frame import ONE, Frame, Series, Track, summed
from batchline.solver.linear import NOTHING, Expression, total


def add_changeovers(frame: Frame, times: Sequence[float], line: str) -> None:
    """(3.5), for consecutive runs only: a run or a clean between two runs lifts their pause."""
    changeovers = _Changeovers(frame, times, line)
    for track in changeovers.tracks:
        changeovers.pause_before(track)
        changeovers.pause_after_opening(track)
        changeovers.clean_before(track)


class _Changeovers:
    def __init__(self, frame: Frame, times: Sequence[float], line: str) -> None:
        self.tracks = frame.runs_on(line)
        self._frame = frame
        self._times = times
        self._last_run = frame.network.last_runs.get(line)
        between = [*self.tracks, *(t for t in frame.tracks if t.job.kind is Kind.CLEAN)]
        self._starts = summed(track.starts for track in between)
        self._shortest_h = min((track.job.shortest_h for track in between), default=inf)
        self._ends_of: dict[frozenset[int], Series] = {}
        self._soiled_by: dict[tuple[frozenset[int], bool], Series] = {}

    def pause_before(self, track: Track) -> None:
        by_pause = {h: own for h, own in self._predecessors(track).items() if 0 < h < NEEDS_CLEAN}
        pauses = sorted(by_pause)
        too_near = [
            self._ends(frozenset().union(*(by_pause[longer] for longer in pauses[index:])))
            for index in range(len(pauses))
        ]
        for point, start in track.starts.items() if pauses else ():
            adjacent = [start]
            for earlier in range(point, -1, -1):
                gap_h = self._times[point] - self._times[earlier]
                index = bisect_right(pauses, gap_h + TIME_TOLERANCE_H)
                if index == len(pauses):
                    break
                if (ended := too_near[index].get(earlier)) is None:
                    continue
                if earlier == point or gap_h < self._shortest_h - TIME_TOLERANCE_H:
                    adjacent.append(ended)
                else:
                    self._frame.model.add(start + ended <= self._started(earlier, point) + 1.0)
            self._frame.at_most_one({point: total(adjacent)})

    def pause_after_opening(self, track: Track) -> None:
        pause_h = self._frame.network.opening_changeover_h(track.job)
        if self._last_run is None or not 0 < pause_h < NEEDS_CLEAN:
            return
        for point, start in track.starts.items():
            if self._times[point] < self._last_run.end_h + pause_h - TIME_TOLERANCE_H:
                self._frame.model.add(start <= self._started(0, point))

    def clean_before(self, track: Track) -> None:
        soilers = self._predecessors(track).get(NEEDS_CLEAN, frozenset())
        at_opening = self._frame.network.opening_changeover_h(track.job) == NEEDS_CLEAN
        if soilers or at_opening:
            soiled = self._soiled(soilers, at_opening)
            for point, start in track.starts.items():
                self._frame.model.add(start + soiled[point] <= 1.0)

    def _predecessors(self, track: Track) -> dict[float, frozenset[int]]:
        """The indices of the line's tracks, by the changeover from them to this one."""
        found = defaultdict(set)
        for index, before in enumerate(self.tracks):
            found[changeover_h(self._frame.network.plant, before.job, track.job)].add(index)
        return {pause_h: frozenset(indices) for pause_h, indices in found.items()}

    def _ends(self, indices: frozenset[int]) -> Series:
        if indices not in self._ends_of:
            self._ends_of[indices] = summed(self.tracks[index].ends for index in sorted(indices))
        return self._ends_of[indices]

    def _started(self, first: int, before: int) -> Expression:
        return total(self._starts.get(point, 0.0) for point in range(first, before))

    def _soiled(self, soilers: frozenset[int], at_opening: bool) -> Series:
        """One from the end of one of these runs until the line's next run or clean starts."""
        if (soilers, at_opening) not in self._soiled_by:
            model, ends = self._frame.model, self._ends(soilers)
            soiled, left = {}, ONE if at_opening else NOTHING
            for point in self._frame.points:
                soiled[point] = model.variable(0.0, 1.0)
                model.add(soiled[point] >= left)
                model.add(soiled[point] >= ends.get(point, NOTHING))
                left = soiled[point] - self._starts.get(point, NOTHING)
            self._soiled_by[soilers, at_opening] = soiled
        return self._soiled_by[soilers, at_opening]
