"""How large a run can be, and into how many runs an order is split."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil, inf

from batchline.plant.activity import QUANTITY_TOLERANCE, Kind
from batchline.plant.model import Mode, Plant, Task
from batchline.plant.schedule_problem import Objective, ScheduleProblem
from batchline.scheduling.prepare.stops import certain_stops
from batchline.verify.ledger import Ledger

_ROUNDING = 1e-9


def largest_batch(plant: Plant, task: Task, mode: Mode) -> float:
    """Within the batch limit, the clean interval and the utilities. Negative if none is."""
    capacity = {utility.name: utility.capacity for utility in plant.utilities}
    limits = [(plant.clean_every_h - mode.fixed_h, mode.h_per_qty)]
    limits += [(capacity[use.utility] - use.fixed, use.per_qty) for use in task.utility_uses]
    if any(room < 0 for room, _ in limits):
        return -1.0
    return min([mode.max_batch, *(room / rate for room, rate in limits if rate)])


def runs_left(problem: ScheduleProblem) -> dict[str, int]:
    """How often each task may still run; empty where there is no limit."""
    limit = problem.plant.max_runs
    if limit is None:
        return {}
    fixed = Counter(work.task for work in problem.fixed if work.kind is Kind.RUN)
    return {task.name: max(0, limit - fixed[task.name]) for task in problem.plant.tasks}


@dataclass(frozen=True)
class _Plan:
    """An order made wholly on one unit."""

    unit: str
    runs: int
    hours: float
    run_h: float
    """Of each run, if all are the same size."""


class Splitting:
    """An order takes the fewest runs of any unit, unless that is sure to leave orders short."""

    def __init__(self, problem: ScheduleProblem) -> None:
        self._problem = problem
        self._runs_left = runs_left(problem)
        self._fixed = Ledger(problem, (work for work in problem.fixed if work.kind is Kind.RUN))

    def can_run(self, task: Task, mode: Mode) -> bool:
        """False if even its smallest batch has no run left, no time or no raw material."""
        largest = largest_batch(self._problem.plant, task, mode)
        shortest_h = mode.duration_h(mode.min_batch)
        return (
            self._runs_left.get(task.name, 1) > 0
            and 0 < largest >= mode.min_batch - _ROUNDING
            and any(hours >= shortest_h - _ROUNDING for hours in self._windows_h[mode.unit])
            and all(self._spare(flow.material) > 0 for flow in task.inputs if flow.fraction)
        )

    def runs(self, product: str, quantity: float) -> int:
        """Some task that makes the product must be able to run."""
        plans = self._plans(product, quantity)
        fewest = plans[0]
        if fewest.runs == plans[-1].runs or self._problem.objective is not Objective.MAKESPAN:
            return fewest.runs
        helpful = [p for p in plans if p.runs == fewest.runs or self._adds_time(p, fewest)]
        return next(filter(self._has_time, helpful), helpful[-1]).runs

    def _spare(self, material: str) -> float:
        return self._fixed.closing_stock(material) - self._problem.stock_floor(material)

    def _plans(self, product: str, quantity: float) -> Sequence[_Plan]:
        plans = (
            plan
            for task in self._problem.plant.makers.get(product, ())
            if task.yield_of(product) > 0
            for plan in self._plans_of(task, quantity / task.yield_of(product))
        )
        return sorted(plans, key=lambda plan: plan.runs)

    def _plans_of(self, task: Task, quantity: float) -> Iterator[_Plan]:
        for mode in task.modes:
            if self.can_run(task, mode):
                largest = largest_batch(self._problem.plant, task, mode)
                runs = max(1, ceil(quantity / largest - _ROUNDING))
                hours = runs * mode.fixed_h + quantity * mode.h_per_qty
                yield _Plan(mode.unit, runs, hours, hours / runs)

    def _adds_time(self, plan: _Plan, fewest: _Plan) -> bool:
        """Another unit of the same line helps only if it is stopped for less time."""
        line_of = self._problem.plant.line_of
        apart = line_of[plan.unit] != line_of[fewest.unit]
        return apart or sum(self._windows_h[plan.unit]) > sum(self._windows_h[fewest.unit])

    def _has_time(self, plan: _Plan) -> bool:
        windows_h = self._windows_h[plan.unit]
        needed_h = max(plan.hours, self._load_h[plan.unit])
        return (
            needed_h <= sum(windows_h) + _ROUNDING
            and plan.run_h <= max(windows_h, default=0.0) + _ROUNDING
        )

    @cached_property
    def _windows_h(self) -> dict[str, list[float]]:
        """The lengths of the stretches before the horizon in which each unit is not stopped."""
        problem, windows_h = self._problem, {}
        for unit in problem.plant.line_of:
            stops = certain_stops(problem, unit)
            opens_h, closes_h = [0.0, *(h for _, h in stops)], [*(h for h, _ in stops), inf]
            lengths_h = (
                min(close_h, problem.horizon_h) - max(open_h, 0.0)
                for open_h, close_h in zip(opens_h, closes_h, strict=True)
            )
            windows_h[unit] = [hours for hours in lengths_h if hours > 0]
        return windows_h

    @cached_property
    def _load_h(self) -> defaultdict[str, float]:
        """The hours of the orders that only one unit can make in the fewest runs."""
        load_h = defaultdict[str, float](float)
        for product, deliveries in self._fixed.deliveries.items():
            for need in (d.shortfall for d in deliveries if d.shortfall > QUANTITY_TOLERANCE):
                plans = self._plans(product, need)
                able = [plan for plan in plans if plan.runs == plans[0].runs]
                if len({plan.unit for plan in able}) == 1:
                    load_h[able[0].unit] += min(plan.hours for plan in able)
        return load_h
