"""Rounds of annealing: each cools one draft, while the prices of hours settle."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from random import Random
from typing import Any

import numpy as np

from batchline.planning.search.annealing import layout, moves
from batchline.planning.search.annealing.layout import ANNEAL_LOTS, NONE
from batchline.planning.search.annealing.tables import Tables
from batchline.plant.plan import PeriodPlan, Plan, Run
from batchline.solver.budget import Budget
from batchline.solver.native.compiled import compiled_search

_BURSTS_A_DECK, _FEWEST_MOVES = 50, 20
_NOISE_H, _FORBIDDING_PRICE = 1e-6, 1e15
_LEAST_REPAIR, _REPAIR_SHARE = 5_000, 0.02
_PASSES, _PASSING_SHARE = 300, 0.2
_DEAREST_HOUR = 100
"""In usual prices: past this, an hour no longer heats the search."""


@dataclass(frozen=True)
class Tuning:
    hottest: float = 0.5
    coldest: float = 0.03
    """Both in usual set-ups."""
    price_step: float = 1.02
    first_price_step: float = 1.25
    least_price: float = 0.1
    """Of an hour too many, in set-ups for each set-up's hours."""
    priced_share: float = 0.1
    """Of an hour's price, which counts towards a set-up."""
    blur: float = 0.45
    """Of the longest period, at the start of a round."""
    block_blur: float = 0.15
    """Of that."""
    closing_share: float = 0.06
    """Of a round: it then only descends, while overfull hours grow dear."""
    strict_from: float = 0.5
    """In a round: from here, prices rise sooner than they fall."""
    burst_seconds: float = 0.01
    least_bursts: int = 300


TUNING = Tuning()


