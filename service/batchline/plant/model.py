"""Equipment, recipes and rules. Times are hours, and `math.inf` stands for no limit."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from math import ceil, floor, inf
from typing import NamedTuple

from batchline.plant.attributes import Attribute, Change, ChangeoverRule, Combine, RuleBook
from batchline.plant.calendars import Shift

NEEDS_CLEAN = inf
"""The changeover between families that only a clean may separate."""
PLANT = ""
"""In place of a unit or a line, for what concerns them all."""
_STEP_NOISE = 1e-7


class Storage(Enum):
    TANK = "tank"
    IN_UNIT = "in_unit"
    ZERO_WAIT = "zero_wait"


class Breaks(Enum):
    """What a run does about closed hours."""

    FIT = "fit"
    PAUSE = "pause"
    UNATTENDED = "unattended"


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
    batch_step: float = 0.0
    breaks: Breaks = Breaks.FIT
    wash_h: float = 0.0
    run_cost: float = 0.0

    @property
    def least_batch(self) -> float:
        return self.rounded_up(max(self.min_batch, self.batch_step))

    def rounded_up(self, size: float) -> float:
        step = self.batch_step
        return ceil(size / step - _STEP_NOISE) * step if step else size

    def rounded_down(self, size: float) -> float:
        step = self.batch_step
        return floor(size / step + _STEP_NOISE) * step if step and abs(size) < inf else size

    def duration_h(self, quantity: float) -> float:
        return self.fixed_h + self.h_per_qty * quantity


@dataclass(frozen=True)
class Flow:
    material: str
    fraction: float = 1.0
    after_h: float | None = None
    """When an output is released, from the run's start; None means at its end."""
    throughout: bool = False
    """The transfer lasts as long as the run, and occupies the unit at its other end."""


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
    inputs: tuple[Flow, ...] = ()
    outputs: tuple[Flow, ...] = ()
    utility_uses: tuple[UtilityUse, ...] = ()
    max_runs: int | None = None
    """In place of the plant's."""
    is_loose: bool = False
    """Other work may stand between its family's runs."""

    @property
    def campaign(self) -> str | None:
        """Its family, if that has to be kept together on a line."""
        return None if self.is_loose else self.declared_family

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
    calendar: str = ""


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
    max_hold_h: float = inf
    short_cost: float = 1.0
    measure: str = ""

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
    crew: tuple[str, ...] = ()
    cost: float = 0.0


class Setup(NamedTuple):
    """All that a changeover depends on."""

    family: str
    attributes: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class GroupMember:
    family: str
    group: str


