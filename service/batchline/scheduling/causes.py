"""Says why an order is late or short, from the schedule that leaves it so."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, Activity
from batchline.scheduling.supply_causes import Supply, figure
from batchline.verify.ledger import Delivery, Ledger
from batchline.verify.timeline import Timeline

_MOST_TASKS_NAMED = 3


def unmet_with_causes(timeline: Timeline, ledger: Ledger) -> Iterator[tuple[Delivery, str]]:
    for material, deliveries in ledger.deliveries.items():
        product = _Product(material, timeline, ledger)
        for delivery in deliveries:
            if delivery.shortfall or delivery.lateness_h:
                yield delivery, product.cause_of(delivery)


class _Product:
    """Each `why` yields causes from the most to the least specific."""

    def __init__(self, name: str, timeline: Timeline, ledger: Ledger) -> None:
        self._name, self._timeline, self._ledger = name, timeline, ledger
        self._problem, self._plant = timeline.problem, timeline.plant
        self._makers = self._plant.makers.get(name, ())
        self._supply = Supply(name, timeline, ledger)

    def cause_of(self, delivery: Delivery) -> str:
        if not self._makers:
            opening = f"no task makes {self._name}, and stock and receipts cover"
            if delivery.shortfall:
                return f"{opening} only {figure(delivery.quantity)}"
            return f"{opening} it only at {figure(delivery.ready_h)} h"
        causes = [next(self._why_short(delivery))] if delivery.shortfall else []
        if delivery.lateness_h:
            causes.append(next(self._why_late(delivery)))
        return "; ".join(dict.fromkeys(causes))

    def _why_short(self, delivery: Delivery) -> Iterator[str]:
        yield from self._supply.lacking(delivery.shortfall)
        yield from self._limits
        if (horizon_h := self._problem.horizon_h) < inf:
            yield from self._supply.awaited(delivery, horizon_h, horizon_h)
            modes = [mode for task in self._makers for mode in task.modes]
            lines = " or ".join(dict.fromkeys(self._plant.line_of[mode.unit] for mode in modes))
            cause = f"{lines} has no time for it within the horizon of {figure(horizon_h)} h"
            stop = self._longest_stop({mode.unit for mode in modes}, horizon_h)
            yield f"{cause}, and {_stopped(stop)}" if stop else cause
        yield f"no run of {self._tasks} was found that makes it within the plant's rules"

    def _why_late(self, delivery: Delivery) -> Iterator[str]:
        order, now_h = delivery.order, self._problem.opening.now_h
        if order.due_h <= now_h:
            yield f"it was due at {figure(order.due_h)} h, by the time the schedule opens"
        last = self._run_yielding(self._name, delivery.ready_h)
        if last is None:
            yield f"it waits for a receipt of {self._name} at {figure(delivery.ready_h)} h"
            return
        if self._problem.fixed_as(last):
            yield f"its run of {last.task} is fixed to end at {figure(last.end_h)} h"
        yield from self._supply.awaited(delivery, last.start_h, order.due_h)
        if now_h + last.duration_h > order.due_h:
            yield f"its run of {last.task} takes {figure(last.duration_h)} h, longer than is left"
        stop = self._longest_stop({last.unit}, last.start_h)
        if stop and stop.end_h - max(stop.start_h, now_h) >= delivery.lateness_h / 2:
            yield _stopped(stop)
        yield from self._why_not_sooner(last)

    def _why_not_sooner(self, run: Activity) -> Iterator[str]:
        line, until = self._plant.line_of[run.unit], f"until {figure(run.start_h)} h"
        on_line = self._timeline.runs_by_line[line]
        before = on_line[: bisect_left(on_line, run.start_h, key=lambda other: other.start_h)]
        if not before or before[-1].end_h < run.start_h - TIME_TOLERANCE_H:
            for flow in self._plant.task[run.task].inputs:
                if feeder := self._run_yielding(flow.material, run.start_h):
                    awaited = f"{flow.material} from {feeder.task}"
                    yield f"its run of {run.task} waits for {awaited} {until}"
        if before:
            yield f"{line} is taken by {_latest_tasks(before)} {until}"
        if self._timeline.block_of(run):
            yield f"{line} waits for a clean and the work before it {until}"
        yield f"its run of {run.task} does not start {until}"

    @cached_property
    def _tasks(self) -> str:
        return " or ".join(task.name for task in self._makers)

    @cached_property
    def _limits(self) -> list[str]:
        """The rules that cap the product, whichever order asks for it."""
        return [*self._full_tank(), *self._run_limit(), *self._split_family(), *self._no_group()]

    def _full_tank(self) -> Iterator[str]:
        tank = self._plant.material[self._name].max_stock
        peak = max(level for _, level in self._ledger.stock_levels(self._name))
        if peak >= tank - self._ledger.tolerance(self._name):
            yield f"{self._name} may stock only {figure(tank)} until an order is due and takes it"

    def _run_limit(self) -> Iterator[str]:
        plant, names = self._plant, {task.name for task in self._makers}
        runs = [run for run in self._timeline.runs if run.task in names]
        if plant.max_runs is None or len(runs) < plant.max_runs * len(names):
            return
        limit = f"max_runs allows {self._tasks} only {plant.max_runs} run(s)"
        run = runs[-1]
        mode = plant.task[run.task].mode_on(run.unit)
        if self._problem.fixed_as(run):
            yield f"{limit}, already pinned or in progress"
        elif mode and run.quantity >= mode.max_batch * (1 - 1e-6):
            yield f"{limit}, of at most {figure(mode.max_batch)}"
        elif run.duration_h >= plant.clean_every_h * 0.9:
            yield f"{limit}, within the {figure(plant.clean_every_h)} h between cleans"

    def _split_family(self) -> Iterator[str]:
        families = {task.declared_family for task in self._makers}
        for runs in self._timeline.runs_by_line.values() if self._problem.fixed else ():
            order = [self._timeline.family(run) for run in runs if self._problem.fixed_as(run)]
            if closed := families.intersection(order) - set(order[-1:]):
                yield f"family {closed.pop()} must stay together, and pinned work leaves it no room"

    def _no_group(self) -> Iterator[str]:
        if self._plant.cleaning or not self._plant.groups:
            return
        running = {*map(self._timeline.family, self._timeline.runs)}
        running |= self._problem.opening.block_families
        if not any(self._plant.may_share_block({*running, task.family}) for task in self._makers):
            yield f"{self._tasks} shares no group with the other work, and the plant has no clean"

    def _run_yielding(self, material: str, time_h: float) -> Activity | None:
        for move in self._ledger.transfers_at(material, time_h):
            if move.run and move.quantity > 0:
                return move.run
        return None

    def _longest_stop(self, units: set[str], before_h: float) -> Activity | None:
        now_h = self._problem.opening.now_h
        stops = [
            stop
            for stop in self._timeline.stops
            if (stop.unit in units or not stop.unit)
            and stop.start_h < before_h
            and stop.end_h > now_h
        ]
        return max(stops, key=lambda stop: stop.duration_h, default=None)


def _stopped(stop: Activity) -> str:
    span = f"from {figure(stop.start_h)} to {figure(stop.end_h)} h"
    return f"{stop.unit or 'the plant'} is stopped for {stop.task} {span}"


def _latest_tasks(runs: Sequence[Activity]) -> str:
    names = dict.fromkeys(run.task for run in islice(reversed(runs), _MOST_TASKS_NAMED))
    more = ", earlier runs" if len(runs) > _MOST_TASKS_NAMED else ""
    return f"{', '.join(names)}{more} and any changeovers and stops"
