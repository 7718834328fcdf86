"""Runs packed into cells, one for each line in each block, at a cost that is quick to update.

The cost only estimates a schedule: blocks keep their start times between calls of `refresh`, and
broken limits are priced instead of forbidden. The dispatcher has the last word. Under throughput or
profit the blocks are full, and each cell earns what its best run would make in its spare hours.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from math import ceil
from struct import Struct
from typing import NamedTuple

from batchline.scheduling.lines.dispatching.dispatch import Entry
from batchline.scheduling.lines.lots import Lot
from batchline.scheduling.lines.options import EPSILON, Option
from batchline.scheduling.lines.shop import Shop
from batchline.scheduling.prepare.groups import ANY_GROUP

_LOAD_WEIGHT = 0.4
"""On the lines' mean load, which shows a gain before the longest line does."""
_TICKS_PER_BLOCK = 100
_STRAY_WEIGHT = 1.0
_OVERRUN_WEIGHT = 1.5
_LATENESS_WEIGHT = 0.3
_STOCK_WEIGHT = 0.5


@dataclass(slots=True, eq=False)
class Piece:
    """A run of a lot on one line."""

    lot: Lot
    option: Option
    line: int
    family: int
    hours: float
    ticks: int
    """Its length in each of its groups, and then in all, as the 32-bit fields of one integer."""
    uses: Sequence[tuple[str, float]]
    earning: float
    twins: dict[int, "Piece"] = field(default_factory=dict)
    """The same run on each line that can do it."""


Edit = dict[tuple[int, int], list[Piece]]
"""New contents for some cells, by line and block."""


class _Load(NamedTuple):
    hours: float
    lateness_h: float
    ticks: int
    earning: float
    """By the hour, of the run that is best stretched to fill the block."""


