"""The part of re-timing that keeps stock, units and utilities within their limits."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, starmap
from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H
from batchline.plant.model import Storage, Utility
from batchline.plant.orders import Order
from batchline.scheduling.prepare.needs import urgency_of
from batchline.scheduling.prepare.network.network import Network
from batchline.scheduling.retiming.movable import Movable
from batchline.scheduling.retiming.traced import TracedDraft
from batchline.solver.linear import NOTHING, Expression, Linear, total
from batchline.solver.mip import Model
from batchline.verifier.levels import levels
from batchline.verifier.lots import Take


@dataclass(frozen=True, eq=False)
class _Transfer:
    """Into or out of a store, as drafted and as it will be."""

    drafted_h: float
    time: Linear
    amount: Linear
    drafted_amount: float = 0.0
    unit: str = ""
    work: Movable | None = None


class StockRules:
    def __init__(
        self, model: Model, network: Network, work: Sequence[Movable], traced: TracedDraft | None
    ) -> None:
        self._model = model
        self._network = network
        self._work = work
        self._gives: defaultdict[str, list[_Transfer]] = defaultdict(list)
        self._takes: defaultdict[str, list[_Transfer]] = defaultdict(list)
        for each in work:
            self._record(each)
        materials = network.plant.material
        self.made = {name: total(give.amount for give in self._gives[name]) for name in materials}
        self.taken = {name: total(take.amount for take in self._takes[name]) for name in materials}
        self.shortfall = self.lateness = NOTHING
        for name, material in materials.items():
            arrivals = network.arrivals[name]
            self._gives[name] += [
                _Transfer(a.at_h, a.at_h, a.quantity, a.quantity, a.unit) for a in arrivals
            ]
            served = traced.keep_flows(name) if traced else []
            if material.storage is Storage.IN_UNIT and not traced:
                self._empty_units(name)
            leaving = starmap(self._leaving, served) if served else self._deliveries(name)
            takes = [*self._takes[name], *leaving]
            self._keep_level(self._gives[name], takes, *network.stock_limits[name])
        for utility in network.plant.utilities:
            if utility.capacity < inf:
                self._share(utility)

    def _record(self, work: Movable) -> None:
        job, placed = work.job, work.placed
        for flow in job.inputs:
            amounts = (work.size * flow.fraction, placed.size * flow.fraction)
            self._takes[flow.material].append(_Transfer(placed.start_h, work.start, *amounts))
        for flow in job.outputs:
            after_h = job.release_h(flow)
            time = work.end if after_h is None else work.start + after_h
            amounts = (work.size * flow.fraction, placed.size * flow.fraction)
            give = _Transfer(placed.output_h(flow), time, *amounts, job.unit, work)
            self._gives[flow.material].append(give)

    def _keep_level(
        self, gives: Sequence[_Transfer], takes: Sequence[_Transfer], floor: float, room: float
    ) -> None:
        """The floor needs gives to stay ahead of later takes, and the room needs the reverse."""
        instants = list(_instants(gives, takes))
        level = NOTHING
        for given, taken in instants:
            change = total(give.amount for give in given) - total(take.amount for take in taken)
            before, level = level, self._model.variable(floor, room)
            self._model.add(level.equals(before + change))
        if floor > -inf:
            self._keep_ahead(instants)
        if room < inf:
            self._keep_ahead([(taken, given) for given, taken in instants])

    def _keep_ahead(self, instants: Sequence[tuple[list[_Transfer], list[_Transfer]]]) -> None:
        model, passed = self._model, NOTHING
        for leaders, followers in instants:
            if leaders:
                before, passed = passed, model.variable()
                for time in (before, *(leader.time for leader in leaders)):
                    model.add(passed >= time)
            for follower in followers:
                model.add(passed <= follower.time)

    def _deliveries(self, material: str) -> Iterator[_Transfer]:
        """An order leaves where it does in the draft. One that gets nothing there, leaves last."""
        model = self._model
        queue = self._network.problem.orders_for.get(material, ())
        if not queue:
            return
        free = self._free_stock(material)
        has_tank = self._network.stock_limits[material][1] < inf
        ahead = 0.0
        for order in queue:
            left = free[-1][1] - ahead
            followed = left > order.quantity + QUANTITY_TOLERANCE
            served = model.variable(order.quantity if followed else 0.0, order.quantity)
            self._count_shortfall(order, served)
            if order.due_h == inf or min(left, order.quantity) <= QUANTITY_TOLERANCE:
                yield _Transfer(inf, model.variable(), served)
            else:
                needed = ahead + min(left, order.quantity) - QUANTITY_TOLERANCE
                ready_h = next(time_h for time_h, stock in free if stock >= needed)
                leaves = model.variable(order.due_h if has_tank else -inf)
                self._count_lateness(order, leaves)
                yield _Transfer(max(ready_h, order.due_h), leaves, served)
            ahead += order.quantity

    def _leaving(self, take: Take, served: Expression, leaves: Expression) -> _Transfer:
        """Of an order that is served lot by lot."""
        order = take.target
        assert isinstance(order, Order)
        self._count_shortfall(order, served)
        if order.due_h == inf or not take.lots:
            return _Transfer(inf, self._model.variable(), served)
        self._count_lateness(order, leaves)
        return _Transfer(take.from_h, leaves, served)

    def _count_shortfall(self, order: Order, served: Expression) -> None:
        problem = self._network.problem
        weight = problem.short_weights[order.material] * urgency_of(problem, order.priority)
        self.shortfall += (order.quantity - served) * weight

    def _count_lateness(self, order: Order, leaves: Expression) -> None:
        late_h = self._model.variable()
        self._model.add(late_h >= leaves - order.due_h)
        self.lateness += late_h * order.weight * urgency_of(self._network.problem, order.priority)

    def _free_stock(self, material: str) -> list[tuple[float, float]]:
        """(time, the drafted stock that no later run needs)."""
        gives = ((give.drafted_h, give.drafted_amount) for give in self._gives[material])
        takes = ((take.drafted_h, -take.drafted_amount) for take in self._takes[material])
        steps, floor = levels([*gives, *takes]), self._network.stock_limits[material][0]
        free = list(accumulate((stock - floor for _, stock in reversed(steps)), min))[::-1]
        return [(time_h, stock) for (time_h, _), stock in zip(steps, free, strict=True)]

    def _empty_units(self, material: str) -> None:
        """Each lot goes to the takers drafted between its making and its unit's next use."""
        model, takes = self._model, self._takes[material]
        residue = self._network.residue(material)
        sources: dict[_Transfer, list[Expression]] = {take: [] for take in takes}
        for lot in (give for give in self._gives[material] if give.unit):
            from_h = lot.drafted_h - TIME_TOLERANCE_H
            next_uses = {
                (use.job.kind, use.job.unit): use
                for use in reversed(self._work)
                if use.placed.start_h >= from_h and use.job.unit in ("", lot.unit)
                if use is not lot.work
            }.values()
            to_h = min((use.placed.start_h for use in next_uses), default=inf) + TIME_TOLERANCE_H
            parts = []
            for take in (take for take in takes if from_h <= take.drafted_h <= to_h):
                parts.append(model.variable())
                sources[take].append(parts[-1])
                for use in next_uses:
                    model.add(use.start >= take.time)
            left = model.variable(0.0, residue if next_uses else inf)
            model.add(total([*parts, left]).equals(lot.amount))
        for take, drawn_from in sources.items():
            model.add(total([*drawn_from, model.variable(0.0, residue)]).equals(take.amount))

    def _share(self, utility: Utility) -> None:
        starts, ends = [], []
        for end_h, ongoing in self._network.opening_draws(utility):
            starts.append(_Transfer(0.0, 0.0, ongoing))
            ends.append(_Transfer(end_h, end_h, ongoing))
        for work in self._work:
            for use in work.job.utility_uses:
                if use.utility == utility.name:
                    draw = work.size * use.per_qty + use.fixed
                    starts.append(_Transfer(work.placed.start_h, work.start, draw))
                    ends.append(_Transfer(work.placed.end_h, work.end, draw))
        self._keep_level(starts, ends, -inf, utility.capacity)


def _instants(
    gives: Sequence[_Transfer], takes: Sequence[_Transfer]
) -> Iterator[tuple[list[_Transfer], list[_Transfer]]]:
    """The gives and the takes of each drafted instant, in time order."""
    sided = [(give, 0) for give in gives] + [(take, 1) for take in takes]
    instant: tuple[list[_Transfer], list[_Transfer]] = ([], [])
    instant_h = 0.0
    for transfer, side in sorted(sided, key=lambda pair: pair[0].drafted_h):
        if transfer.drafted_h > instant_h + TIME_TOLERANCE_H:
            yield instant
            instant = ([], [])
        instant_h = transfer.drafted_h
        instant[side].append(transfer)
    yield instant
