"""Searches through long series in logarithmic time, since every late order makes several."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from functools import cached_property
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H


class Peaks:
    """Finds the nearest value above a limit."""

    def __init__(self, values: Iterable[float]) -> None:
        # Row n holds the greatest of each 2**n neighbours.
        self._rows = [row := list(values)]
        width = 1
        while len(row) > width:
            self._rows.append(row := list(map(max, row, row[width:])))
            width *= 2

    def next_above(self, index: int, limit: float) -> int:
        """From the index on; the length if there is none."""
        for power in reversed(range(len(self._rows))):
            row = self._rows[power]
            if index < len(row) and row[index] <= limit:
                index += 1 << power
        return index

    def last_above(self, index: int, limit: float) -> int:
        """From the index back; -1 if there is none."""
        for power in reversed(range(len(self._rows))):
            first = index + 1 - (1 << power)
            if first >= 0 and self._rows[power][first] <= limit:
                index = first - 1
        return index


class Steps:
    """A level over time, such as a stock or a utility's draw. It is 0 before the first step."""

    def __init__(self, steps: Sequence[tuple[float, float]]) -> None:
        self._times = [-inf, *(time_h for time_h, _ in steps), inf]
        self._levels = [0.0, *(level for _, level in steps)]

    def before(self, time_h: float) -> float:
        return self._levels[self._index_before(time_h)]

    def last_below(self, limit: float, before_h: float) -> float:
        """When the level last stops being below the limit, looking no further than `before_h`."""
        index = self._troughs.last_above(self._index_before(before_h), -limit)
        return min(self._times[index + 1], before_h)

    def last_above(self, limit: float, before_h: float) -> float:
        """When the level last stops being above the limit, looking no further than `before_h`."""
        index = self._peaks.last_above(self._index_before(before_h), limit)
        return min(self._times[index + 1], before_h)

    def spell_above(self, limit: float, from_h: float, to_h: float) -> tuple[float, float] | None:
        """The whole of the last spell above the limit that lies partly between two times."""
        index = self._peaks.last_above(self._index_before(to_h), limit)
        if self._times[index + 1] <= from_h + TIME_TOLERANCE_H:
            return None
        first = self._troughs.last_above(index, -limit) + 1
        return self._times[first], self._times[self._troughs.next_above(index, -limit)]

    def _index_before(self, time_h: float) -> int:
        return bisect_right(self._times, time_h - TIME_TOLERANCE_H, hi=len(self._levels)) - 1

    @cached_property
    def _peaks(self) -> Peaks:
        return Peaks(self._levels)

    @cached_property
    def _troughs(self) -> Peaks:
        return Peaks(-level for level in self._levels)


class Tally:
    """The sum of the amounts that fall between two times."""

    def __init__(self, amounts: Iterable[tuple[float, float]]) -> None:
        self._times: list[float] = []
        self._totals = [0.0]
        for time_h, amount in amounts:
            self._times.append(time_h)
            self._totals.append(self._totals[-1] + amount)

    def between(self, from_h: float, to_h: float) -> float:
        return self._by(to_h + TIME_TOLERANCE_H) - self._by(from_h - TIME_TOLERANCE_H)

    def reaches(self, amount: float, from_h: float) -> float:
        """When those from `from_h` on first add up to more than the amount."""
        count = bisect_right(self._totals, self._by(from_h - TIME_TOLERANCE_H) + amount)
        return self._times[count - 1] if 0 < count <= len(self._times) else inf

    def _by(self, time_h: float) -> float:
        return self._totals[bisect_right(self._times, time_h)]
