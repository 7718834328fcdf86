"""The part of re-timing that keeps each batch with the runs and orders that it fed in the draft."""

from collections.abc import Iterable, Iterator, Sequence
from math import inf

from batchline.plant.activity import Activity
from batchline.plant.model import Storage
from batchline.plant.orders import Order
from batchline.scheduling.prepare.network.network import Network
from batchline.scheduling.retiming.movable import Movable, not_after
from batchline.solver.linear import Expression, Linear, total
from batchline.solver.mip import Model
from batchline.verifier.lots import Lot, Take
from batchline.verifier.timeline import Timeline
from batchline.verifier.tracing import tracing_of


class TracedDraft:
    def __init__(
        self, model: Model, network: Network, work: Sequence[Movable], rows: Iterable[Activity]
    ) -> None:
        """`rows` are the draft's changeovers."""
        self.model, self.problem = model, network.problem
        self._movables = {id(each.drafted): each for each in work}
        drafted = (*network.in_progress, *(each.drafted for each in work), *rows)
        self.timeline = Timeline(self.problem, drafted)
        self.tracing = tracing_of(self.timeline)
        self._amounts: dict[tuple[Lot, Take], Expression] = {}

    def start(self, work: Activity) -> Linear:
        return each.start if (each := self._movables.get(id(work))) else work.start_h

    def end(self, work: Activity) -> Linear:
        return each.end if (each := self._movables.get(id(work))) else work.end_h

    def until(self, take: Take) -> Linear:
        """Of a run's take."""
        assert isinstance(take.target, Activity)
        return (self.end if take.until_h > take.from_h else self.start)(take.target)

    def keep_flows(self, name: str) -> list[tuple[Take, Expression, Expression]]:
        """Returns, for each order that is served lot by lot, what it gets and when it leaves."""
        material, ledger = self.problem.plant.material[name], self.timeline.ledger
        if name in ledger.served:
            lots = ledger.lots[name]
        elif material.storage is not Storage.TANK or name in self.problem.perishables:
            lots = self.tracing.of(name).lots
        else:
            return []
        for take in dict.fromkeys(take for lot in lots for take in lot.takes):
            if isinstance(run := take.target, Activity):
                whole = sum(take.lots.values()) + take.left
                drawn = self._draw(take, self.start(run), self.until(take), material.max_hold_h)
                spare = self.model.variable(min(0.0, take.left), max(0.0, take.left))
                self.model.add((drawn + spare).equals(self._scaled(run, whole)))
        served = list(self._serve(ledger.served.get(name, ()), material.max_hold_h))
        for lot in lots:
            left = self.model.variable(0.0, max(0.0, lot.left) if lot.out_by_h < inf else inf)
            given = total([left, *(self._amounts[lot, take] for take in lot.takes)])
            self.model.add(given.equals(self._scaled(lot.run, lot.quantity)))
        return served

    def _serve(
        self, takes: Iterable[Take], hold_h: float
    ) -> Iterator[tuple[Take, Expression, Expression]]:
        for take in takes:
            order = take.target
            assert isinstance(order, Order)
            leaves = self.model.variable(order.due_h if order.due_h < inf else 0.0)
            served = self._draw(take, leaves, leaves, hold_h)
            self.model.add(served <= order.quantity)
            for run in (lot.run for lot in take.lots if lot.run and order.earliest_h > 0):
                not_after(self.model, order.earliest_h, self.start(run))
            yield take, served, leaves

    def _draw(self, take: Take, start: Linear, until: Linear, hold_h: float) -> Expression:
        for lot in take.lots:
            self._amounts[lot, take] = self.model.variable()
            not_after(self.model, self._time(lot), start)
            if lot.expires_h < inf and (hold_h < inf or not lot.run):
                expires = self.end(lot.run) + hold_h if lot.run else lot.expires_h
                not_after(self.model, until, expires)
        return total(self._amounts[lot, take] for lot in take.lots)

    def _time(self, lot: Lot) -> Linear:
        if lot.run is None:
            return lot.time_h
        if lot.time_h < lot.run.end_h:
            return self.start(lot.run) + (lot.time_h - lot.run.start_h)
        return self.end(lot.run)

    def _scaled(self, run: Activity | None, amount: float) -> Linear:
        """What an amount of the draft comes to, with the run's new size."""
        each = self._movables.get(id(run))
        return each.size * (amount / each.placed.size) if each and each.placed.size else amount
