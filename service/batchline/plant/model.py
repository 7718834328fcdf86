"""Equipment, recipes and rules. Times are hours, and `math.inf` stands for no limit."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from math import inf
from typing import NamedTuple

NEEDS_CLEAN = inf
"""The changeover between families that only a plant-wide clean may separate."""


class Storage(Enum):
    TANK = "tank"
    IN_UNIT = "in_unit"
    ZERO_WAIT = "zero_wait"


class CouplingRule(Enum):
    DURING = "during"
    ONLY_BESIDE = "only_beside"


@dataclass(frozen=True)
class Mode:
    """A task on one unit."""

    unit: str
    fixed_h: float = 0.0
    h_per_qty: float = 0.0
    min_batch: float = 0.0
    max_batch: float = inf

    def duration_h(self, quantity: float) -> float:
        return self.fixed_h + self.h_per_qty * quantity


@dataclass(frozen=True)
class Flow:
    material: str
    fraction: float = 1.0
    after_h: float | None = None
    """When an output is released, from the run's start; None means at its end."""


@dataclass(frozen=True)
class UtilityUse:
    utility: str
    fixed: float = 0.0
    per_qty: float = 0.0

    def draw(self, quantity: float) -> float:
        return self.fixed + self.per_qty * quantity


@dataclass(frozen=True)
class Task:
    name: str
    modes: tuple[Mode, ...]
    declared_family: str | None = None
    """Only a declared family has to be kept together on a line."""
    inputs: tuple[Flow, ...] = ()
    outputs: tuple[Flow, ...] = ()
    utility_uses: tuple[UtilityUse, ...] = ()
    max_runs: int | None = None
    """In place of the plant's."""

    @property
    def family(self) -> str:
        """The name by which changeovers, groups and couplings know this task."""
        return self.declared_family or self.name

    def mode_on(self, unit: str) -> Mode | None:
        return next((mode for mode in self.modes if mode.unit == unit), None)

    def yield_of(self, material: str) -> float:
        return sum(flow.fraction for flow in self.outputs if flow.material == material)


@dataclass(frozen=True)
class Unit:
    name: str
    line: str


@dataclass(frozen=True)
class Material:
    name: str
    initial: float = 0.0
    min_stock: float = 0.0
    max_stock: float = inf
    storage: Storage = Storage.TANK
    price: float = 0.0
    purchase_cost: float | None = None
    handling_cost: float = 0.0
    storage_cost: float = 0.0

    @property
    def room(self) -> float:
        """The most that may be in stock."""
        return 0.0 if self.storage is Storage.ZERO_WAIT else self.max_stock

    @property
    def is_freely_stored(self) -> bool:
        return self.storage is Storage.TANK and self.max_stock == inf


class Changeover(NamedTuple):
    """A tuple, since a request may have a quarter of a million."""

    from_family: str
    to_family: str
    hours: float
    line: str = ""
    """Where it holds, in place of an entry with no line."""


@dataclass(frozen=True)
class GroupMember:
    family: str
    group: str


@dataclass(frozen=True)
class Cleaning:
    duration_h: float
    every_h: float = inf


@dataclass(frozen=True)
class Utility:
    name: str
    capacity: float = inf


@dataclass(frozen=True)
class Coupling:
    family: str
    rule: CouplingRule
    partner: str


