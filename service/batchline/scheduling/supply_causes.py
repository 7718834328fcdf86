"""The raw materials that keep an order short or late."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H
from batchline.plant.model import Task
from batchline.verify.ledger import Delivery, Ledger
from batchline.verify.timeline import Timeline


@dataclass(frozen=True)
class Supply:
    """What one product is made from."""

    product: str
    timeline: Timeline
    ledger: Ledger

    def lacking(self, shortfall: float) -> Iterator[str]:
        problem = self.timeline.problem
        smallest = min(
            m.min_batch * t.yield_of(self.product) for t in self._makers for m in t.modes
        )
        for quantity, purpose in ((shortfall, ""), (smallest, "its smallest batch ")):
            for material, need in self._raw_needs(quantity).items():
                left = self.ledger.closing_stock(material) - problem.stock_floor(material)
                if left >= need - self.ledger.tolerance(material):
                    continue
                lack = f"{purpose}needs {figure(need - max(left, 0.0))} more of {material}"
                times = [r.at_h for r in problem.receipts if r.material == material]
                if too_late := [time_h for time_h in times if time_h > problem.horizon_h]:
                    yield f"{lack}, which arrives at {figure(min(too_late))} h, after the horizon"
                else:
                    yield f"{lack} than stock and receipts supply"

    def awaited(self, delivery: Delivery, by_h: float, deadline_h: float) -> Iterator[str]:
        """The receipts that the order waits for, if they are what keeps it from its deadline."""
        problem, quantity = self.timeline.problem, delivery.order.quantity
        coming = {r.material for r in problem.usable_receipts if r.at_h > problem.opening.now_h}
        missing = self._raw_needs(delivery.shortfall)
        for material, need in self._raw_needs(quantity).items():
            if material not in coming:
                continue
            arrival_h = self._awaited_arrival(material, by_h, missing[material])
            if arrival_h > problem.opening.now_h and (
                arrival_h + self._least_hours(quantity) > deadline_h
                or self._only_its_takers_run(material, arrival_h, by_h)
            ):
                yield f"needs {figure(need)} of {material}, which arrives at {figure(arrival_h)} h"

    @property
    def _makers(self) -> tuple[Task, ...]:
        return self.timeline.plant.makers[self.product]

    def _raw_needs(self, quantity: float) -> dict[str, float]:
        """What this much product takes of each raw material, by the first route to make it."""
        plant = self.timeline.plant
        needs: dict[str, float] = {}
        seen: set[str] = set()
        open_needs = [(self.product, quantity)]
        while open_needs:
            material, amount = open_needs.pop()
            if material not in plant.makers:
                needs[material] = needs.get(material, 0.0) + amount
            elif material not in seen:
                seen.add(material)
                maker = plant.makers[material][0]
                batch = amount / maker.yield_of(material)
                open_needs += [(flow.material, flow.fraction * batch) for flow in maker.inputs]
        return needs

    def _awaited_arrival(self, material: str, by_h: float, missing: float) -> float:
        """The last receipt without which the runs started by `by_h` would lack the material."""
        moves = [m for m in self.ledger.transfers[material] if m.time_h <= by_h + TIME_TOLERANCE_H]
        floor = self.timeline.problem.stock_floor(material)
        spare = sum(move.quantity for move in moves) - floor - missing
        for arrival in sorted((m for m in moves if not m.run), key=lambda m: -m.time_h):
            spare -= arrival.quantity
            if spare < -self.ledger.tolerance(material):
                return arrival.time_h
        return -inf

    def _least_hours(self, quantity: float) -> float:
        return min(
            mode.duration_h(quantity / task.yield_of(self.product))
            for task in self._makers
            for mode in task.modes
        )

    def _only_its_takers_run(self, material: str, from_h: float, to_h: float) -> bool:
        """Whether the work that stands before the order was all waiting for the material too."""
        plant = self.timeline.plant
        lines = {plant.line_of[mode.unit] for task in self._makers for mode in task.modes}
        waiting = {task.name for task in (*plant.takers[material], *self._makers)}
        return all(
            run.task in waiting
            for run in self.timeline.runs
            if from_h <= run.start_h < to_h and plant.line_of[run.unit] in lines
        )


def figure(value: float) -> str:
    """A quantity or a time, as a cause gives it."""
    return f"{value:.2f}".rstrip("0").rstrip(".") if abs(value) >= 0.1 else f"{value:.2g}"
