"""The problem as the provers see it: steps to put in order on one line."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from math import inf

import numpy as np

from batchline.plant.activity import (
    QUANTITY_TOLERANCE,
    TIME_TOLERANCE_H,
    Activity,
    Kind,
    in_time_order,
)
from batchline.plant.model import Task
from batchline.scheduling.bounds.line.demands import Demand, Making, demands_of
from batchline.scheduling.bounds.line.supply import promises_of, scarce_supplies
from batchline.scheduling.prepare.allowance import Allowance
from batchline.scheduling.prepare.groups import ANY_GROUP, common_mask
from batchline.scheduling.prepare.rounding import with_room_before_pins
from batchline.verifier.appraisal import appraise

NO_FAMILY = -1
PIN_TOLERANCE_H = 0.9 * TIME_TOLERANCE_H
"""Pinned times may have been rounded, so a pinned run may come this much too soon or late."""


@dataclass(slots=True, eq=False)
class Step:
    """A run or a clean, without its time unless it is pinned."""

    family: int = NO_FAMILY
    task: str = ""
    unit: str = ""
    groups: int = ANY_GROUP
    together: bool = False
    """Its family has to stay together."""
    product: str = ""
    quantity: float = 0.0
    """Of the product."""
    hours: float = 0.0
    demand: Demand | None = None
    way: Making | None = None
    takes: tuple[tuple[int, float], ...] = ()
    """(index of a scarce supply, amount per unit of product)."""
    pinned: Activity | None = None
    hint_h: float | None = None
    choices: list["Step"] = field(default_factory=list)
    """The same run made in each way."""


CLEAN = Step()


class Line:
    def __init__(self, allowance: Allowance) -> None:
        workload, plant = allowance.workload, allowance.workload.plant
        self.allowance = allowance
        self.problem = problem = with_room_before_pins(workload.problem)
        self.every_h, self.clean_h = plant.clean_every_h, workload.clean_h
        self.demands = list(demands_of(allowance))
        self.supplies = scarce_supplies(workload, self.demands)
        self.promises = {
            product: promises
            for product in problem.orders_for
            if product in plant.makers and (promises := promises_of(problem, product))
        }
        self._masks = workload.masks
        self._family_index: dict[str, int] = {}
        fixed = in_time_order(work for work in problem.fixed if work.kind is not Kind.MAINTENANCE)
        self.pins = [self._pin(work) for work in fixed]
        self.lots = [self._lot(demand) for demand in self.demands]
        """Each demand, in its quickest way."""
        self.last_run, self.last_run_end_h = self._last_run()
        self.families = list(self._family_index)
        matrix = allowance.changeovers[plant.lines[0]]
        places = [matrix.index[family] for family in self.families]
        self.family_changeover_h: list[list[float]] = matrix.hours[np.ix_(places, places)].tolist()
        self.opening_groups = self._groups(problem.opening.block_families)
        self._match_hint()

    def changeover_h(self, before: Step, after: Step) -> float:
        if before.family == NO_FAMILY or before.task == after.task:
            return 0.0
        return self.family_changeover_h[before.family][after.family]

    @cached_property
    def longest_changeover_h(self) -> float:
        return max([0.0, *(h for row in self.family_changeover_h for h in row if h < inf)])

    @cached_property
    def extra_runs(self) -> float:
        """The most that the schedules covered have. Unlimited if more would allow nothing new."""
        widest = Allowance(self.allowance.workload, inf, self.allowance.in_full)
        if self.allowance.extra_runs == inf or (
            widest.has_bridges and not self.allowance.spare_runs
        ):
            return self.allowance.extra_runs
        same = [d.most_runs for d in demands_of(widest)] == [d.most_runs for d in self.demands]
        return inf if same else self.allowance.extra_runs

    @cached_property
    def has_run_limits(self) -> bool:
        """Whether the choice of ways could run a task too often."""
        possible = Counter(task for lot in self.lots for task in {c.task for c in lot.choices})
        return any(
            runs > self.allowance.workload.runs_left[task] for task, runs in possible.items()
        )

    @cached_property
    def wanted(self) -> float:
        """What the demands add up to."""
        return sum(demand.quantity for demand in self.demands)

    @cached_property
    def beyond_reach(self) -> float:
        """The shortfall that is left when every demand is met."""
        shortfall = appraise(self.problem, self.problem.fixed).shortfall - self.wanted
        return shortfall if shortfall > QUANTITY_TOLERANCE else 0.0

    @cached_property
    def stock_lateness_h(self) -> float:
        """The lateness of the orders that wait for no run."""
        lateness_h = 0.0
        for delivery in appraise(self.problem, ()).deliveries:
            waits = delivery.order.material in self.promises
            if not (waits and delivery.shortfall > QUANTITY_TOLERANCE):
                lateness_h += delivery.lateness_h * delivery.order.weight
        return lateness_h

    def _groups(self, families: Iterable[str]) -> int:
        return common_mask(self._masks.get(family, ANY_GROUP) for family in families)

    def _family(self, name: str) -> int:
        return self._family_index.setdefault(name, len(self._family_index))

    def _run(self, task: Task, unit: str) -> Step:
        together = task.declared_family is not None
        return Step(
            self._family(task.family), task.name, unit, self._groups([task.family]), together
        )

    def _pin(self, work: Activity) -> Step:
        if work.kind is Kind.CLEAN:
            return Step(pinned=work)
        task = self.problem.plant.task[work.task]
        step = self._run(task, work.unit)
        step.pinned, step.hours = work, work.duration_h
        for flow in task.outputs:
            if flow.material in self.problem.orders_for:
                step.product = flow.material
                step.quantity = work.quantity * task.yield_of(flow.material)
        return step

    def _lot(self, demand: Demand) -> Step:
        choices = sorted(
            self._choices(demand), key=lambda step: (step.quantity < demand.quantity, step.hours)
        )
        for step in choices:
            step.choices = choices
        return choices[0]

    def _choices(self, demand: Demand) -> Iterator[Step]:
        for way in demand.ways:
            step = self._run(way.way.task, way.way.unit)
            step.product, step.demand, step.way = demand.product, demand, way
            step.quantity = min(way.most, max(way.least, demand.quantity))
            step.hours = way.hours(step.quantity)
            amounts = (way.takes(supply.material) for supply in self.supplies)
            step.takes = tuple((index, amount) for index, amount in enumerate(amounts) if amount)
            yield step

    def _last_run(self) -> tuple[Step, float]:
        """What the line changes over from, or CLEAN if it need not, and since when."""
        last = self.problem.opening.last_run_on(self.problem.plant.lines[0])
        if last is None:
            return CLEAN, 0.0
        task = self.problem.plant.task.get(last.task or last.family)
        same = task is not None and task.family == last.family
        return Step(self._family(last.family), task.name if task and same else ""), last.end_h

    def _match_hint(self) -> None:
        starts: defaultdict[str, list[float]] = defaultdict(list)
        for run in reversed(in_time_order(self.problem.hint, Kind.RUN)):
            if not any(pin.pinned and run.is_same_work(pin.pinned) for pin in self.pins):
                starts[run.task].append(run.start_h)
        for lot in self.lots:
            task = next((step.task for step in lot.choices if starts[step.task]), None)
            if task is not None:
                hint_h = starts[task].pop()
                for step in lot.choices:
                    step.hint_h = hint_h if step.task == task else None
