"""The fine relaxation: runs are assigned to lines and to a given number of blocks."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from math import ceil

from batchline.plant.activity import Activity
from batchline.scheduling.bounds.assignment.capacity import shared_limits
from batchline.scheduling.bounds.assignment.goal import Goal
from batchline.scheduling.bounds.assignment.hall import Hall
from batchline.scheduling.bounds.assignment.path import Path, least_changeovers
from batchline.scheduling.bounds.assignment.production import Place, Share, grouped
from batchline.scheduling.bounds.assignment.relaxation import Relaxation
from batchline.scheduling.prepare.groups import ANY_GROUP
from batchline.scheduling.prepare.ways import EPSILON
from batchline.solver.linear import Expression, Linear, total
from batchline.solver.mip import Outcome


class Assignment(Relaxation):
    """Holds for the schedules within `places` that have this many cleans before their last run."""

    def __init__(self, hall: Hall, goal: Goal, cleans: int, places: Mapping[Place, int]) -> None:
        super().__init__(hall, goal, places, whole=True)
        model, self.blocks = self.model, range(cleans + 1)
        self.clean_starts = [model.variable(0.0, self.end_h) for _ in range(cleans)]
        self.opens = [total([hall.opens_h]), *(start + hall.clean_h for start in self.clean_starts)]
        self.closes: list[Expression] = [*self.clean_starts, self.end]
        changeovers = {line: least_changeovers(hall, line) for line in hall.plant.lines}
        self._shares_in = grouped(self.production.shares, lambda share: share.block)
        self.paths = [
            {
                line: Path(model, hall, shares, changeovers[line], whole=True)
                for line, shares in grouped(self._in(block), lambda s: s.way.line).items()
            }
            for block in self.blocks
        ]
        for block in self.blocks:
            self._fit_block(block)
            self._share_a_group(block)
            self._keep_to_windows(block)
        for line in hall.plant.lines:
            self._keep_families_together(line)
        self.wait_for_receipts(self.closes)
        self._keep_pinned_cleans()
        self._keep_within_partners()
        lines = {n: [paths[n] for paths in self.paths if n in paths] for n in hall.plant.lines}
        self.work_around_stops(lines, cleans)

    def places(self, outcome: Outcome) -> dict[Place, int]:
        """Where the solution has its runs, with one to spare for a split at a stop or a receipt."""
        spare = int(self.hall.has_moments)
        return {
            (share.lot, share.way, share.block): min(share.lot.runs, runs + spare)
            for share in self.production.shares
            if (runs := self._runs(outcome, share))
        }

    def _runs(self, outcome: Outcome, share: Share) -> int:
        """Nothing in the model minds needless runs, so take the fewest that hold the quantity."""
        runs = round(outcome.value(share.runs))
        if runs < 2 or self.hall.makes_to_order:
            return runs
        return max(1, ceil(outcome.value(share.quantity) / share.largest - EPSILON))

    def draft(self, outcome: Outcome) -> list[Activity]:
        """The solution's runs back to back, which may break rules that this model leaves out."""
        runs: list[Activity] = []
        for block, paths in enumerate(self.paths):
            for path in paths.values():
                runs += self._in_a_row(outcome, path, outcome.value(self.opens[block]))
        return [*runs, *self.cleans(outcome)]

    def cleans(self, outcome: Outcome) -> list[Activity]:
        return [self.hall.clean_at(outcome.value(start)) for start in self.clean_starts]

    def _in_a_row(self, outcome: Outcome, path: Path, time_h: float) -> Iterator[Activity]:
        for family in path.families_in_order(outcome):
            for share in sorted(path.shares[family], key=self._turn):
                count = self._runs(outcome, share)
                for _ in range(count):
                    start_h, time_h = time_h, time_h + outcome.value(share.hours) / count
                    quantity = outcome.value(share.quantity) / count
                    if not share.lot.fixed:
                        yield share.way.run(start_h, quantity)

    def _turn(self, share: Share) -> tuple[float, float, str, float]:
        first_h = self.hall.first_start_h(share.way) if share.block == 0 else 0.0
        return self.release_h(share), first_h, share.way.task.name, share.lot.due_h

    def _in(self, block: int) -> list[Share]:
        return self._shares_in.get(block, [])

    def _fit_block(self, block: int) -> None:
        hall, model, paths = self.hall, self.model, self.paths[block]
        length = model.variable(0.0, hall.every_h if block else hall.first_block_h)
        model.add(self.opens[block] + length <= self.closes[block])
        for path in paths.values():
            model.add(path.hours + (0.0 if block else path.opening_hours()) <= length)
        for row in shared_limits(hall, paths, length):
            model.add(row)
        may_idle = block == 0 or self.blocks[-1] <= hall.least_cleans or hall.pinned_cleans
        if not may_idle or (block and block == self.blocks[-1]):
            model.add(total(path.used for path in paths.values()) >= 1)

    def _share_a_group(self, block: int) -> None:
        model = self.model
        possible = ANY_GROUP if block else self.hall.opening_groups
        needs = [
            (shares[0].way.groups & possible, used)
            for path in self.paths[block].values()
            for family, shares in path.shares.items()
            if shares[0].way.groups != ANY_GROUP
            for used in self._new_work(path, family)
        ]
        highest = max((mask.bit_length() for mask, _ in needs), default=0)
        groups = {1 << index: model.binary() for index in range(highest)}
        model.add(total(groups.values()) <= 1)
        for mask, used in needs:
            model.add(used <= total(group for bit, group in groups.items() if bit & mask))

    @staticmethod
    def _new_work(path: Path, family: str) -> list[Expression]:
        """Switches of which one is on if the family has a run that is not already in progress."""
        shares = path.shares[family]
        if any(share.lot.started for share in shares):
            return [share.used for share in shares if not share.lot.started]
        return [path.present[family]]

    def _keep_to_windows(self, block: int) -> None:
        """Shares of which only one can be used make one row, which is tighter than one each."""
        model, opens = self.model, self.opens[block]
        for shares in grouped(self._in(block), lambda s: s.lot if s.lot.runs == 1 else s).values():
            lot, hours = shares[0].lot, total(share.hours for share in shares)
            unused = 1 - total(share.used for share in shares)
            if any(map(self.release_h, shares)):
                end = hours + total(share.used * self.release_h(share) for share in shares)
                model.add(end <= self.closes[block])
                model.add(end <= self.deadline(block))
            if lot.fixed and block:
                model.add(opens <= unused * self.end_h + lot.fixed.start_h)
            if (due_h := self.deadline_h(shares[0])) < self.end_h:
                spare = self.last_lateness[lot.product] + unused * (self.end_h - due_h)
                model.add(opens + hours <= spare + due_h)

    def deadline(self, block: int) -> Expression:
        """When the block's runs must have ended."""
        hours = self.hall.every_h if block else self.hall.first_block_h
        return self.opens[block] + min(hours, self.end_h)

    def _keep_families_together(self, line: str) -> None:
        """A family in two blocks ends the one, fills any between, and begins the other."""
        model = self.model
        paths = [(block, paths[line]) for block, paths in enumerate(self.paths) if line in paths]
        for (early, first), (late, second) in combinations(paths, 2):
            for family in sorted(first.shares.keys() & second.shares.keys()):
                shares = first.shares[family] + second.shares[family]
                runs = sum(lot.runs for lot in {share.lot for share in shares})
                if runs < 2 or shares[0].way.task.declared_family is None:
                    continue
                both = first.present[family] + second.present[family] - 1
                model.add(first.last[family] >= both)
                model.add(second.first[family] >= both)
                for path in (path for block, path in paths if early < block < late):
                    model.add(path.used - path.first.get(family, 0.0) <= 1 - both)
                    model.add(path.used - path.last.get(family, 0.0) <= 1 - both)
        for share in self._in(0):
            if share.lot.started and share.way.line == line:
                model.add(self.paths[0][line].first[share.way.family] >= 1)

    def _keep_pinned_cleans(self) -> None:
        for pinned in self.hall.pinned_cleans:
            choices = [self.model.binary() for _ in self.clean_starts]
            for start, chosen in zip(self.clean_starts, choices, strict=True):
                self.model.add(start >= chosen * pinned.start_h)
                self.model.add(start <= (1 - chosen) * self.end_h + pinned.start_h)
            # A clean that is none of these comes after the last run.
            self.model.add(self.end <= total(choices) * self.end_h + pinned.start_h)

    def _keep_within_partners(self) -> None:
        def present(family: str, blocks: range) -> Linear:
            paths = (path for block in blocks for path in self.paths[block].values())
            return total(path.present.get(family, 0.0) for path in paths)

        for family, partners in self.hall.during.items():
            for block in self.blocks:
                paths = (path for path in self.paths[block].values() if family in path.shares)
                for used in (used for path in paths for used in self._new_work(path, family)):
                    for partner in partners:
                        self.model.add(used <= present(partner, self.blocks[: block + 1]))
                        self.model.add(used <= present(partner, self.blocks[block:]))
