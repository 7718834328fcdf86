"""Builds queues from nothing: the line that is free first takes the family that suits it best."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf
from random import Random

from batchline.scheduling.lines.dispatching.dispatch import Dispatcher, Entry
from batchline.scheduling.lines.dispatching.skeleton import Skeleton
from batchline.scheduling.lines.draft import Run
from batchline.scheduling.lines.lots import Lot
from batchline.scheduling.lines.options import Option
from batchline.scheduling.lines.shop import Shop


@dataclass(frozen=True)
class Taste:
    """What a choice costs, in hours of changeover."""

    slack: float = 0.05
    """For each hour that the family could still wait."""
    flexible: float = 0.5
    """For work that another line could do."""
    narrowing: float = 1.0
    """For leaving the block fewer groups."""
    loose: float = 0.5
    """For a family that would fit more blocks than this one."""
    overhang: float = 1.0
    """For a family that will not end in this block."""
    patience_h: float = 4.0
    """The longest wait that is better than a clean."""
    noise: float = 0.0

    @classmethod
    def drawn(cls, random: Random) -> "Taste":
        scale = [random.lognormvariate(0.0, 1.0) for _ in range(7)]
        usual = (0.05, 0.5, 1.0, 0.5, 1.0, 4.0, 0.15)
        return cls(*(weight * factor for weight, factor in zip(usual, scale, strict=True)))


@dataclass(frozen=True)
class _Campaign:
    """The waiting runs of one family that one line can do, in the order to do them."""

    entries: list[Entry]
    hours: float
    ready_h: float
    latest_h: float
    bias: float


class Greedy:
    def __init__(self, shop: Shop, skeleton: Skeleton, taste: Taste, random: Random) -> None:
        self._shop, self._taste, self._random = shop, taste, random
        lots = shop.order_lots + shop.spanning_lots
        self._left = {lot: lot.runs for lot in lots}
        entries = (Entry(lot, lot.options[0]) for lot in lots for _ in range(lot.runs))
        self._dispatcher = Dispatcher(shop, skeleton, entries)
        self._board = self._dispatcher.board
        self._entries: list[Entry] = []
        self._lots: defaultdict[str, list[Lot]] = defaultdict(list)
        for lot in lots:
            for family in dict.fromkeys(option.family for option in lot.options):
                self._lots[family].append(lot)
        self._campaigns: dict[str, dict[str, _Campaign]] = {n: {} for n in shop.plant.lines}
        for family in self._lots:
            self._review(family)

    def entries(self) -> list[Entry]:
        stalled: set[str] = set()
        while any(self._campaigns.values()):
            moving = [line for line in self._campaigns if line not in stalled]
            if moving:
                line = min(moving, key=lambda name: self._board.lines[name].free_h)
                if not self._advance(line):
                    stalled.add(line)
                elif self._shop.during:
                    stalled.clear()
            elif self._dispatcher.move_on(self._heads()) or self._leave_a_family():
                stalled.clear()
            else:
                break
        return self._entries

    def _heads(self) -> Iterator[Entry]:
        for line, campaigns in self._campaigns.items():
            current = campaigns.get(self._family_on(line))
            yield from (c.entries[0] for c in ([current] if current else campaigns.values()))

    def _family_on(self, line: str) -> str:
        last = self._board.lines[line].last
        return (last.option.task.declared_family or "") if last else ""

    def _leave_a_family(self) -> bool:
        """Give up on a family that holds its line but cannot go on."""
        return any(c.pop(self._family_on(line), None) for line, c in self._campaigns.items())

    def _advance(self, line: str) -> bool:
        current = self._campaigns[line].get(self._family_on(line))
        if current:
            run = next(filter(None, map(self._fit, current.entries)), None)
        else:
            run = self._best_start(line)
        if run is None or not self._dispatcher.covered(run):
            return False
        self._entries.append(Entry(run.lot, run.option, run.block))
        self._dispatcher.place(run)
        self._left[run.lot] -= 1
        for family in {option.family for option in run.lot.options}:
            self._review(family)
        return True

    def _fit(self, entry: Entry) -> Run | None:
        amounts = self._dispatcher.amounts(entry)
        return self._dispatcher.fit(entry, amounts) if amounts else None

    def _best_start(self, line: str) -> Run | None:
        board, taste = self._board, self._taste
        now_h = max(board.lines[line].free_h, board.opened_h)
        elsewhere = {self._family_on(other) for other in self._campaigns}
        fresh = all(state.free_h <= board.opened_h for state in board.lines.values())
        ranked = []
        for family, campaign in self._campaigns[line].items():
            option = campaign.entries[0].option
            start_h = max(board.set_up_h(option), campaign.ready_h)
            if start_h == inf:
                continue
            cost = start_h - now_h + campaign.bias + taste.slack * (campaign.latest_h - now_h)
            cost += taste.overhang * (start_h + campaign.hours > board.deadline_h)
            cost += taste.narrowing * (not fresh and bool(board.groups & ~option.groups))
            cost += taste.loose * bool(option.groups & ~board.groups or option.groups < 0)
            cost += self._shop.longest_changeover_h * (family in elsewhere)
            if elsewhere.intersection(self._shop.during.get(family, ())):
                cost = -inf
            ranked.append((cost, start_h, family))
        for _, start_h, family in sorted(ranked):
            run = self._fit(self._campaigns[line][family].entries[0])
            if run is None:
                continue
            wait_h = max(start_h, run.start_h) - board.set_up_h(run.option)
            if fresh or wait_h <= taste.patience_h or not self._shop.plant.cleaning:
                return run
        return None

    def _review(self, family: str) -> None:
        for line, campaigns in self._campaigns.items():
            entries = [
                entry
                for lot in self._lots[family]
                if self._left[lot] and (option := _best_option(lot, family, line))
                if self._dispatcher.amounts(entry := Entry(lot, option))
            ]
            campaigns.pop(family, None)
            if entries:
                campaigns[family] = self._campaign(entries)

    def _campaign(self, entries: Sequence[Entry]) -> _Campaign:
        shop, taste = self._shop, self._taste
        releases = {e: shop.release_h(e.option, e.lot.size(e.option) / e.lot.runs) for e in entries}
        task_due: dict[str, float] = {}
        for lot, option, *_ in entries:
            task_due[option.task.name] = min(lot.due_h, task_due.get(option.task.name, inf))
        entries = sorted(
            entries,
            key=lambda e: (
                releases[e],
                task_due[e.option.task.name],
                e.option.task.name,
                e.lot.due_h,
            ),
        )
        hours = ready_h = slower_h = 0.0
        latest_h = shop.latest_due_h
        for entry in entries:
            lot = entry.lot
            ready_h = max(ready_h, releases[entry] - hours)
            own_h = lot.hours_on(entry.option)
            hours += own_h * self._left[lot] / lot.runs
            slower_h += own_h - min(map(lot.hours_on, lot.options))
            latest_h = min(latest_h, lot.due_h - hours)
        flexible = all(len({option.line for option in e.lot.options}) > 1 for e in entries)
        bias = taste.flexible * (flexible + slower_h) + taste.noise * self._random.gauss(0.0, 1.0)
        return _Campaign(entries, hours, ready_h, latest_h, bias)


def _best_option(lot: Lot, family: str, line: str) -> Option | None:
    options = (o for o in lot.able_options if o.line == line and o.family == family)
    return min(options, key=lot.hours_on, default=None)
