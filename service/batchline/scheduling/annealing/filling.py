"""A first list for a plant of one stage, made by filling each block on every line in turn.

Annealing seldom saves a clean, since every line must give up a block at once.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from heapq import nsmallest
from itertools import compress
from math import ceil, inf
from random import Random

import numpy as np

from batchline.scheduling.annealing.campaigns import Campaign, Piece, share_out
from batchline.scheduling.annealing.tables import Tables
from batchline.scheduling.prepare.groups import ANY_GROUP, common_mask
from batchline.scheduling.prepare.stock import raw_supplies

_STEPS = 2_000
"""Into which the room that is left in a block is cut, to find the runs that fill it best."""
_CHOICES_COMPARED = 4
_MOST_GROUPS_TRIED = 10
_BORROWING_H = 1e3
_CHANCE_H = 3.0
"""What it is worth to be rid of a campaign that could leave its line idle."""


@dataclass
class _Stint:
    """What one line does in a block."""

    line: str
    campaign: Campaign | None
    rest: Sequence[Piece]
    """Of the campaign, for later blocks."""
    hours: float = 0.0
    worth: float = 0.0
    pieces: list[tuple[float, Piece]] = field(default_factory=list)


@dataclass
class _Block:
    group: int
    may_run_over: bool
    """Whether a campaign that is in a group may go on after the clean, which binds the next."""
    taken: defaultdict[str, float]
    opened: dict[Campaign, str] = field(default_factory=dict)
    stints: list[_Stint] = field(default_factory=list)

    @property
    def hours(self) -> float:
        return max(stint.hours for stint in self.stints)


class Filling:
    """One greedy pass, whose leanings are drawn at random unless it `is_plain`."""

    def __init__(
        self, tables: Tables, campaigns: Sequence[Campaign], random: Random, is_plain: bool
    ) -> None:
        self._workload = workload = tables.workload
        self._random, self._home = random, share_out(campaigns, random)
        self._supplies = raw_supplies(workload.fixed_ledger)
        self._waiting: dict[str, list[Campaign]] = {line: [] for line in workload.plant.lines}
        self._loads = dict.fromkeys(self._waiting, 0.0)
        for campaign, home in self._home.items():
            self._loads[home] += campaign.hours[home]
            for line in campaign.hours:
                self._waiting[line].append(campaign)
        self._exits = {line: self._few_exits(line) for line in self._waiting}
        self._span_h = max(self._loads.values())
        self._room_h = min(workload.plant.clean_every_h, 2 * self._span_h + 1)
        self._clean_h = workload.clean_h if workload.plant.cleaning else 0.0
        self._opens_h = 0.0
        self._noise = 0.0 if is_plain else random.choice((0.02, 0.1, 0.3))
        self._haste = 1.0 if is_plain else 4 ** random.uniform(-2, 2)
        self._notice_h = self._span_h * (0.3 if is_plain else random.uniform(0.1, 0.6))
        self._thrift = 0.5 if is_plain else random.uniform(0.2, 0.9)
        """The share of their worth that is lost by using campaigns that fit in any block."""

    def blocks(self) -> Iterator[list[Piece]]:
        """Each in order of time. Between two there is a clean, if the plant has them."""
        last = _Block(ANY_GROUP, True, defaultdict(float))
        last.stints = [_Stint(line, None, ()) for line in self._waiting]
        while self._home or any(stint.rest for stint in last.stints):
            block = max(self._trials(last), key=self._worth)
            if not block.hours and self._wait_for_receipts():
                continue
            if not block.hours:
                yield self._leftovers(last)
                return
            self._commit(block)
            timed = (each for stint in block.stints for each in stint.pieces)
            yield [piece for _, piece in sorted(timed, key=lambda each: each[0])]
            last = block

    def _trials(self, last: _Block) -> Iterator[_Block]:
        allowed = common_mask(s.campaign.groups for s in last.stints if s.campaign and s.rest)
        masks = {each.groups & allowed for each in self._home if each.groups != ANY_GROUP}
        masks = masks | {allowed} - {ANY_GROUP}
        bits = sorted({1 << i for m in masks for i in range(m.bit_length()) if m >> i & 1})
        for group in self._random.sample(bits, min(len(bits), _MOST_GROUPS_TRIED)) or [ANY_GROUP]:
            for may_run_over in (True, False) if bits and self._noise else (True,):
                block = _Block(group, may_run_over, last.taken.copy())
                for stint in sorted(last.stints, key=lambda stint: -self._loads[stint.line]):
                    block.stints.append(_Stint(stint.line, stint.campaign, stint.rest))
                    self._fill(block, block.stints[-1])
                yield block

    def _worth(self, block: _Block) -> float:
        busiest_h = max(1e-9, *self._loads.values())
        worth = sum(s.worth * (0.2 + self._loads[s.line] / busiest_h) for s in block.stints)
        luck = 1 + self._noise * self._random.random()
        return luck * worth / (block.hours + self._clean_h) if block.hours else -inf

    def _fill(self, block: _Block, stint: _Stint) -> None:
        if stint.campaign and stint.rest:
            self._place(stint, stint.campaign, 0.0, stint.rest)
        while not stint.rest and (choice := self._next(block, stint)):
            campaign, pause_h = choice
            block.opened[campaign] = stint.line
            for name, quantity in campaign.takes.items():
                block.taken[name] += quantity
            self._place(stint, campaign, pause_h, campaign.pieces[stint.line])

    def _next(self, block: _Block, stint: _Stint) -> tuple[Campaign, float] | None:
        """The campaign that wastes least, and the changeover to it."""
        best, best_h = None, inf
        offers = list(self._offers(block, stint))
        for cost_h, pause_h, campaign in nsmallest(_CHOICES_COMPARED, offers, key=lambda o: o[0]):
            pieces, room_h = campaign.pieces[stint.line], self._room_h - stint.hours - pause_h
            chosen, hours = self._fitting(stint.line, campaign, pieces, room_h)
            cost_h += 0.0 if len(chosen) == len(pieces) else room_h - hours
            if chosen and cost_h < best_h:
                best, best_h = (campaign, pause_h), cost_h
        return best

    def _offers(self, block: _Block, stint: _Stint) -> Iterator[tuple[float, float, Campaign]]:
        line, now_h = stint.line, self._opens_h + stint.hours
        between = self._workload.changeovers[line].between
        last = stint.campaign if stint.pieces or not self._clean_h else None
        for campaign in self._waiting[line]:
            if not campaign.groups & block.group or campaign in block.opened:
                continue
            pause_h = between(last.setup, campaign.setup) if last else 0.0
            room_h, home = self._room_h - stint.hours - pause_h, self._home[campaign]
            is_free, runs_over = campaign.groups == ANY_GROUP, campaign.hours[line] > room_h
            is_burden = self._loads[line] + campaign.hours[line] > self._loads[home]
            if runs_over and (
                (home != line and is_burden)
                or not (is_free or block.may_run_over)
                or min(piece.hours for piece in campaign.pieces[line]) > room_h
            ):
                continue
            if self._is_supplied(block, campaign, now_h):
                cost_h = (
                    pause_h
                    + _BORROWING_H * (home != line)
                    + 3 * self._noise * self._random.random()
                )
                cost_h += 10 * self._thrift * (is_free and block.group != ANY_GROUP)
                cost_h += self._dead_end_h(block, line, campaign, room_h)
                yield cost_h - 5 * self._urgency(campaign.start_by_h), pause_h, campaign

    def _dead_end_h(self, block: _Block, line: str, campaign: Campaign, room_h: float) -> float:
        """One that few may follow goes while one of them is left, or else ends near a clean."""
        if (exits := self._exits[line].get(campaign)) is None:
            return 0.0
        if any(each in self._home and each not in block.opened for each in exits):
            return -_CHANCE_H / len(exits)
        return (room_h - campaign.hours[line]) % self._room_h - _CHANCE_H

    def _few_exits(self, line: str) -> dict[Campaign, list[Campaign]]:
        """The campaigns that most others cannot follow without a clean, and those that can."""
        matrix, own = self._workload.changeovers[line], self._waiting[line]
        is_open = np.isfinite(matrix.hours[:, [matrix.index[each.setup] for each in own]])
        rows = ((each, is_open[matrix.index[each.setup]]) for each in own)
        return {
            each: [
                other
                for other in compress(own, row)
                if other is not each and self._home[other] == line
            ]
            for each, row in rows
            if 2 * row.sum() < len(own)
        }

    def _is_supplied(self, block: _Block, campaign: Campaign, now_h: float) -> bool:
        return all(
            self._supplies[name].ready_or_last_h(block.taken[name] + quantity) <= now_h
            for name, quantity in campaign.takes.items()
        )

    def _urgency(self, by_h: float) -> float:
        return self._haste * min(1.5, max(0.0, 1 - (by_h - self._opens_h) / self._notice_h))

    def _fitting(
        self, line: str, campaign: Campaign, pieces: Sequence[Piece], room_h: float
    ) -> tuple[list[int], float]:
        """The pieces that fill the room best, by a subset sum over bits, and their hours."""
        pause_h = self._pause_within(line, campaign)
        hours = [piece.hours + pause_h for piece in pieces]
        if sum(hours) - pause_h <= room_h:
            return list(range(len(pieces))), sum(hours) - pause_h
        step_h = (room_h + pause_h) / _STEPS
        steps = (
            [min(_STEPS + 1, ceil(each / step_h - 1e-9)) for each in hours] if room_h > 0 else []
        )
        sums = [1]
        for count in steps:
            sums.append((sums[-1] | sums[-1] << count) & (2 << _STEPS) - 1)
        left, chosen = sums[-1].bit_length() - 1, list[int]()
        for index in reversed(range(len(steps))):
            if not sums[index] >> left & 1:
                chosen.insert(0, index)
                left -= steps[index]
        return chosen, sum(hours[index] for index in chosen) - pause_h

    def _pause_within(self, line: str, campaign: Campaign) -> float:
        pause_h = self._workload.changeovers[line].between(campaign.setup, campaign.setup)
        return pause_h if pause_h < inf else 0.0

    def _place(
        self, stint: _Stint, campaign: Campaign, pause_h: float, pieces: Sequence[Piece]
    ) -> None:
        room_h = self._room_h - stint.hours - pause_h
        chosen = dict.fromkeys(self._fitting(stint.line, campaign, pieces, room_h)[0])
        share = 1 - self._thrift * (campaign.groups == ANY_GROUP)
        for index in chosen:
            stint.pieces.append((stint.hours + pause_h, pieces[index]))
            stint.hours += pause_h + pieces[index].hours
            stint.worth += pieces[index].hours * (share + self._urgency(campaign.start_by_h))
            pause_h = self._pause_within(stint.line, campaign)
        stint.campaign = campaign
        stint.rest = [piece for index, piece in enumerate(pieces) if index not in chosen]

    def _commit(self, block: _Block) -> None:
        for campaign, line in block.opened.items():
            home = self._home.pop(campaign)
            self._loads[home] -= campaign.hours[home]
            self._loads[line] += campaign.hours[line]
            for each in campaign.hours:
                self._waiting[each].remove(campaign)
        for stint in block.stints:
            self._loads[stint.line] = max(0.0, self._loads[stint.line] - stint.hours)
        self._opens_h += block.hours + self._clean_h

    def _wait_for_receipts(self) -> bool:
        later = (h for each in self._supplies.values() for h in each.times_h if h > self._opens_h)
        self._opens_h = min(later, default=inf)
        return self._opens_h < inf

    def _leftovers(self, last: _Block) -> list[Piece]:
        """What fits in no block as it stands is left to the decoder."""
        rest = [piece for stint in last.stints for piece in stint.rest]
        return rest + [piece for each, line in self._home.items() for piece in each.pieces[line]]
