"""The last schedule's runs, sized to what their batches have really yielded."""

import copy
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf

from batchline.live.past.batches import HEEL_SHARE
from batchline.live.past.opening import Advanced
from batchline.live.tracked import Tracked
from batchline.plant.activity import QUANTITY_TOLERANCE, Activity, Kind, in_time_order
from batchline.plant.model import Mode, Storage
from batchline.plant.orders import Order
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.plant.tolerance import cut_to_supply, running_totals
from batchline.v1.schedule_pb2 import MaterialFlow

_NOISE = 1e-10

_Supply = tuple[str, str]
"""A material, and the id of the batch, or a blank for all that is in its tank."""


class Projection:
    """Takers share a batch's loss in proportion. A small gain is a heel, which nothing takes."""

    def __init__(self, tracked: Tracked, advanced: Advanced) -> None:
        self._tracked, self._plant, history = tracked, tracked.problem.plant, advanced.history
        self.to_come = {key: work for key, work in tracked.plan.items() if key not in history.ids}
        self.running = {w.id: w for w in history.running if w.kind is Kind.RUN}
        self._into = defaultdict[str, list[MaterialFlow]](list)
        for flow in tracked.state.flows:
            if flow.target in self.to_come and flow.material in self._plant.makers:
                self._into[flow.target].append(copy.copy(flow))
        self._there = {(b.material, b.id): b.left for b in advanced.batches.held()}
        for name, level in advanced.stock.level.items():
            self._there[name, ""] = level - max(0.0, tracked.problem.stock_floor(name))
        self.drawn = defaultdict[_Supply, float](float)
        """What the work to come takes of each supply."""
        for flow in self.flows:
            self.drawn[self._supply_of(flow)] += flow.quantity
        planned, runs = self.drawn.copy(), in_time_order(self.to_come.values(), Kind.RUN)
        for run in runs:
            self._cut_to_supply(run, planned)
        for run in (*reversed(runs), *self.running.values()):
            self._shed_heel(self.to_come.get(run.id, run))
        for run in (run for run in runs if not self.to_come[run.id].quantity):
            del self.to_come[run.id]

    @property
    def flows(self) -> list[MaterialFlow]:
        """Of what is made in the plant, into the runs to come."""
        return [flow for flows in self._into.values() for flow in flows if flow.quantity]

    def _supply_of(self, flow: MaterialFlow) -> _Supply:
        is_coming = flow.source in self.to_come or flow.source in self.running
        is_in_tank = self._plant.material[flow.material].storage is Storage.TANK
        is_received = any(flow.source == each.id for each in self._tracked.problem.receipts)
        return flow.material, "" if is_in_tank and not (is_coming or is_received) else flow.source

    def _amount_of(self, flow: MaterialFlow) -> float:
        if maker := self.to_come.get(flow.source) or self.running.get(flow.source):
            share = self._plant.task[maker.task].yield_of(flow.material)
            return share * maker.quantity * maker.good_share
        is_received = any(flow.source == each.id for each in self._tracked.problem.receipts)
        return inf if is_received else max(0.0, self._there.get(self._supply_of(flow), 0.0))

    def _cut_to_supply(self, run: Activity, planned: Mapping[_Supply, float]) -> None:
        """A run whose batch is lost is dropped."""
        wanted, given = defaultdict[str, float](float), defaultdict[str, float](float)
        amounts = []
        for flow in self._into[run.id]:
            share = min(1.0, self._amount_of(flow) / planned[self._supply_of(flow)])
            amounts.append(flow.quantity * share)
            wanted[flow.material] += flow.quantity
            given[flow.material] += amounts[-1]
        share = min((given[name] / wanted[name] for name in wanted), default=1.0)
        if share < 1 - 1e-7:
            for flow, amount in zip(self._into[run.id], amounts, strict=True):
                whole = wanted[flow.material] / max(given[flow.material], QUANTITY_TOLERANCE)
                self._set(flow, amount * whole)
            self._resize(run, run.quantity * share)

    def _set(self, flow: MaterialFlow, quantity: float) -> None:
        self.drawn[self._supply_of(flow)] += quantity - flow.quantity
        flow.quantity = quantity

    def _mode(self, run: Activity) -> Mode:
        return self._plant.task[run.task].mode_on(run.unit) or Mode(run.unit)

    def _resize(self, run: Activity, size: float) -> None:
        mode, task = self._mode(run), self._plant.task[run.task]
        size = mode.rounded_down(size + QUANTITY_TOLERANCE / 10 * bool(mode.batch_step))
        if size < max(mode.least_batch - QUANTITY_TOLERANCE, QUANTITY_TOLERANCE):
            size = 0.0
        for flow in self._into[run.id]:
            self._set(flow, flow.quantity * size / run.quantity)
        resized = self._tracked.problem.run_at(task, mode, run.start_h, size)
        self.to_come[run.id] = replace(resized, id=run.id)

    def _shed_heel(self, run: Activity) -> None:
        """A batch that may not be left over is no larger than its takers."""
        outputs = self._plant.task[run.task].outputs
        if len(outputs) != 1 or self._plant.material[outputs[0].material].storage is Storage.TANK:
            return
        made = outputs[0].fraction * run.quantity * run.good_share
        share = self.drawn[outputs[0].material, run.id] / max(made, QUANTITY_TOLERANCE)
        if not 1 - HEEL_SHARE <= share < 1 - _NOISE:
            return
        if run.id in self.running:
            self.running[run.id] = replace(run, good_share=run.good_share * share)
        elif run.quantity * share >= self._mode(run).least_batch:
            self._resize(run, run.quantity * share)


def orders_within_tolerance(problem: ScheduleProblem, work: Sequence[Activity]) -> Iterator[Order]:
    """Those that the work leaves a little short, where making up would take another batch."""
    plant, runs_of = problem.plant, defaultdict[str, list[Activity]](list)
    for run in (each for each in work if each.kind is Kind.RUN):
        runs_of[run.task].append(run)
    for name, orders in problem.orders_for.items():
        makers = plant.makers.get(name, ())
        is_staged = any(flow.material in plant.makers for task in makers for flow in task.inputs)
        if not (is_staged and any(order.tolerance for order in orders)):
            continue
        supply = [(problem.opening.now_h, problem.opening_stock(name) - problem.stock_floor(name))]
        supply += [(r.at_h, r.quantity) for r in problem.usable_receipts if r.material == name]
        supply += [
            (run.end_h, task.yield_of(name) * run.quantity)
            for task in makers
            for run in runs_of[task.name]
        ]
        whole = [replace(order, quantity=order.ordered, excused=0.0) for order in orders]
        cut = cut_to_supply(whole, running_totals(supply), 0.0)
        yield from (order for order in cut if order.excused)
