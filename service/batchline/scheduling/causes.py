"""Says why an order is late or short, from the schedule that leaves it so."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, Activity
from batchline.plant.model import Task
from batchline.verify.ledger import Delivery, Ledger
from batchline.verify.timeline import Timeline


def cause_of(delivery: Delivery, timeline: Timeline, ledger: Ledger) -> str:
    makers = timeline.plant.makers.get(delivery.order.material, ())
    if not makers:
        return _nothing_makes_it(delivery)
    case = _Case(delivery, makers, timeline, ledger)
    causes = [next(case.why_short())] if delivery.shortfall else []
    if delivery.lateness_h:
        causes.append(next(case.why_late()))
    return "; ".join(dict.fromkeys(causes))


def _nothing_makes_it(delivery: Delivery) -> str:
    opening = f"no task makes {delivery.order.material}, and stock and receipts cover"
    if delivery.shortfall:
        return f"{opening} only {_number(delivery.quantity)}"
    return f"{opening} it only at {_number(delivery.ready_h)} h"


@dataclass(frozen=True)
class _Case:
    """Each `why` yields causes from the most to the least specific."""

    delivery: Delivery
    makers: tuple[Task, ...]
    timeline: Timeline
    ledger: Ledger

    @property
    def runs(self) -> list[Activity]:
        names = {task.name for task in self.makers}
        return [run for run in self.timeline.runs if run.task in names]

    def why_short(self) -> Iterator[str]:
        problem, product = self.timeline.problem, self.delivery.order.material
        yield from self._lacking_supply()
        tank = problem.plant.material[product].max_stock
        peak = max(level for _, level in self.ledger.stock_levels(product))
        if peak >= tank - self.ledger.tolerance(product):
            yield f"{product} may stock only {_number(tank)} until an order is due and takes it"
        yield from self._run_limit()
        yield from self._split_family()
        if problem.horizon_h < inf:
            yield from self._late_supply(problem.horizon_h, problem.horizon_h)
            yield from self._stops(problem.horizon_h)
            horizon = f"the horizon of {_number(problem.horizon_h)} h"
            yield f"{self._lines} has no time for it within {horizon}"
        yield f"no run of {self._tasks} was found that makes it within the plant's rules"

    def why_late(self) -> Iterator[str]:
        order, now_h = self.delivery.order, self.timeline.problem.opening.now_h
        if order.due_h <= now_h:
            yield f"it was due at {_number(order.due_h)} h, by the time the schedule opens"
        ready_h = self.delivery.ready_h + TIME_TOLERANCE_H
        last = next((run for run in reversed(self.runs) if run.start_h < ready_h), None)
        if last is None:
            yield f"it waits for a receipt of {order.material} at {_number(ready_h)} h"
            return
        if any(map(last.is_same_work, self.timeline.problem.fixed)):
            yield f"its run of {last.task} is fixed to end at {_number(last.end_h)} h"
        yield from self._late_supply(last.start_h, order.due_h)
        if now_h + last.duration_h > order.due_h:
            yield f"its run of {last.task} takes {_number(last.duration_h)} h, longer than is left"
        yield from self._stops(last.start_h)
        busy = (
            "other work, changeovers and cleans"
            if self.timeline.plant.is_one_stage
            else "other work or waits for inputs"
        )
        yield f"{self._lines} is taken by {busy} until {_number(last.start_h)} h"

    @property
    def _tasks(self) -> str:
        return " or ".join(task.name for task in self.makers)

    @property
    def _lines(self) -> str:
        line_of = self.timeline.plant.line_of
        return " or ".join(dict.fromkeys(line_of[m.unit] for t in self.makers for m in t.modes))

    def _raw_needs(self, quantity: float) -> dict[str, float]:
        """What this much product takes of each raw material, by the first route to make it."""
        plant = self.timeline.plant
        needs: dict[str, float] = {}
        seen: set[str] = set()
        open_needs = [(self.delivery.order.material, quantity)]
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

    def _lacking_supply(self) -> Iterator[str]:
        problem = self.timeline.problem
        for material, need in self._raw_needs(self.delivery.shortfall).items():
            left = self.ledger.closing_stock(material) - problem.stock_floor(material)
            if left >= need - self.ledger.tolerance(material):
                continue
            lack = f"needs {_number(need - max(left, 0.0))} more of {material}"
            times = [r.at_h for r in problem.receipts if r.material == material]
            if too_late := [time_h for time_h in times if time_h > problem.horizon_h]:
                yield f"{lack}, which arrives at {_number(min(too_late))} h, after the horizon"
            else:
                yield f"{lack} than stock and receipts supply"

    def _late_supply(self, by_h: float, deadline_h: float) -> Iterator[str]:
        """The receipts that the order waits for, if they are what keeps it from its deadline."""
        quantity = self.delivery.order.quantity
        missing = self._raw_needs(self.delivery.shortfall)
        for material, need in self._raw_needs(quantity).items():
            arrival_h = self._awaited_arrival(material, by_h, missing[material])
            if arrival_h > self.timeline.problem.opening.now_h and (
                arrival_h + self._least_hours(quantity) > deadline_h
                or self._only_its_takers_run(material, arrival_h, by_h)
            ):
                arrives = f"which arrives at {_number(arrival_h)} h"
                yield f"needs {_number(need)} of {material}, {arrives}"

    def _awaited_arrival(self, material: str, by_h: float, missing: float) -> float:
        """The last receipt without which the runs started by `by_h` would lack the material."""
        moves = [m for m in self.ledger.transfers[material] if m.time_h <= by_h + TIME_TOLERANCE_H]
        spare = (
            sum(m.quantity for m in moves) - self.timeline.problem.stock_floor(material) - missing
        )
        for arrival in sorted((m for m in moves if not m.run), key=lambda m: -m.time_h):
            spare -= arrival.quantity
            if spare < -self.ledger.tolerance(material):
                return arrival.time_h
        return -inf

    def _least_hours(self, quantity: float) -> float:
        product = self.delivery.order.material
        return min(
            m.duration_h(quantity / t.yield_of(product)) for t in self.makers for m in t.modes
        )

    def _only_its_takers_run(self, material: str, from_h: float, to_h: float) -> bool:
        """Whether the work that stands before the order was all waiting for the material too."""
        plant = self.timeline.plant
        lines = {plant.line_of[mode.unit] for task in self.makers for mode in task.modes}
        waiting = {task.name for task in (*plant.takers[material], *self.makers)}
        return all(
            run.task in waiting
            for run in self.timeline.runs
            if from_h <= run.start_h < to_h and plant.line_of[run.unit] in lines
        )

    def _run_limit(self) -> Iterator[str]:
        plant, runs = self.timeline.plant, self.runs
        if plant.max_runs is None or len(runs) < plant.max_runs * len(self.makers):
            return
        limit = f"max_runs allows {self._tasks} only {plant.max_runs} run(s)"
        run = runs[-1]
        mode = plant.task[run.task].mode_on(run.unit)
        if any(map(run.is_same_work, self.timeline.problem.fixed)):
            yield f"{limit}, already pinned or in progress"
        elif mode and run.quantity >= mode.max_batch * (1 - 1e-6):
            yield f"{limit}, of at most {_number(mode.max_batch)}"
        elif run.duration_h >= plant.clean_every_h * 0.9:
            yield f"{limit}, within the {_number(plant.clean_every_h)} h between cleans"

    def _split_family(self) -> Iterator[str]:
        timeline = self.timeline
        families = {task.declared_family for task in self.makers}
        for runs in timeline.runs_by_line.values():
            fixed = [run for run in runs if any(map(run.is_same_work, timeline.problem.fixed))]
            order = [timeline.family(run) for run in fixed]
            if closed := families.intersection(order) - set(order[-1:]):
                yield f"family {closed.pop()} must stay together, and pinned work leaves it no room"

    def _stops(self, before_h: float) -> Iterator[str]:
        problem = self.timeline.problem
        units = {"", *(mode.unit for task in self.makers for mode in task.modes)}
        stops = [*self.timeline.maintenance, *(stop.activity for stop in problem.downtime)]
        for stop in sorted(stops, key=lambda stop: -stop.duration_h):
            if (
                stop.unit in units
                and stop.start_h < before_h
                and stop.end_h > problem.opening.now_h
            ):
                span = f"from {_number(stop.start_h)} to {_number(stop.end_h)} h"
                yield f"{stop.unit or 'the plant'} is stopped for {stop.task} {span}"


def _number(value: float) -> str:
    return f"{value:.2f}".rstrip("0").rstrip(".") if abs(value) >= 0.1 else f"{value:.2g}"