class Annealer:
    def __init__(self, tables: Tables, random: Random) -> None:
        self._tables, self._problem, self._random = tables, tables.catalogue.problem, random
        self._work = compiled_search()
        self._speed = 2e5
        """Moves a second."""
        self._longest_h = max(period.working_h for period in self._problem.periods) or 1.0
        self._is_rigid = all(way.least == way.most for way in tables.ways)
        """No run can be trimmed to fit, so a round has to end within the hours."""
        self._hour_price = tables.setup_cost / (tables.setup_h or self._longest_h / 20)

    def round(
        self, budget: Budget, most_moves: float, start: Plan = (), heat: float = 1.0
    ) -> Iterator[Plan]:
        """The work of a draft. If that overfills a period, another follows that does not.

        The first is the better where a linear program can make it fit.
        """
        if not self._tables.ways or (memory := self._tables.new_draft()) is None:
            return
        draft, address = memory[0], memory.ctypes.data
        draft["seed"] = self._random.getrandbits(62) | 1
        rows = draft["period_rows"][: len(self._problem.periods)]
        rows["hour_price"] = rows["block_price"] = self._hour_price
        if not self._load(draft, address, start):
            yield from self.round(budget, most_moves)
            return
        seconds = min(TUNING.burst_seconds, budget.seconds / TUNING.least_bursts)
        progress = done = 0.0
        for burst in count():
            if burst % _BURSTS_A_DECK == 0:
                draft["deck"] = self._deck(int(draft["lot_count"]))
            self._cool(draft, rows, progress, heat)
            made = _FEWEST_MOVES + int(min(self._speed * seconds, most_moves / TUNING.least_bursts))
            draft["moves"], began = made, budget.elapsed
            self._work(address, ANNEAL_LOTS)
            self._speed += 0.3 * (made / max(budget.elapsed - began, 1e-5) - self._speed)
            self._reprice(rows, progress)
            done += made
            progress = max(budget.elapsed / max(budget.seconds, 1e-9), done / most_moves)
            if progress >= 1 or budget.spent:
                break
        if self._is_rigid:
            self._pass_on_excess(draft, rows, address, int(_PASSING_SHARE * done / _PASSES))
        yield self._read(draft)
        if _overfull(rows).any():
            rows["hour_price"] = rows["block_price"] = _FORBIDDING_PRICE
            draft["temperature"] = draft["blur_h"] = draft["block_blur_h"] = 0.0
            draft["moves"] = _LEAST_REPAIR + int(_REPAIR_SHARE * done)
            self._work(address, ANNEAL_LOTS)
            yield self._read(draft)

    def _pass_on_excess(self, draft: Any, rows: Any, address: int, moves_a_pass: int) -> None:
        """Only the overfull periods grow dear, so a run too many moves on until it finds room."""
        draft["moves"] = _FEWEST_MOVES + moves_a_pass
        self._cool(draft, rows, 1 - TUNING.closing_share, 0.0)
        for _ in range(_PASSES):
            if not (overfull := _overfull(rows)).any():
                return
            for price in ("hour_price", "block_price"):
                rows[price] = (rows[price] * np.where(overfull, 2, 1)).clip(max=_FORBIDDING_PRICE)
            self._work(address, ANNEAL_LOTS)

    def _cool(self, draft: Any, rows: Any, progress: float, heat: float) -> None:
        """Where hours are scarce, a set-up costs their price too."""
        cooled = min(1.0, progress / (1 - TUNING.closing_share))
        hottest = max(TUNING.hottest * heat, TUNING.coldest)
        price = min(float(np.median(rows["hour_price"])), _DEAREST_HOUR * self._hour_price)
        scale = self._tables.setup_cost + TUNING.priced_share * self._tables.setup_h * price
        closing = min(1.0, (1 - progress) / TUNING.closing_share)
        draft["temperature"] = scale * hottest * (TUNING.coldest / hottest) ** cooled * closing
        blur = 0.0 if self._is_rigid else TUNING.blur
        draft["blur_h"] = blur * self._longest_h * (1 - cooled) * heat**0.5
        draft["block_blur_h"] = draft["blur_h"] * TUNING.block_blur

    def _reprice(self, rows: Any, progress: float) -> None:
        """A price settles where its limit is passed half of the time."""
        strict_from = 0.0 if self._is_rigid else TUNING.strict_from
        late = max(0.0, (progress - strict_from) / (1 - strict_from))
        step = max(TUNING.price_step, TUNING.first_price_step ** (1 - 6 * progress))
        up, down = (
            (step**4, 1.0)
            if progress > 1 - TUNING.closing_share
            else (step ** (1 + late), step ** (late - 1))
        )
        for price, excess in (("hour_price", "over_h"), ("block_price", "blocks_over_h")):
            rows[price] *= np.where(rows["kept"][excess] > _NOISE_H, up, down)
            rows[price] = rows[price].clip(TUNING.least_price * self._hour_price, _FORBIDDING_PRICE)

    def _deck(self, lots: int) -> list[int]:
        problem, has_blocks = self._problem, self._tables.blocks > 1
        is_sparse = lots < 3 * len(problem.periods) * len(problem.plant.lines)
        weights = {
            moves.SUPPLY: 4 if lots else 100,
            moves.SHIFT: 25,
            moves.EXCHANGE: 15 * (not self._is_rigid),
            moves.RELOCATE: 20,
            moves.RESIZE: 4 if problem.max_sales_factor == 1 else 25,
            moves.RESEQUENCE: 12 * (has_blocks or bool(self._tables.has_changeovers)),
            moves.SWAP_LOTS: 25 if is_sparse else 3,
            moves.MOVE_CAMPAIGNS: 15,
            moves.MOVE_BLOCK: 1.5 * has_blocks,
            moves.DISSOLVE_BLOCK: 1 * has_blocks,
            moves.REPEAT_BLOCK: 1 * has_blocks,
            moves.SWAP_BLOCKS: 1 * has_blocks,
            moves.SWAP_PERIODS: 100 * is_sparse * (1 + 3 * self._is_rigid),
            moves.TOGGLE_CLEAN: 3 * (has_blocks and problem.carry_over),
        }
        edges = np.cumsum(list(weights.values()))
        places = (
            (np.arange(layout.DECK_SIZE) + self._random.random()) * edges[-1] / layout.DECK_SIZE
        )
        return [list(weights)[place] for place in np.searchsorted(edges, places, side="right")]

    def _load(self, draft: Any, address: int, start: Plan) -> bool:
        """False if the plan breaks a rule."""
        catalogue, blocks = self._tables.catalogue, self._tables.blocks
        numbers = {way: number for number, way in enumerate(self._tables.ways)}
        lots: defaultdict[tuple[int, int, int], float] = defaultdict(float)
        for t, period in enumerate(start):
            filled = [block for block in period.blocks if block][:blocks]
            for place, block in enumerate(filled):
                for run in block:
                    if way := catalogue.way_of(run):
                        lots[numbers[way], t, place * blocks // len(filled)] += run.quantity
            if self._problem.carry_over and len(period.blocks) > 1:
                state = draft["period_rows"][t]["now"]
                state["opens_clean"], state["closes_clean"] = (
                    not period.blocks[0],
                    not period.blocks[-1],
                )
        rows = [(0, way, t, block, NONE, quantity) for (way, t, block), quantity in lots.items()]
        is_valid = True
        for first in range(0, len(rows), layout.MOST_EDITS):
            some = rows[first : first + layout.MOST_EDITS]
            draft["picked"][: len(some)], draft["given_count"] = some, len(some)
            is_valid = self._work(address, ANNEAL_LOTS)
        return is_valid

    def _read(self, draft: Any) -> Plan:
        periods, blocks, lines = int(draft["periods"]), self._tables.blocks, int(draft["lines"])
        firsts = draft["stretches"]["first"][: periods * lines * blocks]
        lots, plan = draft["lots"], []
        for t, by_line in enumerate(firsts.reshape(periods, lines, blocks)):
            state, filled = draft["period_rows"][t]["kept"], []
            for heads in by_line.T:
                runs: list[Run] = []
                for number in heads:
                    while number != NONE:
                        lot = lots[number]
                        size, repeats = float(lot["quantity"]), int(lot["runs"])
                        runs += [self._tables.ways[lot["way"]].run(size / repeats)] * repeats
                        number = lot["after"]
                filled += [tuple(runs)] if runs else []
            if state["has_first_clean"] or (state["closes_clean"] and not filled):
                filled.insert(0, ())
            closing = [()] if state["closes_clean"] else []
            plan.append(PeriodPlan((*filled, *closing), int(state["shifts"])))
        return tuple(plan)


def _overfull(rows: Any) -> Any:
    return rows["kept"]["over_h"] + rows["kept"]["blocks_over_h"] > _NOISE_H
