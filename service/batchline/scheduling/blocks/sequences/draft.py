"""A schedule whose runs still know the steps that they came from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from batchline.plant.activity import Activity, Kind
from batchline.scheduling.blocks.line import CLEAN, NO_FAMILY, Line, Step


@dataclass(frozen=True)
class Draft:
    runs: Sequence[tuple[Step, Activity]]
    """In time order, with the pinned ones."""
    pauses: Sequence[Activity]
    """The new cleans and maintenance."""

    @property
    def activities(self) -> list[Activity]:
        return [*(run for _, run in self.runs), *self.pauses]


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


def settled(line: Line, placements: Iterable[Placement], jobs: Iterable[Activity]) -> Draft:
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
            runs.append((placed.step, run))
            last, free_h = placed.step, run.end_h
    return Draft(runs, pauses)
