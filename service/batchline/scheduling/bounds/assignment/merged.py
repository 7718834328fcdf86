"""The coarse relaxation: all blocks merged into one, and the number of cleans a variable."""

from math import inf

from batchline.scheduling.bounds.assignment.capacity import shared_limits
from batchline.scheduling.bounds.assignment.goal import Goal
from batchline.scheduling.bounds.assignment.hall import Hall
from batchline.scheduling.bounds.assignment.path import Path, least_changeovers
from batchline.scheduling.bounds.assignment.production import every_place, grouped
from batchline.scheduling.bounds.assignment.relaxation import Relaxation
from batchline.scheduling.prepare.groups import ANY_GROUP
from batchline.solver.linear import Expression, total


class MergedBlocks(Relaxation):
    """Holds for every schedule with at least `least_cleans` cleans before its last run."""

    def __init__(self, hall: Hall, goal: Goal, least_cleans: int, whole: bool) -> None:
        super().__init__(hall, goal, every_place(hall, 1, merged=True), whole)
        model = self.model
        self.cleans = model.variable(least_cleans, max(least_cleans, hall.most_cleans), True)
        cleaning = self.cleans * (hall.clean_h if hall.plant.cleaning else 0.0)
        self._length = self.end - cleaning - hall.opens_h
        self._paths = {
            line: Path(model, hall, shares, least_changeovers(hall, line), whole, self.cleans)
            for line, shares in grouped(self.production.shares, lambda s: s.way.line).items()
        }
        self._fit_blocks()
        self.wait_for_receipts([self.end])
        for row in shared_limits(hall, self._paths, self._length):
            model.add(row)
        self.work_around_stops({line: [path] for line, path in self._paths.items()}, self.cleans)

    def _fit_blocks(self) -> None:
        """Each group has its own blocks, which all lines spend on that group's families."""
        hall, model = self.hall, self.model
        masks = {share.way.groups for share in self.production.shares} - {ANY_GROUP}
        bits = [1 << i for i in range(max(masks, default=0).bit_length())]
        bits = [bit for bit in bits if any(mask & bit for mask in masks)] or [1]
        blocks: dict[int, Expression] = {bit: model.variable(integer=True) for bit in bits}
        lengths: dict[int, Expression] = {bit: model.variable() for bit in bits}
        model.add(total(blocks.values()) <= self.cleans + 1)
        model.add(total(lengths.values()) <= self._length)
        longest_h = min(hall.every_h, self.end_h)
        overrun_h = max(0.0, hall.first_block_h - longest_h)
        for bit in bits:
            model.add(lengths[bit] <= blocks[bit] * longest_h + overrun_h)
        if hall.every_h < inf:
            model.add(total(lengths.values()) <= self.cleans * hall.every_h + hall.first_block_h)
        for path in self._paths.values():
            self._share_out(path, blocks, lengths)
        for lot, shares in self.production.by_lot.items():
            if lot.runs == 1 and len(shares) > 1:
                own = (
                    length
                    for bit, length in lengths.items()
                    if any(bit & s.way.groups for s in shares)
                )
                model.add(total(share.hours for share in shares) <= total(own))

    def _share_out(
        self, path: Path, blocks: dict[int, Expression], lengths: dict[int, Expression]
    ) -> None:
        def mask_of(family: str) -> int:
            shares = path.shares[family]
            return ANY_GROUP if any(s.lot.started for s in shares) else shares[0].way.groups

        loads: dict[int, list[Expression]] = {bit: [] for bit in blocks}
        for mask, families in grouped(path.shares, mask_of).items():
            parts = {bit: self.model.variable() for bit in blocks if bit & mask}
            self.model.add(total(parts.values()) >= total(map(path.hours_of, families)))
            for bit, part in parts.items():
                loads[bit].append(part)
            for family in families if mask != ANY_GROUP else ():
                self.model.add(total(blocks[bit] for bit in parts) >= path.present[family])
        for bit, load in loads.items():
            self.model.add(total(load) <= lengths[bit])
