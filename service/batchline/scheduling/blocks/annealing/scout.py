"""Finds promising swaps in a long sequence, by estimating thousands of them at once.

Blind draws seldom suit the groups, the room in two blocks and the changeovers all together.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf

import numpy as np

from batchline.scheduling.blocks.annealing.moves import Edit
from batchline.scheduling.blocks.arrays import Flags, Floats, Integers
from batchline.scheduling.blocks.line import NO_FAMILY, Line, Step
from batchline.scheduling.blocks.sequences.sequence import Timed

_SOURCES = 12
_MOST_CAMPAIGNS = 3
_FLAT_PENALTY = 3.0
"""Swaps that change nothing are so many that they would crowd out the others."""

_GROUP_BITS = (1 << 62) - 1
_NEVER_H = 1e6


class Scout:
    def __init__(self, line: Line, seed: int) -> None:
        self._line, self._random = line, np.random.default_rng(seed)
        # The last row and column stand for a clean, so that NO_FAMILY indexes them.
        self._pause_h = np.pad(np.minimum(line.family_changeover_h, _NEVER_H), (0, 1))

    def look_at(self, timed: Timed, cuts: Sequence[int]) -> None:
        """A stretch is a few whole campaigns of one block, or an empty place between two."""
        steps, states = timed.steps, timed.states
        self._steps = steps
        family = np.array([*(step.family for step in steps), NO_FAMILY])
        pause_h = self._pause_h[np.roll(family, 1), family]
        total_h = np.append(0.0, np.cumsum([step.hours for step in steps] + pause_h[:-1]))
        block = np.append(0, np.cumsum(family[:-1] == NO_FAMILY))
        load_h = np.bincount(block[:-1], np.diff(total_h), block[-1] + 1)
        load_h[0] -= self._line.problem.opening.last_clean_end_h
        begin, end, groups, slack_h = map(np.array, zip(*_stretches(timed, cuts), strict=True))
        self._begin, self._end, self._groups, self._block = begin, end, groups, block[begin]
        self._before, self._after = np.roll(family, 1)[begin], family[end]
        self._is_empty = begin == end
        self._first, self._last = family[begin], family[end - 1]
        self._hours = np.where(self._is_empty, 0.0, total_h[end] - total_h[begin] - pause_h[begin])
        self._joins_h = np.where(self._is_empty, 0.0, pause_h[begin]) + pause_h[end]
        self._load_h = load_h[self._block]
        self._start_h = np.array([state.end_h for state in states])[begin]
        self._start_by_h = self._start_h + slack_h
        ahead, behind = _running_groups(steps), _running_groups(steps[::-1])[::-1]
        self._around = ahead[begin] & behind[end]

    def propose(self, temperature: float) -> tuple[list[Edit], float]:
        """A swap drawn by its estimated cost, and that cost; no edits if none is possible."""
        filled = np.flatnonzero(~self._is_empty)
        if not len(filled):
            return [], 0.0
        source = self._random.choice(filled, _SOURCES)[:, None]
        every = np.arange(len(self._begin))
        apart = (self._end[source] < self._begin) | (self._end < self._begin[source])
        rows, other = np.nonzero(apart & self._suits(source, every) & self._suits(every, source))
        if not len(rows):
            return [], 0.0
        one = source[rows, 0]
        here_h, there_h = self._extra_joins_h(one, other), self._extra_joins_h(other, one)
        moved_h = np.where(
            self._block[one] == self._block[other], 0.0, self._hours[one] - self._hours[other]
        )
        loads_h = np.maximum(
            self._load_h[one] - moved_h + here_h, self._load_h[other] + moved_h + there_h
        )
        emptied = self._is_empty[other] & (self._before[one] < 0) & (self._after[one] < 0)
        extra_h = here_h + there_h - np.where(emptied, min(self._line.clean_h, _NEVER_H), 0.0)
        score = extra_h / temperature + _FLAT_PENALTY * (np.abs(extra_h) < 1e-9)
        score = np.where(
            loads_h <= self._line.every_h, score - self._random.gumbel(size=len(one)), inf
        )
        best = score.argmin()
        if score[best] > 0:
            return [], 0.0
        (a, b), (c, d) = sorted(
            (int(self._begin[i]), int(self._end[i])) for i in (one[best], other[best])
        )
        return [(a, b, self._steps[c:d]), (c, d, self._steps[a:b])], float(extra_h[best])

    def _suits(self, guest: Integers, place: Integers) -> Flags:
        """Whether the stretch fits the groups around the place, and would be in time there."""
        in_time = self._start_h[place] <= self._start_by_h[guest]
        return np.asarray(in_time & (self._groups[guest] & self._around[place] != 0))

    def _extra_joins_h(self, place: Integers, guest: Integers) -> Floats:
        """What the changeovers at the ends of a place grow by when another stretch takes it."""
        pause_h, before, after = self._pause_h, self._before[place], self._after[place]
        around_h = pause_h[before, self._first[guest]] + pause_h[self._last[guest], after]
        joins_h = np.where(self._is_empty[guest], pause_h[before, after], around_h)
        return np.asarray(joins_h - self._joins_h[place])


def _stretches(timed: Timed, cuts: Sequence[int]) -> Iterator[tuple[int, int, int, float]]:
    """(begin, end, groups, hours by which it could be put off without being later than due)"""
    campaigns = []
    for begin, end in pairwise(cuts):
        slack_h = inf
        for at in range(begin, end):
            demand = timed.steps[at].demand
            slack_h = min(slack_h, demand.due_h - timed.states[at + 1].end_h if demand else -inf)
        campaigns.append((end, timed.steps[begin].groups & _GROUP_BITS, slack_h))
    for index, begin in enumerate(cuts):
        groups, least_h = _GROUP_BITS, inf
        yield begin, begin, groups, least_h
        for end, mask, slack_h in campaigns[index : index + _MOST_CAMPAIGNS]:
            if slack_h == -inf:
                break
            groups, least_h = groups & mask, min(least_h, max(0.0, slack_h))
            yield begin, end, groups, least_h


def _running_groups(steps: Sequence[Step]) -> Integers:
    """At each place, the groups that hold the runs since the last clean."""
    masks = [_GROUP_BITS]
    for step in steps:
        masks.append(_GROUP_BITS if step.family == NO_FAMILY else masks[-1] & step.groups)
    return np.array(masks)
