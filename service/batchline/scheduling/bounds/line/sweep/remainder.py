"""Lower bounds on what a partial sequence can still come to."""

from math import ceil, inf

import numpy as np

from batchline.scheduling.bounds.line.arrays import Flags, Floats, Integers
from batchline.scheduling.bounds.line.sweep.dues import Dues
from batchline.scheduling.bounds.line.sweep.labels import Labels
from batchline.scheduling.bounds.line.sweep.table import Table
from batchline.scheduling.prepare.groups import ANY_GROUP
from batchline.solver.budget import Budget

_MOST_TABLE_ENTRIES = 8_000_000
_SECONDS_PER_TRANSITION = 5e-8


def is_affordable(table: Table, budget: Budget) -> bool:
    """The table of changeovers doubles with each family, and cannot be broken off."""
    count = len(table.members)
    return (count**2 << count) * _SECONDS_PER_TRANSITION < budget.remaining / 2


class Remainder:
    def __init__(self, table: Table) -> None:
        self._table = table
        line, count = table.line, len(table.members)
        within_h = [line.family_changeover_h[step.family][step.family] for step in table.firsts]
        shares = np.bincount(table.campaign)[table.campaign] > 1
        self._within_h = np.where(shares & ~table.repeats, np.minimum(within_h, line.clean_h), 0.0)
        self._within_h[self._within_h == inf] = 0.0
        self._lot_h = table.least_h + self._within_h
        self._campaign_bits = 1 << np.arange(count)
        self._pauses_h = self._least_pauses_h()
        self._blocks = self._fewest_blocks()
        lots = np.arange(len(table.lots))
        self._release_h = table.ready_h(np.zeros_like(table.takes), lots)

    def makespan_h(self, labels: Labels) -> Floats:
        table, line = self._table, self._table.line
        sets, index = np.unique(labels.done, return_inverse=True)
        left = ~table.contains(sets)
        hours = (left @ self._lot_h)[index]
        untouched = (np.equal(sets[:, None] & table.members, 0) @ self._campaign_bits)[index]
        campaign = table.campaign[table.lot[labels.option]]
        most = len(self._pauses_h) - 1
        cleans = np.clip(self._blocks[untouched | 1 << campaign] - 1, 0, most)
        rest_h = hours + self._pauses_h[cleans, untouched, campaign]
        for _ in range(2 if line.every_h < inf else 0):
            blocks = (rest_h + labels.work_h - line.every_h) / (line.every_h + line.clean_h)
            cleans = np.maximum(cleans, np.clip(np.ceil(blocks - 1e-5), 0, most).astype(int))
            rest_h = hours + self._pauses_h[cleans, untouched, campaign]
        bound_h: Floats = labels.end_h + rest_h
        for begin_h, end_h in table.plant_stops:
            ahead = (labels.end_h <= begin_h + 1e-9) & (begin_h < bound_h - 1e-3)
            bound_h += ahead * max(0.0, end_h - begin_h - line.longest_changeover_h)
        for release_h in np.unique(self._release_h[self._release_h > 0]):
            waiting = left & (self._release_h >= release_h)
            after_h = (
                release_h
                + waiting @ self._lot_h
                - (waiting * self._within_h).max(axis=1) * self._campaigns_in(waiting)
            )
            bound_h = np.maximum(bound_h, np.where(waiting.any(axis=1), after_h, 0.0)[index])
        return bound_h

    def lateness_h(self, labels: Labels, dues: Dues) -> Floats:
        """What the lots still to come add, if they went one after another with no pause."""
        table, lots = self._table, np.flatnonzero(dues.sole_due_h < inf)
        left = ~table.contains(labels.done)[:, lots]
        start_h = np.maximum(labels.end_h[:, None], self._release_h[lots])
        alone_h = np.maximum(0.0, start_h + table.least_h[lots] - dues.sole_due_h[lots])
        by_due = np.argsort(dues.sole_due_h[lots])
        ends_h = labels.end_h[:, None] + np.cumsum((left * table.least_h[lots])[:, by_due], axis=1)
        queued_h = np.where(left[:, by_due], ends_h - dues.sole_due_h[lots][by_due], 0.0)
        alone_total_h = np.where(left, alone_h, 0.0) @ dues.sole_weight[lots]
        return np.asarray(
            np.maximum(alone_total_h, queued_h.max(axis=1, initial=0.0) * dues.least_weight)
        )

    def _campaigns_in(self, lots: Flags) -> Integers:
        table = self._table
        return np.asarray(np.count_nonzero((lots @ table.bits)[:, None] & table.members, axis=1))

    def _least_pauses_h(self) -> Floats:
        """By least number of cleans, campaigns to come, and the present one; blocks may overrun."""
        table, line = self._table, self._table.line
        count = len(table.members)
        campaign = table.campaign[table.lot]
        direct_h = np.full((count, count), inf)
        shared = np.not_equal(table.groups[:, None] & table.groups, 0)
        np.minimum.at(
            direct_h, np.ix_(campaign, campaign), np.where(shared, table.pause_h[:-1], inf)
        )
        first_h = np.zeros(count)
        np.maximum.at(first_h, table.campaign, self._within_h)
        levels = 1
        if line.clean_h < inf:
            needed = 2 + ceil(1.3 * self._lot_h.sum() / line.every_h) + len(set(table.groups))
            levels = max(2, min(needed, 8, _MOST_TABLE_ENTRIES // (count << count)))
        extra_h = np.arange(levels) * (line.clean_h - first_h.max() if levels > 1 else 0.0)
        pauses_h = np.full((levels, 1 << count, count), inf)
        pauses_h[:, 0] = extra_h[:, None]
        sets = np.arange(1 << count)
        one_fewer = np.maximum(0, np.arange(levels) - 1)
        for size in range(1, count):
            layer = sets[np.bitwise_count(sets) == size]
            # With a campaign that is not in the set, this reads a larger one, still infinite.
            rest_h = np.stack(
                [pauses_h[:, layer ^ 1 << each, each] - first_h[each] for each in range(count)]
            )
            best_h = np.repeat(rest_h.min(axis=0)[None, one_fewer] + line.clean_h, count, axis=0)
            for present, own_h in enumerate(best_h):
                for following in np.flatnonzero(direct_h[present] < inf):
                    np.minimum(own_h, rest_h[following] + direct_h[present, following], out=own_h)
            pauses_h[:, layer] = best_h.transpose(1, 2, 0)
        return pauses_h

    def _fewest_blocks(self) -> Integers:
        """For each set of campaigns, how many groups it takes to hold them."""
        table = self._table
        masks = np.zeros(len(table.members), dtype=np.int64)
        masks[table.campaign[table.lot]] = table.groups
        bits = range(max(int(mask).bit_length() for mask in masks))
        holds = {int((masks >> bit & 1) @ self._campaign_bits) for bit in bits}
        sets = np.arange(1 << len(masks)) & int((masks != ANY_GROUP) @ self._campaign_bits)
        blocks = np.where(sets == 0, 0, len(masks))
        for _ in range(min(len(holds), len(masks))):
            blocks = np.minimum(
                blocks, 1 + np.min([blocks[sets & ~held] for held in holds], axis=0)
            )
        return blocks
