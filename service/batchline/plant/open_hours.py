"""Sums on a timeline with closed stretches."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from math import inf

Span = tuple[float, float]

_NOISE_H = 5e-6
"""Work that passes closing time by no more has ended by then."""


def joined(spans: Iterable[Span]) -> list[Span]:
    """In time order, with those that touch made one."""
    whole: list[Span] = []
    for from_h, to_h in sorted(spans):
        if whole and from_h <= whole[-1][1]:
            whole[-1] = (whole[-1][0], max(whole[-1][1], to_h))
        else:
            whole.append((from_h, to_h))
    return whole


def gaps(spans: Iterable[Span], from_h: float, to_h: float) -> Iterator[Span]:
    """What the joined spans leave free between two times."""
    for begin_h, end_h in spans:
        if begin_h >= to_h:
            break
        if begin_h > from_h:
            yield from_h, begin_h
        from_h = max(from_h, end_h)
    if from_h < to_h:
        yield from_h, to_h


class OpenHours:
    def __init__(self, closed: Iterable[Span] = ()) -> None:
        self.closed: Sequence[Span] = joined(closed)
        self._closes_h = [from_h for from_h, _ in self.closed]
        self._opens_h = [to_h for _, to_h in self.closed]
        self.clocks_h: list[float] = []
        """What `clock_h` reads during each closed stretch."""
        lost_h = 0.0
        for from_h, to_h in self.closed:
            self.clocks_h.append(from_h - lost_h)
            lost_h += to_h - from_h

    def clock_h(self, time_h: float) -> float:
        """The reading of a clock that stands still while closed."""
        index = bisect_right(self._closes_h, time_h) - 1
        if index < 0:
            return time_h
        opens_h = self._opens_h[index]
        return self.clocks_h[index] + (time_h - opens_h if time_h > opens_h else 0.0)

    def between(self, from_h: float, to_h: float) -> float:
        return self.clock_h(to_h) - self.clock_h(from_h)

    def stretch_at(self, time_h: float) -> Span:
        """The open stretch that holds this moment, or else the next."""
        index = bisect_right(self._closes_h, time_h)
        opens_h = self._opens_h[index - 1] if index else -inf
        return opens_h, self._closes_h[index] if index < len(self.closed) else inf

    def next_open_h(self, time_h: float) -> float:
        opens_h = self.stretch_at(time_h + _NOISE_H)[0]
        return opens_h if opens_h > time_h else time_h

    def end_after(self, start_h: float, hours: float) -> float:
        """When work that pauses while closed is over. Infinite if it never is."""
        if not self.closed or hours <= _NOISE_H:
            return start_h + hours
        clock_h = self.clock_h(start_h) + hours
        return self._moment_h(clock_h, bisect_left(self.clocks_h, clock_h - _NOISE_H) - 1)

    def start_before(self, end_h: float, hours: float) -> float:
        """The latest start of such work that is over by then."""
        if not self.closed or hours <= _NOISE_H:
            return end_h - hours
        clock_h = self.clock_h(end_h) - hours
        return self._moment_h(clock_h, bisect_right(self.clocks_h, clock_h + _NOISE_H) - 1)

    def stretches(self, from_h: float, to_h: float) -> Iterator[Span]:
        first = bisect_right(self._opens_h, from_h)
        return gaps((self.closed[n] for n in range(first, len(self.closed))), from_h, to_h)

    def closed_within(self, from_h: float, to_h: float) -> Sequence[Span]:
        """The whole of each closed stretch that lies partly between two times."""
        return self.closed[bisect_right(self._opens_h, from_h) : bisect_left(self._closes_h, to_h)]

    def _moment_h(self, clock_h: float, index: int) -> float:
        return clock_h if index < 0 else self._opens_h[index] + clock_h - self.clocks_h[index]


ALWAYS_OPEN = OpenHours()