class Packing:
    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._families = {name: index for index, name in enumerate(shop.plant.family_tasks)}
        self._pauses = [
            [min(shop.plant.family_changeover_h(a, b), shop.every_h) for b in self._families]
            for a in self._families
        ]
        self._group_count = max(option.groups for option in shop.options).bit_length()
        self._fields = Struct(f"<{self._group_count + 1}I")
        self._top_earning = max(*map(shop.hourly_value, shop.options), EPSILON)
        self.runs = [self._run(lot) for lot in shop.order_lots for _ in range(lot.runs)]
        self._starts, self._rooms = map(list, zip(*self._full_blocks(), strict=True))
        self.block_count = len(self._starts)
        lines, blocks = range(len(shop.plant.lines)), range(self.block_count)
        self.cells: list[list[list[Piece]]] = [[[] for _ in blocks] for _ in lines]
        self._uses = {name: [0.0 for _ in blocks] for name in shop.supplies}
        self._hours_per_use = self._rates()
        self._loads = [[_Load(0.0, 0.0, 0, 0.0) for _ in lines] for _ in blocks]
        self.reprice(1.0)

    def refresh(self, strictness: float) -> None:
        """Bring the blocks' starts up to date, and set how dear a broken limit is."""
        time_h = self._shop.opens_h
        for block, loads in enumerate(self._loads) if self._shop.by_makespan else ():
            self._starts[block] = time_h
            if (length_h := max(load.hours for load in loads)) or not block:
                time_h += min(length_h, self._shop.every_h) + self._shop.clean_h
        self.reprice(strictness)

    def reprice(self, strictness: float) -> None:
        self._strictness, blocks = strictness, range(self.block_count)
        self._loads = [[self._load(line[b], b) for line in self.cells] for b in blocks]
        late = [sum(load.lateness_h > 0 for load in loads) for loads in self._loads]
        weight = _LATENESS_WEIGHT * strictness
        self._hour_prices = [1 + weight * sum(late[block + 1 :]) for block in blocks]
        self._costs = [self._block_cost(block, self._loads[block]) for block in blocks]
        self._stocks = {
            name: [supply.totals[supply.step_at(start_h)] for start_h in self._starts]
            for name, supply in self._shop.supplies.items()
        }
        self._lacks = {name: self._lack(name, uses) for name, uses in self._uses.items()}

    def attempt(self, edit: Edit, allowance: float) -> float:
        """The edit's cost, at least. It is made if that is below the allowance."""
        loads: dict[int, list[_Load]] = {}
        for (line, block), pieces in edit.items():
            if block not in loads:
                loads[block] = self._loads[block].copy()
            loads[block][line] = self._load(pieces, block)
        costs = {block: self._block_cost(block, row) for block, row in loads.items()}
        change = sum([cost - self._costs[block] for block, cost in costs.items()])
        if change - sum(self._lacks.values()) >= allowance:
            return change
        uses = self._uses_after(edit)
        lacks = {name: self._lack(name, amounts) for name, amounts in uses.items()}
        change += sum([lack - self._lacks[name] for name, lack in lacks.items()])
        if change < allowance:
            for (line, block), pieces in edit.items():
                self.cells[line][block] = pieces
                self._loads[block], self._costs[block] = loads[block], costs[block]
            self._uses |= uses
            self._lacks |= lacks
        return change

    def entries(self) -> Iterator[Entry]:
        used = [b for b in range(self.block_count) if not b or any(c[b] for c in self.cells)]
        for number, block in enumerate(used):
            for line in self.cells:
                yield from (Entry(piece.lot, piece.option, number) for piece in line[block])

    def _load(self, pieces: Sequence[Piece], block: int) -> _Load:
        hours = lateness_h = earning = 0.0
        ticks, start_h, last = 0, self._starts[block], None
        for piece in pieces:
            if last is None:
                hours = 0.0 if block else self._opening_h(piece)
            elif last.option.task is not piece.option.task:
                hours += self._pauses[last.family][piece.family]
            hours += piece.hours
            ticks += piece.ticks
            if start_h + hours > piece.lot.due_h:
                lateness_h += start_h + hours - piece.lot.due_h
            if piece.earning > earning:
                earning = piece.earning
            last = piece
        return _Load(hours, lateness_h, ticks, earning)

    def _opening_h(self, piece: Piece) -> float:
        shop = self._shop
        return min(shop.first_start_h(piece.option) - shop.opens_h, shop.every_h)

    def _block_cost(self, block: int, loads: Sequence[_Load]) -> float:
        shop = self._shop
        room_h = self._rooms[block]
        length_h = total_h = broken = 0.0
        ticks = 0
        for hours, lateness_h, own_ticks, _ in loads:
            total_h += hours
            ticks += own_ticks
            broken += _LATENESS_WEIGHT * lateness_h
            if hours > length_h:
                length_h = hours
            if hours > room_h:
                broken += _OVERRUN_WEIGHT * (hours - room_h) + 0.1 * shop.clean_h
        if ticks:
            *by_group, in_all = self._fields.unpack(ticks.to_bytes(self._fields.size, "little"))
            if not block:
                by_group = [t for bit, t in enumerate(by_group) if shop.opening_groups >> bit & 1]
            if stray := in_all - max(by_group, default=0):
                broken += _STRAY_WEIGHT * (stray / _TICKS_PER_BLOCK + 0.05) * shop.every_h
        if not shop.by_makespan:
            earned = sum([(room_h - load.hours) * load.earning for load in loads])
            return self._strictness * broken - earned
        time_h = length_h + shop.clean_h if length_h or not block else 0.0
        load = _LOAD_WEIGHT * total_h / len(loads)
        return self._hour_prices[block] * time_h + load + self._strictness * broken

    def _uses_after(self, edit: Edit) -> dict[str, list[float]]:
        uses: dict[str, list[float]] = {}
        for (line, block), pieces in edit.items() if self._hours_per_use else ():
            for sign, side in ((-1, self.cells[line][block]), (1, pieces)):
                for piece in side:
                    for name, amount in piece.uses:
                        if name not in uses:
                            uses[name] = self._uses[name].copy()
                        uses[name][block] += sign * amount
        return uses

    def _lack(self, name: str, uses: Sequence[float]) -> float:
        """The price of the work that each block has before its material."""
        taken = lack = 0.0
        for use, stock in zip(uses, self._stocks[name], strict=True):
            taken += use
            if taken > stock + 1e-6 and use > 1e-6:
                lack += min(use, taken - stock) * self._hours_per_use[name] + self._shop.clean_h
        return lack * _STOCK_WEIGHT * self._strictness

    def _rates(self) -> Mapping[str, float]:
        rates = defaultdict(list)
        for piece in self.runs:
            for name, amount in piece.uses:
                rates[name].append(piece.hours / max(amount, 1e-9))
        return {name: sum(own) / len(own) for name, own in rates.items()}

    def _run(self, lot: Lot) -> Piece:
        """The run on its fastest line."""
        shop, twins = self._shop, dict[int, Piece]()
        for option in sorted(lot.able_options, key=lot.hours_on):
            line, hours = shop.plant.lines.index(option.line), lot.hours_on(option) / lot.runs
            uses = [
                (flow.material, flow.fraction * lot.size(option) / lot.runs)
                for flow in option.task.inputs
                if len(shop.supplies[flow.material].times_h) > 1
            ]
            family, ticks = self._families[option.family], self._ticks(option, hours)
            earning = shop.hourly_value(option) / self._top_earning
            twins.setdefault(
                line, Piece(lot, option, line, family, hours, ticks, uses, earning, twins)
            )
        return next(iter(twins.values()))

    def _ticks(self, option: Option, hours: float) -> int:
        if option.groups == ANY_GROUP:
            return 0
        fields = option.groups | 1 << self._group_count
        ticks = ceil(_TICKS_PER_BLOCK * hours / self._shop.every_h)
        return sum(ticks << 32 * bit for bit in range(self._group_count + 1) if fields >> bit & 1)

    def _full_blocks(self) -> Iterator[tuple[float, float]]:
        """The start and the room of each block: up to the horizon, or else more than enough."""
        shop, horizon_h = self._shop, self._shop.problem.horizon_h
        start_h, room_h = shop.opens_h, shop.first_block_h
        for block in range(self._enough_blocks()) if shop.by_makespan else count():
            if not shop.by_makespan:
                room_h = min(room_h, horizon_h - start_h)
                if block and room_h <= 0:
                    return
            yield start_h, room_h
            start_h, room_h = start_h + room_h + shop.clean_h, shop.every_h

    def _enough_blocks(self) -> int:
        shop, loads = self._shop, defaultdict[int, float](float)
        for run in self.runs:
            for twin in run.twins.values():
                loads[twin.line] += twin.hours / len(run.twins)
        return ceil(1.5 * max(loads.values()) / shop.every_h) + 2 + self._group_count // 2
