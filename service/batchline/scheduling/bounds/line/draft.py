"""Turns a sequence that a sweep has found into a schedule."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from batchline.plant.activity import Activity, Kind
from batchline.scheduling.bounds.line.line import CLEAN, NO_FAMILY, Line, Step


class Placement(NamedTuple):
    """A run or a pinned clean at its earliest time, with the new cleans before it."""

    step: Step
    start_h: float
    quantity: float
    clean_starts_h: Sequence[float]

    def run(self, start_h: float) -> Activity:
        run = self.step.way.run(start_h, self.quantity) if self.step.way else self.step.pinned
        assert run is not None
        return run


def settled(
    line: Line, placements: Iterable[Placement], jobs: Iterable[Activity]
) -> list[Activity]:
    """Where a block has to wait, its clean and first runs wait too, to keep the clean interval."""
    blocks: list[list[Placement]] = [[]]
    for placed in placements:
        if placed.clean_starts_h or placed.step.family == NO_FAMILY:
            blocks.append([])
        if placed.step.family != NO_FAMILY:
            blocks[-1].append(placed)
    runs, pauses = [], list(jobs)
    for block in filter(None, blocks):
        last, free_h = CLEAN, 0.0
        if starts := list(block[0].clean_starts_h):
            end_h = block[-1].run(block[-1].start_h).end_h
            free_h = max(starts[-1] + line.clean_h, end_h - line.every_h)
            starts[-1] = max(starts[-1], free_h - line.clean_h)
            pauses += (Activity(Kind.CLEAN, start_h, start_h + line.clean_h) for start_h in starts)
        for placed in block:
            run = placed.run(max(placed.start_h, free_h + line.changeover_h(last, placed.step)))
            runs.append(run)
            last, free_h = placed.step, run.end_h
    return [*runs, *pauses]
