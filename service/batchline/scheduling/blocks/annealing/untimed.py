"""A quick estimate of what edits do to a sequence, which looks only at the blocks they touch."""

from bisect import bisect_left
from collections.abc import Sequence
from math import inf

from batchline.scheduling.blocks.annealing.moves import Edit
from batchline.scheduling.blocks.line import CLEAN, NO_FAMILY, Line, Step
from batchline.scheduling.prepare.groups import ANY_GROUP


def edited(steps: list[Step], edits: Sequence[Edit], begin: int, end: int) -> list[Step]:
    """The steps from `begin` up to `end`, with the edits made."""
    result: list[Step] = []
    for at, upto, replacement in edits:
        result += steps[begin:at]
        result += replacement
        begin = upto
    return result + steps[begin:end]


class Untimed:
    """The hours that steps take if nothing waits, with a clean wherever one is forced."""

    def __init__(self, line: Line) -> None:
        self._line = line

    def look_at(self, steps: list[Step]) -> None:
        self._steps = steps
        cleans = (at for at, step in enumerate(steps) if step.family == NO_FAMILY)
        self._bounds = [0, *cleans, len(steps)]
        self._known_h: dict[tuple[int, int], float] = {}

    @property
    def total_h(self) -> float:
        return self._hours(self._steps, opening=True)

    def change_h(self, edits: Sequence[Edit]) -> float:
        bounds = self._bounds
        spans = [
            (bounds[max(0, bisect_left(bounds, at) - 1)], bounds[bisect_left(bounds, max(1, upto))])
            for at, upto, _ in edits
        ]
        if len(edits) == 1 or spans[0][1] > spans[1][0]:
            return self._part_change_h(edits, spans[0][0], spans[-1][1])
        return self._part_change_h(edits[:1], *spans[0]) + self._part_change_h(edits[1:], *spans[1])

    def _part_change_h(self, edits: Sequence[Edit], begin: int, end: int) -> float:
        if (before_h := self._known_h.get((begin, end))) is None:
            before_h = self._known_h[begin, end] = self._hours(self._steps[begin:end], not begin)
        return self._hours(edited(self._steps, edits, begin, end), not begin) - before_h

    def _hours(self, steps: Sequence[Step], opening: bool) -> float:
        line = self._line
        matrix, every_h, clean_h = line.family_changeover_h, line.every_h, line.clean_h
        last, groups, room_h, total_h = CLEAN, ANY_GROUP, every_h, 0.0
        if opening:
            last, groups = line.last_run, line.opening_groups
            room_h += line.problem.opening.last_clean_end_h
        cleaned = False
        for step in steps:
            if step.family == NO_FAMILY:
                cleaned = True
                continue
            hours = step.hours
            if last.family != NO_FAMILY and last.task != step.task:
                hours += matrix[last.family][step.family]
            groups &= step.groups
            if (
                cleaned
                or hours > room_h
                or hours == inf
                or not (groups or step.groups == ANY_GROUP)
            ):
                total_h += clean_h
                hours, groups, room_h, cleaned = step.hours, step.groups, every_h, False
            total_h += hours
            room_h -= hours
            last = step
        return total_h
