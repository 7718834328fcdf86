"""A schedule that still knows the lot and the block of each run."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from batchline.plant.activity import QUANTITY_TOLERANCE, Activity, Kind
from batchline.scheduling.lines.lots import Lot
from batchline.scheduling.lines.options import Option
from batchline.scheduling.lines.shop import Due, Shop


class Run(NamedTuple):
    lot: Lot
    option: Option
    block: int
    start_h: float
    end_h: float
    quantity: float


def fixed_run(lot: Lot, work: Activity, block: int) -> Run:
    return Run(lot, lot.options[0], block, work.start_h, work.end_h, work.quantity)


@dataclass(frozen=True)
class Draft:
    runs: Sequence[Run]
    """Fixed runs included, and those of each line in their order."""
    clean_starts: Sequence[float]
    """Pinned cleans included, as far as runs follow them."""
    maintenance: Sequence[Activity]

    def activities(self, shop: Shop) -> list[Activity]:
        """What is new: the fixed runs are left out."""
        runs = (
            Activity(
                Kind.RUN, r.start_h, r.end_h, r.option.task.name, r.option.mode.unit, r.quantity
            )
            for r in self.runs
            if not r.lot.fixed
        )
        cleans = map(shop.clean_at, self.clean_starts)
        return [*runs, *cleans, *self.maintenance]

    def without(self, dropped: Sequence[Run]) -> "Draft":
        runs = [run for run in self.runs if run not in dropped]
        blocks = max((run.block for run in runs), default=0)
        return Draft(runs, self.clean_starts[:blocks], self.maintenance)

    def by_line(self) -> Mapping[str, list[Run]]:
        lines = defaultdict(list)
        for run in self.runs:
            lines[run.option.line].append(run)
        return lines

    def by_product(self) -> Mapping[str, list[tuple[float, float, Run]]]:
        """(end, amount, run) for all that is made."""
        made = defaultdict(list)
        for run in self.runs:
            for flow in run.option.task.outputs:
                made[flow.material].append((run.end_h, flow.fraction * run.quantity, run))
        return made


def serving(
    dues: Iterable[Due], made: Iterable[tuple[float, float, Run]]
) -> Iterator[tuple[Due, list[Run]]]:
    """Each order that gets anything, with the runs that must end before it is ready."""
    waiting = sorted(made, key=lambda output: -output[0])
    total, runs = 0.0, []
    for due in dues:
        while waiting and total < due.upto - QUANTITY_TOLERANCE:
            _, amount, run = waiting.pop()
            total += amount
            runs.append(run)
        if total > due.after + QUANTITY_TOLERANCE:
            yield due, runs.copy()
