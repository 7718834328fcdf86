"""The ways in which a plant can make things, and how much of each can be of use."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil, floor, inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchline.planning.usefulness import useful_quantities
from batchline.plant.model import Mode, Plant, Setup, Task
from batchline.plant.plan import SMALLEST_RUN, Run
from batchline.plant.plan_problem import PlanProblem
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.scheduling.prepare.changeovers import ChangeoverMatrix
from batchline.scheduling.prepare.ways import largest_batch

Group = frozenset[str]
"""Families that may share a block."""

_LONG_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Way:
    """A task on one unit, with the sizes that one run can have."""

    task: Task
    mode: Mode
    line: str
    family: str
    least: float
    most: float

    @property
    def has_least_size(self) -> bool:
        return self.least > SMALLEST_RUN

    def most_in(self, hours: float) -> float:
        """The most that runs back to back could make."""
        if hours < self.mode.duration_h(self.least):
            return 0.0
        if self.mode.h_per_qty:
            return (hours - self.mode.fixed_h) / self.mode.h_per_qty
        return self.most * floor(hours / self.mode.fixed_h + 1e-9)

    def runs_for(self, quantity: float) -> int:
        return max(1, ceil(quantity / self.most - 1e-9))

    def hours_for(self, quantity: float) -> float:
        return self.runs_for(quantity) * self.mode.fixed_h + self.mode.h_per_qty * quantity

    def run(self, quantity: float) -> Run:
        return Run(self.task.name, self.mode.unit, quantity)


class Step(NamedTuple):
    """A changeover. Its cost includes that of its hours."""

    hours: float = 0.0
    cost: float = 0.0


class Use(NamedTuple):
    per_run: float
    per_qty: float


@dataclass(frozen=True)
class Limit:
    """The hours that a line or a utility has in each period, where those are not the period's."""

    name: str
    is_line: bool
    """The line's runs and changeovers then count against it, beside its `uses`."""
    hours: tuple[float, ...]
    shift_h: float
    """What an overtime shift adds."""
    uses: Mapping[tuple[str, str], Use]
    """By task and unit."""