@dataclass(frozen=True)
class Plant:
    """The fields keep the request's order, so that a fault can name its place."""

    tasks: tuple[Task, ...]
    units: tuple[Unit, ...] = ()
    materials: tuple[Material, ...] = ()
    changeovers: tuple[Changeover, ...] = ()
    default_changeover_h: float | None = None
    groups: tuple[GroupMember, ...] = ()
    cleaning: Cleaning | None = None
    utilities: tuple[Utility, ...] = ()
    couplings: tuple[Coupling, ...] = ()
    max_runs: int | None = None

    @cached_property
    def task(self) -> Mapping[str, Task]:
        return {task.name: task for task in self.tasks}

    @cached_property
    def material(self) -> Mapping[str, Material]:
        """Every material, with defaults for outputs that have no entry of their own."""
        made = {f.material: Material(f.material) for task in self.tasks for f in task.outputs}
        return made | {material.name: material for material in self.materials}

    @cached_property
    def line_of(self) -> Mapping[str, str]:
        """The line of every unit."""
        alone = {mode.unit: mode.unit for task in self.tasks for mode in task.modes}
        return alone | {unit.name: unit.line for unit in self.units}

    @cached_property
    def lines(self) -> tuple[str, ...]:
        """The lines on which some task can run."""
        units = (mode.unit for task in self.tasks for mode in task.modes)
        return tuple(dict.fromkeys(self.line_of[unit] for unit in units))

    @cached_property
    def family_tasks(self) -> Mapping[str, tuple[Task, ...]]:
        return _index((task.family, task) for task in self.tasks)

    @cached_property
    def makers(self) -> Mapping[str, tuple[Task, ...]]:
        """The tasks that yield each material that is made at all."""
        return _index((flow.material, task) for task in self.tasks for flow in task.outputs)

    @cached_property
    def takers(self) -> Mapping[str, tuple[Task, ...]]:
        """The tasks that take each material that is taken at all."""
        return _index((flow.material, task) for task in self.tasks for flow in task.inputs)

    @cached_property
    def groups_of(self) -> Mapping[str, frozenset[str]]:
        """The groups of each family that is in any."""
        groups: defaultdict[str, set[str]] = defaultdict(set)
        for member in self.groups:
            groups[member.family].add(member.group)
        return {family: frozenset(names) for family, names in groups.items()}

    @cached_property
    def listed_changeovers(self) -> Mapping[tuple[str, str], float]:
        """Those that hold on every line with no entry of its own."""
        return {(c.from_family, c.to_family): c.hours for c in self.changeovers if not c.line}

    @cached_property
    def line_changeovers(self) -> Mapping[str, Mapping[tuple[str, str], float]]:
        """The entries of each line that has its own."""
        by_line: defaultdict[str, dict[tuple[str, str], float]] = defaultdict(dict)
        for before, after, hours, line in self.changeovers:
            if line:
                by_line[line][before, after] = hours
        return dict(by_line)

    @property
    def clean_every_h(self) -> float:
        return self.cleaning.every_h if self.cleaning else inf

    @cached_property
    def is_one_stage(self) -> bool:
        """No task takes what a task makes."""
        return self.makers.keys().isdisjoint(self.takers)

    def most_runs(self, task: Task) -> int | None:
        return self.max_runs if task.max_runs is None else task.max_runs

    def family_changeover_h(self, from_family: str, to_family: str, line: str = "") -> float:
        """Hours between two different tasks of these families on a line, or NEEDS_CLEAN."""
        pair = from_family, to_family
        if (own := self.line_changeovers.get(line)) and pair in own:
            return own[pair]
        return self.listed_changeovers.get(pair, self.default_changeover_h or 0.0)

    def changeover_h(self, before: Task, after: Task, line: str = "") -> float:
        if before.name == after.name:
            return 0.0
        return self.family_changeover_h(before.family, after.family, line)

    def common_groups(self, families: Iterable[str]) -> frozenset[str] | None:
        """The groups that hold all these families, or None if none of them is in a group."""
        restricted = [self.groups_of[family] for family in families if family in self.groups_of]
        return frozenset.intersection(*restricted) if restricted else None

    def may_share_block(self, families: Iterable[str]) -> bool:
        return self.common_groups(families) != frozenset()


def _index(pairs: Iterable[tuple[str, Task]]) -> dict[str, tuple[Task, ...]]:
    index: defaultdict[str, dict[str, Task]] = defaultdict(dict)
    for key, task in pairs:
        index[key][task.name] = task
    return {key: tuple(tasks.values()) for key, tasks in index.items()}
