"""What a plan decides. Everything else about it is computed from these."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from batchline.plant.activity import Activity, Kind, in_time_order

SMALLEST_RUN = 1e-3
"""No run is planned smaller, so that each can be ordered and scheduled."""


@dataclass(frozen=True)
class Run:
    task: str
    unit: str
    quantity: float


Block = tuple[Run, ...]
"""The work between two plant-wide cleans. The runs of one line are in running order.

With carry-over, an empty block at either end lets a period open or close with a clean.
"""


@dataclass(frozen=True)
class PeriodPlan:
    blocks: tuple[Block, ...] = ()
    overtime_shifts: int = 0
    purchases: Mapping[str, float] = field(default_factory=dict)
    sales: Mapping[str, float] = field(default_factory=dict)
    backlog: Mapping[str, float] = field(default_factory=dict)
    """Demand that is still open at the period's end, to be delivered later."""
    waste: Mapping[str, float] = field(default_factory=dict)
    timetable: tuple[Activity, ...] = ()
    """The blocks' work, in hours from the period's start. Without it, lines wait for nothing."""

    @property
    def runs(self) -> Iterator[Run]:
        return (run for block in self.blocks for run in block)


Plan = tuple[PeriodPlan, ...]


def blocks_of(timetable: Iterable[Activity]) -> tuple[Block, ...]:
    blocks: list[list[Run]] = [[]]
    for work in in_time_order(timetable):
        if work.kind is Kind.RUN:
            blocks[-1].append(Run(work.task, work.unit, work.quantity))
        elif work.kind is Kind.CLEAN and not work.line:
            blocks.append([])
    return () if blocks == [[]] else tuple(map(tuple, blocks))
