"""Simulated annealing on a packing, with moves that keep each family together on its line."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from math import inf, log
from random import Random

from batchline.scheduling.lines.dispatching.dispatch import Entry
from batchline.scheduling.lines.dispatching.packing import Edit, Packing, Piece
from batchline.scheduling.lines.shop import Shop
from batchline.solver.budget import Budget

_HEAT = (0.08, 0.008)
"""At the start and at the end, as a share of the clean interval."""
_STRICTNESS = (0.4, 10.0)
_MOVES_BETWEEN_REFRESHES = 250
_REPORTS = (0.75, 0.9, 1.0)

_Spot = tuple[int, int, int]
"""A line, a block, and an index in that cell."""


class Annealer:
    def __init__(self, shop: Shop, random: Random) -> None:
        self._shop, self._random = shop, random.random
        self._packing = Packing(shop)
        self._cells, self._blocks = self._packing.cells, self._packing.block_count
        self._edit: Edit = {}
        self._fill()

    def anneal(self, budget: Budget, moves: int, stop: Callable[[], bool]) -> Iterator[list[Entry]]:
        """Cool over this many moves, or the budget if that is less, and yield the last states."""
        packing, random = self._packing, self._random
        kinds = [self._move_family] * 6 + [self._swap_families] * 7 + [self._shift_end] * 2
        kinds += [self._reorder] * 2 + [self._move_run] * 2 + [self._swap_blocks]
        done, progress = 0, 0.0
        for report in _REPORTS:
            while progress < report:
                if stop():
                    return
                heat = self._shop.every_h * _between(_HEAT, progress)
                packing.refresh(_between(_STRICTNESS, progress))
                for _ in range(_MOVES_BETWEEN_REFRESHES):
                    self._edit = {}
                    if kinds[int(random() * len(kinds))](self._any_spot()):
                        packing.attempt(self._edit, -heat * log(1.0 - random()))
                done += _MOVES_BETWEEN_REFRESHES
                progress = max(done / moves, budget.elapsed / max(budget.seconds, 1e-9))
            yield list(packing.entries())
            if progress >= 1:
                return

    def _fill(self) -> None:
        """Add the families, urgent and long ones first, each to the end of its cheapest cell."""
        families = defaultdict(list)
        for run in sorted(
            self._packing.runs, key=lambda run: (run.lot.due_h, run.option.task.name)
        ):
            families[run.family, tuple(sorted(run.twins))].append(run)
        for runs in sorted(families.values(), key=lambda r: (r[0].lot.due_h, -len(r))):
            edits = []
            for line in runs[0].twins:
                for block in range(self._blocks):
                    self._edit = {}
                    if self._insert([run.twins[line] for run in runs], (line, block, 10**9)):
                        edits.append((self._packing.attempt(self._edit, -inf), self._edit))
            self._packing.attempt(min(edits, key=lambda edit: edit[0])[1], inf)

    def _below(self, count: int) -> int:
        return int(self._random() * count)

    def _any_spot(self, line: int | None = None) -> _Spot:
        """A run's spot, on this line if one is soon found there."""
        tries = 0
        while True:
            tries += 1
            chosen = self._below(len(self._cells)) if line is None or tries > 5 else line
            block = self._below(self._blocks)
            if cell := self._cells[chosen][block]:
                return chosen, block, self._below(len(cell))

    def _cell(self, line: int, block: int) -> list[Piece]:
        cell = self._edit.get((line, block))
        return self._cells[line][block] if cell is None else cell

    def _neighbour(self, line: int, block: int, step: int) -> tuple[int, list[Piece]]:
        """The line's nearest block that way with any runs, and those runs."""
        block += step
        while 0 <= block < self._blocks:
            if cell := self._cell(line, block):
                return block, cell
            block += step
        return block, []

    def _family_spans(self, spot: _Spot) -> list[tuple[int, int, int]]:
        """(block, start, stop) for each cell that has the family of the run at this spot."""
        line, block, index = spot
        cell = self._cell(line, block)
        family = cell[index].family
        while cell[0].family == family:
            earlier, before = self._neighbour(line, block, -1)
            if not before or before[-1].family != family:
                break
            block, cell = earlier, before
        spans = []
        while indexes := [i for i, piece in enumerate(cell) if piece.family == family]:
            spans.append((block, indexes[0], indexes[-1] + 1))
            if indexes[-1] + 1 < len(cell):
                break
            block, cell = self._neighbour(line, block, 1)
        return spans

    def _remove_family(self, spot: _Spot) -> tuple[list[Piece], _Spot]:
        line, spans, pieces = spot[0], self._family_spans(spot), []
        for block, start, stop in spans:
            cell = self._cell(line, block)
            pieces += cell[start:stop]
            self._edit[line, block] = cell[:start] + cell[stop:]
        return pieces, (line, spot[1], next(s for block, s, _ in spans if block == spot[1]))

    def _insert(self, pieces: Sequence[Piece], spot: _Spot, may_have_kin: bool = True) -> bool:
        """Put a family's runs beside their kin, or at the spot. False if that splits a family."""
        line, block, index = spot
        family = pieces[0].family
        kin = self._find(line, family) if may_have_kin else None
        block, index = kin or (block, index)
        cell = self._cell(line, block)
        index = min(index, len(cell))
        while not kin and 0 < index < len(cell) and cell[index - 1].family == cell[index].family:
            index += 1
        if not kin and index in (0, len(cell)):
            before = cell[:index] or self._neighbour(line, block, -1)[1]
            after = cell[index:] or self._neighbour(line, block, 1)[1]
            if before and after and before[-1].family == after[0].family:
                return False
        cut = len(pieces)
        if index == len(cell) and cut > 1 and block + 1 < self._blocks and self._random() < 0.3:
            cut = 1 + self._below(cut - 1)
            self._edit[line, block + 1] = [*pieces[cut:], *self._cell(line, block + 1)]
        self._edit[line, block] = [*cell[:index], *pieces[:cut], *cell[index:]]
        return True

    def _find(self, line: int, family: int) -> tuple[int, int] | None:
        for block in range(self._blocks):
            for index, piece in enumerate(self._cell(line, block)):
                if piece.family == family:
                    return block, index
        return None

    def _insert_on(self, pieces: Sequence[Piece], spot: _Spot) -> bool:
        line = spot[0]
        if line == pieces[0].line:
            return self._insert(pieces, spot, may_have_kin=False)
        twins = [piece.twins[line] for piece in pieces if line in piece.twins]
        alike = len(twins) == len(pieces) and all(t.family == twins[0].family for t in twins)
        return alike and self._insert(twins, spot)

    def _some_line(self, spot: _Spot) -> int:
        lines = list(self._cells[spot[0]][spot[1]][spot[2]].twins)
        return lines[self._below(len(lines))]

    def _some_place(self, line: int, piece: Piece) -> _Spot:
        """Anywhere on the line, but more often where the piece's group is."""
        for _ in range(4):
            block = self._below(self._blocks)
            beside = self._cells[self._below(len(self._cells))][block]
            if beside and beside[0].option.groups & beside[-1].option.groups & piece.option.groups:
                break
        return line, block, self._below(len(self._cell(line, block)) + 1)

    def _move_family(self, spot: _Spot) -> bool:
        line = self._some_line(spot)
        pieces, _ = self._remove_family(spot)
        return self._insert_on(pieces, self._some_place(line, pieces[0]))

    def _swap_families(self, spot: _Spot) -> bool:
        piece = self._cells[spot[0]][spot[1]][spot[2]]
        line, block, index = self._some_place(self._some_line(spot), piece)
        first, place = self._remove_family(spot)
        cell = self._cell(line, block)
        if not cell:
            return self._insert_on(first, (line, block, 0))
        second, other_place = self._remove_family((line, block, index % len(cell)))
        if first[0].family == second[0].family or (
            line != spot[0] and spot[0] not in second[0].twins
        ):
            return False
        return self._insert_on(first, other_place) and self._insert_on(second, place)

    def _shift_end(self, spot: _Spot) -> bool:
        """Hand the cell's last runs to a later block, or its first runs to an earlier one."""
        line, block, index = spot
        cell, step = self._cell(line, block), 1 if self._random() < 0.5 else -1
        reach = abs(self._neighbour(line, block, step)[0] - block)
        other = block + step * (1 + self._below(reach))
        if not 0 <= other < self._blocks:
            return False
        count = 1 if self._random() < 0.7 else 1 + index
        if step > 0:
            self._edit[line, other] = cell[-count:] + self._cell(line, other)
            self._edit[line, block] = cell[:-count]
        else:
            self._edit[line, other] = self._cell(line, other) + cell[:count]
            self._edit[line, block] = cell[count:]
        return True

    def _reorder(self, spot: _Spot) -> bool:
        """Exchange two runs of a family."""
        line, block, index = spot
        spans = self._family_spans(spot)
        other_block, start, stop = spans[self._below(len(spans))]
        other = start + self._below(stop - start)
        for changed in {block, other_block}:
            self._edit[line, changed] = self._cell(line, changed).copy()
        first, second = self._edit[line, block], self._edit[line, other_block]
        first[index], second[other] = second[other], first[index]
        return first[index] is not second[other]

    def _move_run(self, spot: _Spot) -> bool:
        line, block, index = spot
        cell, target = self._cell(line, block), self._some_line(spot)
        if target == line:
            return False
        self._edit[line, block] = cell[:index] + cell[index + 1 :]
        return self._insert_on([cell[index]], self._some_place(target, cell[index]))

    def _swap_blocks(self, spot: _Spot) -> bool:
        """Exchange two blocks on every line, unless a family crosses the edge of either."""
        first, second = spot[1], self._below(self._blocks)
        for line, cells in enumerate(self._cells):
            self._edit[line, first], self._edit[line, second] = cells[second], cells[first]
            if _joined(cells, first) or _joined(cells, second):
                return False
        return first != second


def _joined(cells: Sequence[Sequence[Piece]], block: int) -> bool:
    """Whether a family has runs both in this block and outside it, or on both sides of it."""
    before = next((cell[-1:] for cell in reversed(cells[:block]) if cell), [])
    after = next((cell[:1] for cell in cells[block + 1 :] if cell), [])
    own = cells[block]
    pairs = ((before, own[:1]), (own[-1:], after)) if own else ((before, after),)
    return any(left and right and left[0].family == right[0].family for left, right in pairs)


def _between(ends: tuple[float, float], progress: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** progress)