@dataclass(frozen=True)
class Cleaning:
    duration_h: float
    every_h: float = inf
    line: str = PLANT
    crew: tuple[str, ...] = ()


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
    shifts: tuple[Shift, ...] = ()
    calendar: str = ""
    """Of the units that name none."""
    time_zone: str = ""
    attributes: tuple[Attribute, ...] = ()
    changeover_rules: tuple[ChangeoverRule, ...] = ()
    changeover_combine: Combine = Combine.SUM
    line_cleanings: tuple[Cleaning, ...] = ()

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
        for before, after, hours, line, *_ in self.changeovers:
            if line:
                by_line[line][before, after] = hours
        return dict(by_line)

    @property
    def needs_every_pair(self) -> bool:
        """Nothing gives the changeover of a pair that the list leaves out."""
        has_others = self.default_changeover_h is not None or self.changeover_rules
        return bool(self.changeovers) and not has_others

    @cached_property
    def listed_crews(self) -> Mapping[tuple[str, str, str], tuple[str, ...]]:
        """By the entry's families and line."""
        return {(c.from_family, c.to_family, c.line): c.crew for c in self.changeovers if c.crew}

    @cached_property
    def listed_fees(self) -> Mapping[tuple[str, str, str], float]:
        """The entries' own costs, by their families and line."""
        return {(c.from_family, c.to_family, c.line): c.cost for c in self.changeovers if c.cost}

    @cached_property
    def has_crewed_changeovers(self) -> bool:
        return bool(self.listed_crews) or any(rule.crew for rule in self.changeover_rules)

    @cached_property
    def rule_book(self) -> RuleBook:
        return RuleBook(self.changeover_rules, self.changeover_combine)

    @cached_property
    def _attributes_of(self) -> Mapping[str, Mapping[str, str]]:
        """Those that some rule is about, by task or family."""
        given = defaultdict[str, dict[str, str]](dict)
        for entry in self.attributes:
            if entry.attribute in self.rule_book.attributes:
                given[entry.task_or_family][entry.attribute] = entry.value
        return dict(given)

    @cached_property
    def cleanings(self) -> Mapping[str, Cleaning]:
        """By zone: a line with cleans of its own, or PLANT for all the other lines."""
        return {each.line: each for each in (self.cleaning, *self.line_cleanings) if each}

    @cached_property
    def calendar_of(self) -> Mapping[str, str]:
        """Of each unit that has one."""
        own = {unit.name: unit.calendar for unit in self.units}
        return {unit: name for unit in self.line_of if (name := own.get(unit) or self.calendar)}

    @cached_property
    def drained(self) -> frozenset[str]:
        """The materials that some task draws for as long as it runs."""
        names = {f.material for task in self.tasks for f in task.inputs if f.throughout}
        return frozenset(names - {m.name for m in self.materials if m.storage is Storage.ZERO_WAIT})

    @cached_property
    def poured(self) -> frozenset[str]:
        """The zero_wait materials that flow into their taker's unit as they are made."""
        names = {f.material for task in self.tasks for f in task.outputs if f.throughout}
        return frozenset(name for name in names if self.material[name].storage is Storage.ZERO_WAIT)

    @cached_property
    def has_washes(self) -> bool:
        return any(mode.wash_h for task in self.tasks for mode in task.modes)

    @property
    def clean_every_h(self) -> float:
        """Of the plant-wide clean."""
        return self.cleaning.every_h if self.cleaning else inf

    @cached_property
    def intermediates(self) -> frozenset[str]:
        """What one task makes and another takes."""
        return frozenset(self.makers.keys() & self.takers)

    @property
    def is_one_stage(self) -> bool:
        return not self.intermediates

    def most_runs(self, task: Task) -> int | None:
        return self.max_runs if task.max_runs is None else task.max_runs

    def zone_of(self, line: str) -> str:
        return line if line in self.cleanings else PLANT

    def cleaning_of(self, line: str) -> Cleaning | None:
        return self.cleanings.get(line, self.cleaning)

    def draws_throughout(self, task: Task, material: str, unit: str) -> bool:
        """A run that takes a batch where it lies has nothing to drain."""
        return (
            material in self.drained
            and any(flow.throughout for flow in task.inputs if flow.material == material)
            and not any(maker.mode_on(unit) for maker in self.makers.get(material, ()))
        )

    def pours(self, task: Task, material: str) -> bool:
        flows = (flow for flow in task.outputs if flow.material == material)
        return material in self.poured and any(flow.throughout for flow in flows)

    def changes_over_empty(self, task: Task, mode: Mode) -> bool:
        """Whether the changeover after a run waits until its unit is empty and washed."""
        drained = (self.material[f.material] for f in task.outputs if f.material in self.drained)
        return bool(mode.wash_h) or any(each.storage is Storage.IN_UNIT for each in drained)

    def only_serves_orders(self, task: Task) -> bool:
        """Whether a run of it is of no use unless an order takes its product."""
        makes_room = any(not self.material[flow.material].is_freely_stored for flow in task.inputs)
        is_taken = any(flow.material in self.takers for flow in task.outputs)
        return not (len(task.outputs) > 1 or is_taken or makes_room or self.couplings)

    def setup_of(self, family: str, task: str = "") -> Setup:
        """With no task given, the family's first stands for it."""
        if not self._attributes_of:
            return Setup(family)
        task = task or next((each.name for each in self.family_tasks.get(family, ())), "")
        own = {**self._attributes_of.get(family, {}), **self._attributes_of.get(task, {})}
        return Setup(family, tuple(sorted(own.items())))

    def change_between(self, before: Setup, after: Setup, line: str = "") -> Change:
        """Of two different tasks on a line. Its hours may be NEEDS_CLEAN."""
        pair = before.family, after.family
        if (own := self.line_changeovers.get(line)) and pair in own:
            return Change(own[pair], self.listed_crews.get((*pair, line), ()))
        if pair in self.listed_changeovers:
            return Change(self.listed_changeovers[pair], self.listed_crews.get((*pair, ""), ()))
        by_rules = before.attributes and self.rule_book.between(
            dict(before.attributes), dict(after.attributes), line
        )
        return by_rules or Change(self.default_changeover_h or 0.0)

    def change(self, before: Task, after: Task, line: str = "") -> Change:
        if before.name == after.name:
            return Change()
        setups = self.setup_of(before.family, before.name), self.setup_of(after.family, after.name)
        return self.change_between(*setups, line)

    def family_changeover_h(self, from_family: str, to_family: str, line: str = "") -> float:
        """For methods that take it that a family's tasks have the same attributes."""
        pair = from_family, to_family
        if (own := self.line_changeovers.get(line)) and pair in own:
            return own[pair]
        if self.changeover_rules:
            return self.change_between(self.setup_of(pair[0]), self.setup_of(pair[1]), line).hours
        return self.listed_changeovers.get(pair, self.default_changeover_h or 0.0)

    def changeover_h(self, before: Task, after: Task, line: str = "") -> float:
        if before.name != after.name and not self.changeover_rules:
            return self.family_changeover_h(before.family, after.family, line)
        return self.change(before, after, line).hours

    def changeover_fee(self, from_family: str, to_family: str, line: str) -> float:
        """What a change between two different tasks costs, beside its hours."""
        if not self.listed_fees:
            return 0.0
        is_own = (from_family, to_family) in self.line_changeovers.get(line, ())
        return self.listed_fees.get((from_family, to_family, line if is_own else ""), 0.0)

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