class Catalogue:
    def __init__(self, problem: PlanProblem, limits: Sequence[Limit] = ()) -> None:
        """Any limits begin with one for each of the plant's lines, in order."""
        self.problem, self.limits = problem, limits
        self.plant = problem.plant
        self.ways = tuple(_ways(self.plant))
        self._by_name = {(way.task.name, way.mode.unit): way for way in self.ways}
        self._change_tables: dict[str, tuple[Mapping[str, int], NDArray[np.float64]]] = {}

    def way_of(self, run: Run) -> Way | None:
        """None if no run of that task on that unit can obey the rules."""
        return self._by_name.get((run.task, run.unit))

    def change(self, before: str, after: str, line: str) -> Step:
        """Between two different tasks of these families. Infinite if it needs a clean."""
        if (hours := self.plant.family_changeover_h(before, after, line)) == inf:
            return Step(inf, inf)
        fee = self.plant.changeover_fee(before, after, line)
        return Step(hours, hours * self.problem.changeover_cost_per_h + fee)

    def change_table(self, line: str) -> tuple[Mapping[str, int], NDArray[np.float64]]:
        """The kind of each of a line's families, and the hours and cost from each kind to each.

        Families that no changeover names are of one kind, unless their attributes differ.
        """
        if line not in self._change_tables:
            kinds, kind_of = dict[Setup, int](), {}
            for family in dict.fromkeys(way.family for way in self.ways if way.line == line):
                setup = self.plant.setup_of(family)
                key = setup if family in self._listed_families else setup._replace(family="")
                kind_of[family] = kinds.setdefault(key, len(kinds))
            setups = {str(kind): setup for setup, kind in kinds.items()}
            hours = ChangeoverMatrix(self.plant, line, setups).hours
            rate, is_barred = self.problem.changeover_cost_per_h, np.isinf(hours)
            costs = np.where(is_barred, inf, np.where(is_barred, 0.0, hours) * rate)
            for before, after in {entry[:2] for entry in self.plant.listed_fees}:
                if before in kind_of and after in kind_of:
                    costs[kind_of[before], kind_of[after]] = self.change(before, after, line).cost
            self._change_tables[line] = kind_of, np.stack([hours, costs], axis=-1)
        return self._change_tables[line]

    @cached_property
    def _listed_families(self) -> frozenset[str]:
        return frozenset(family for entry in self.plant.changeovers for family in entry[:2])

    @cached_property
    def groups(self) -> tuple[Group, ...]:
        """The largest sets of families that may share a block."""
        families = {way.family for way in self.ways}
        members: dict[str, set[str]] = {}
        for family in sorted(families):
            for group in sorted(self.plant.groups_of.get(family, ())):
                members.setdefault(group, set()).add(family)
        anywhere = families - self.plant.groups_of.keys()
        distinct = dict.fromkeys(frozenset(listed | anywhere) for listed in members.values())
        largest = tuple(group for group in distinct if not any(group < o for o in distinct))
        return largest or (frozenset(families),)

    @cached_property
    def ways_in(self) -> Mapping[Group, tuple[Way, ...]]:
        return {g: tuple(way for way in self.ways if way.family in g) for g in self.groups}

    @cached_property
    def lines_of(self) -> Mapping[str, frozenset[str]]:
        """By family."""
        return {
            family: frozenset(self.plant.line_of[m.unit] for task in tasks for m in task.modes)
            for family, tasks in self.plant.family_tasks.items()
        }

    @cached_property
    def long_families(self) -> frozenset[str]:
        """The families that could span a clean, and that fill much of a block in most periods."""
        plant, count = self.plant, len(self.problem.periods)
        hours: dict[str, dict[str, float]] = {}
        for way in self.ways:
            demands = ((sum(self.problem.terms[f.material].demand), f) for f in way.task.outputs)
            quantity = max((demand / f.fraction / count for demand, f in demands), default=0.0)
            hours.setdefault(way.family, {})[way.task.name] = way.hours_for(quantity)
        return frozenset(
            family
            for family, tasks in hours.items()
            if (len(tasks) > 1 or any(plant.most_runs(plant.task[name]) != 1 for name in tasks))
            and sum(tasks.values()) > _LONG_SHARE * plant.clean_every_h
        )

    def block_h(self, period: int) -> float:
        return min(self.plant.clean_every_h, self.problem.longest_h(period))

    def most_in_period(self, way: Way, period: int) -> float:
        """No best plan needs more from this way in one period."""
        problem = self.problem
        most = min(way.most_in(problem.longest_h(period)), self._useful[way.task.name] + way.least)
        for flow in way.task.outputs:
            terms = problem.terms[flow.material]
            if flow.material not in self.plant.takers and terms.life is None:
                late = problem.max_backlog_fraction * sum(terms.demand[:period])
                sold = problem.max_sales_factor * terms.demand[period] + late
                most = min(most, (terms.ceiling[period] - terms.floor + sold) / flow.fraction)
        return min(most, way.most * (self.plant.most_runs(way.task) or inf))

    @cached_property
    def _useful(self) -> Mapping[str, float]:
        least = dict.fromkeys(self.plant.task, 0.0)
        for way in self.ways:
            least[way.task.name] += way.least
        return useful_quantities(self.problem, least)


def _ways(plant: Plant) -> Iterator[Way]:
    frame = ScheduleProblem(plant)
    for task in plant.tasks:
        release_h = max((flow.after_h or 0.0 for flow in task.outputs), default=0.0)
        for mode in task.modes:
            by_release = (release_h - mode.fixed_h) / mode.h_per_qty if mode.h_per_qty else 0.0
            least = max(mode.least_batch, min(SMALLEST_RUN, mode.max_batch), by_release)
            least, most = mode.rounded_up(least), largest_batch(frame, task, mode)
            if least <= most * (1 + 1e-9):
                yield Way(
                    task, mode, plant.line_of[mode.unit], task.family, least, max(least, most)
                )
