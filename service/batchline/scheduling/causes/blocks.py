"""The blocks that one zone's cleans divide its work into."""

from bisect import bisect_left, bisect_right
from functools import cached_property
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H
from batchline.verifier.timeline import Timeline


class Blocks:
    def __init__(self, timeline: Timeline, zone: str) -> None:
        self._timeline, self._zone = timeline, zone
        self.cleans = timeline.cleans_of[zone]
        cleaning = timeline.plant.cleanings.get(zone)
        self.clean_h = cleaning.duration_h if cleaning else inf
        self.every_h = cleaning.every_h if cleaning else inf
        self._starts = [clean.start_h for clean in self.cleans]
        self._ends = [clean.end_h for clean in self.cleans]

    @cached_property
    def families(self) -> list[set[str]]:
        """For each block, its families that are in a group."""
        timeline = self._timeline
        blocks = [set(timeline.problem.block_families(self._zone)), *(set() for _ in self.cleans)]
        for run in timeline.runs:
            if timeline.zone(run) == self._zone:
                blocks[timeline.block_of(run)].add(timeline.family(run))
        return [families & timeline.plant.groups_of.keys() for families in blocks]

    def at(self, time_h: float) -> int:
        return bisect_right(self._ends, time_h + TIME_TOLERANCE_H)

    def opens_h(self, block: int) -> float:
        return (
            self._ends[block - 1] if block else self._timeline.problem.last_clean_end_h(self._zone)
        )

    def admits(self, family: str, block: int) -> bool:
        plant = self._timeline.plant
        return family not in plant.groups_of or plant.may_share_block(
            [family, *self.families[block]]
        )

    def is_cleaned(self, from_h: float, to_h: float) -> bool:
        index = bisect_left(self._starts, from_h - TIME_TOLERANCE_H)
        return index < len(self._starts) and self._starts[index] <= to_h
