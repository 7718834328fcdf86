"""What ties the times of a period's positions together: tanks, vessels and utilities.

Each is a pool from which runs take what other runs have given before: stock, room, or capacity.
"""

from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import NamedTuple

from batchline.planning.model.positions import Position
from batchline.planning.model.stock import StockModel
from batchline.planning.ways import Catalogue, Way
from batchline.plant.model import Flow, Storage, Utility
from batchline.solver.linear import Expression, Linear, Variable, total
from batchline.solver.mip import Model


class _Share(NamedTuple):
    """What one position gives or takes."""

    place: int
    amount: Expression
    most: float


class Handovers:
    def __init__(
        self,
        model: Model,
        catalogue: Catalogue,
        period: int,
        rows: Mapping[str, Sequence[Position]],
    ) -> None:
        self._model, self._catalogue, self._period = model, catalogue, period
        self._positions = [position for row in rows.values() for position in row]
        self._far_h = catalogue.problem.longest_h(period)
        self._ends_first: dict[tuple[int, int], Linear] = {}
        self._starts_first: dict[tuple[int, int], Linear] = {}

    def add_intermediate(self, stock: StockModel) -> None:
        name, period = stock.material.name, self._period
        makers = self._shares(lambda way: (0.0, _fraction(way.task.outputs, name)))
        takers = self._shares(lambda way: (0.0, _fraction(way.task.inputs, name)))
        spare = stock.usable(period) - stock.terms.floor
        flows = self._pool(makers, takers, spare, self._ends_before_start)
        if (ceiling := stock.terms.ceiling[period]) < inf:
            room = ceiling + stock.sold[period] - stock.usable(period)
            self._pool(takers, makers, room, self._starts_before_end)
        if stock.material.storage is Storage.IN_UNIT:
            for maker in makers:
                self._hold_unit(maker, flows[maker.place])

    def add_utility(self, utility: Utility) -> None:
        def draw(way: Way) -> tuple[float, float]:
            uses = [use for use in way.task.utility_uses if use.utility == utility.name]
            return sum(use.fixed for use in uses), sum(use.per_qty for use in uses)

        if utility.capacity < inf:
            users = self._shares(draw)
            self._pool(users, users, utility.capacity, self._ends_before_start)

    def _shares(self, rates: Callable[[Way], tuple[float, float]]) -> list[_Share]:
        """`rates` gives a way's amount for each run, and for each unit of its size."""
        shares = []
        for place, position in enumerate(self._positions):
            parts, most = list[Expression](), 0.0
            for way, chosen in position.chosen.items():
                per_run, per_qty = rates(way)
                parts += (chosen * per_run, position.sizes[way] * per_qty)
                largest = min(way.most, self._catalogue.most_in_period(way, self._period))
                most = max(most, per_run + per_qty * max(largest, way.least))
            shares += [_Share(place, total(parts), most)] if most else []
        return shares

    def _pool(
        self,
        givers: Sequence[_Share],
        takers: Sequence[_Share],
        opening: Linear,
        precedes: Callable[[int, int], Linear],
    ) -> dict[int, dict[int, Variable]]:
        """Returns the flows, by the places of their givers and takers."""
        model, flows = self._model, {giver.place: dict[int, Variable]() for giver in givers}
        from_opening = [model.variable() for _ in takers]
        model.add(total(from_opening) <= opening)
        for taker, first in zip(takers, from_opening, strict=True):
            for giver in givers:
                is_before = precedes(giver.place, taker.place)
                if isinstance(is_before, Expression) or is_before:
                    flow = flows[giver.place][taker.place] = model.variable()
                    model.add(flow <= is_before * min(giver.most, taker.most))
            taken = (own[taker.place] for own in flows.values() if taker.place in own)
            model.add(total([first, *taken]).equals(taker.amount))
        for giver in givers:
            model.add(total(flows[giver.place].values()) <= giver.amount)
        return flows

    def _ends_before_start(self, first: int, second: int) -> Linear:
        one, other = self._positions[first], self._positions[second]
        if one.line == other.line:
            return float(first < second)
        if (first, second) not in self._ends_first:
            self._ends_first[first, second] = self._whether(one.end_h - other.start_h)
        return self._ends_first[first, second]

    def _starts_before_end(self, first: int, second: int) -> Linear:
        """On one line, a run may start at the very moment at which the one before it ends."""
        one, other = self._positions[first], self._positions[second]
        if one.line == other.line and first <= second:
            return 1.0
        if (first, second) not in self._starts_first:
            self._starts_first[first, second] = self._whether(one.start_h - other.end_h)
        return self._starts_first[first, second]

    def _whether(self, lead_h: Expression) -> Variable:
        """1 only if that is not above zero."""
        holds = self._model.binary()
        self._model.add(lead_h <= (1.0 - holds) * self._far_h)
        return holds

    def _hold_unit(self, maker: _Share, flows: Mapping[int, Variable]) -> None:
        """The line's next run waits until the batch is all taken."""
        own, later = self._positions[maker.place], self._positions[maker.place + 1 :][:1]
        for following in (each for each in later if each.line == own.line):
            is_free = 1.0 - following.is_filled
            self._model.add(maker.amount - total(flows.values()) <= is_free * maker.most)
            for place, flow in flows.items():
                is_early = self._whether(self._positions[place].start_h - following.start_h)
                self._model.add(flow <= (is_early + is_free) * maker.most)


def _fraction(flows: Sequence[Flow], material: str) -> float:
    return sum(flow.fraction for flow in flows if flow.material == material)
