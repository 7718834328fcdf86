"""What a schedule is asked to do. Moments are hours from the request's start time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from math import inf

from batchline.plant.activity import Activity, Agenda, Kind
from batchline.plant.model import Plant, Task

DEFAULT_MIN_RUN_H = 0.1


class Objective(Enum):
    MAKESPAN = "makespan"
    THROUGHPUT = "throughput"
    PROFIT = "profit"

    @property
    def sign(self) -> int:
        """Turns the objective's value into one to minimise."""
        return 1 if self is Objective.MAKESPAN else -1


class Splitting(Enum):
    WHEN_NEEDED = "when_needed"
    """Extra runs rank after shortfall and lateness, and before the objective."""
    FREE = "free"
    """Extra runs only break ties."""


@dataclass(frozen=True)
class Order:
    id: str
    material: str
    quantity: float
    due_h: float = inf
    weight: float = 1.0
    """Multiplies its lateness."""


@dataclass(frozen=True)
class Receipt:
    id: str
    material: str
    quantity: float
    at_h: float = 0.0


@dataclass(frozen=True)
class Maintenance:
    """A job done once within its start window, or as often as a finite `every_h` needs."""

    name: str
    duration_h: float
    unit: str = ""
    """Empty for the whole plant."""
    earliest_h: float = 0.0
    latest_h: float = inf
    every_h: float = inf
    last_end_h: float = 0.0

    @property
    def recurs(self) -> bool:
        return self.every_h < inf

    def at(self, start_h: float) -> Activity:
        return Activity(Kind.MAINTENANCE, start_h, start_h + self.duration_h, self.name, self.unit)


@dataclass(frozen=True)
class Downtime:
    name: str
    start_h: float
    end_h: float
    unit: str = ""
    """Empty for the whole plant."""

    @property
    def activity(self) -> Activity:
        return Activity(Kind.MAINTENANCE, self.start_h, self.end_h, self.name, self.unit)


@dataclass(frozen=True)
class LastRun:
    line: str
    family: str
    task: str = ""
    end_h: float = 0.0

    def changeover_h(self, plant: Plant, after: Task) -> float:
        if after.name == (self.task or self.family) and after.family == self.family:
            return 0.0
        return plant.family_changeover_h(self.family, after.family, self.line)


@dataclass(frozen=True)
class HeldMaterial:
    unit: str
    material: str
    quantity: float


@dataclass(frozen=True)
class Opening:
    now_h: float = 0.0
    last_clean_end_h: float = 0.0
    families_since_clean: tuple[str, ...] = ()
    last_runs: tuple[LastRun, ...] = ()
    in_progress: tuple[Activity, ...] = ()
    held: tuple[HeldMaterial, ...] = ()

    @property
    def block_families(self) -> frozenset[str]:
        """The finished work that the first block must share a group with."""
        return frozenset(self.families_since_clean) | {last.family for last in self.last_runs}

    def last_run_on(self, line: str) -> LastRun | None:
        return next((last for last in self.last_runs if last.line == line), None)


@dataclass(frozen=True)
class ScheduleProblem:
    plant: Plant
    objective: Objective = Objective.MAKESPAN
    horizon_h: float = inf
    orders: tuple[Order, ...] = ()
    receipts: tuple[Receipt, ...] = ()
    maintenance: tuple[Maintenance, ...] = ()
    downtime: tuple[Downtime, ...] = ()
    pinned: tuple[Activity, ...] = ()
    opening: Opening = Opening()
    min_cleans: int = 0
    hint: tuple[Activity, ...] = ()
    stability_weight: float = 0.0
    declared_splitting: Splitting | None = None
    min_run_h: float = DEFAULT_MIN_RUN_H

    @property
    def splitting(self) -> Splitting:
        keeps_orders_whole = self.objective is Objective.MAKESPAN and self.plant.is_one_stage
        usual = Splitting.WHEN_NEEDED if keeps_orders_whole else Splitting.FREE
        return self.declared_splitting or usual

    @cached_property
    def fixed(self) -> tuple[Activity, ...]:
        """The work in progress and the pinned work, which every schedule contains."""
        given = self.opening.in_progress + self.pinned
        downtime = {stop.name for stop in self.downtime}
        return tuple(
            work
            for work in given
            if work.kind is not Kind.CHANGEOVER
            and not (work.kind is Kind.MAINTENANCE and work.task in downtime)
        )

    def fixed_as(self, work: Activity) -> Activity | None:
        """The pinned work or work in progress that this is, if any."""
        return next(iter(self._fixed_agenda.same_as(work)), None)

    @cached_property
    def _fixed_agenda(self) -> Agenda:
        return Agenda(self.fixed)

    @cached_property
    def orders_for(self) -> Mapping[str, tuple[Order, ...]]:
        """Each ordered material's orders, in the sequence in which they are served."""
        queues: dict[str, list[Order]] = {}
        for order in sorted(self.orders, key=lambda order: order.due_h):
            queues.setdefault(order.material, []).append(order)
        return {material: tuple(queue) for material, queue in queues.items()}

    @cached_property
    def usable_receipts(self) -> tuple[Receipt, ...]:
        """The receipts that arrive by the horizon, none of them before the opening."""
        return tuple(
            replace(receipt, at_h=max(receipt.at_h, self.opening.now_h))
            for receipt in self.receipts
            if receipt.at_h <= self.horizon_h
        )

    @cached_property
    def maintenance_to_place(self) -> tuple[Maintenance, ...]:
        """Recurring jobs, and the one-off jobs that are not among the fixed work."""
        placed = {activity.task for activity in self.fixed if activity.kind is Kind.MAINTENANCE}
        return tuple(job for job in self.maintenance if job.recurs or job.name not in placed)

    def start_window(self, job: Maintenance) -> tuple[float, float]:
        """When a one-off job may start. One whose window has passed starts at the opening."""
        earliest_h = max(job.earliest_h, self.opening.now_h)
        latest_h = job.latest_h if job.latest_h < inf else self.horizon_h - job.duration_h
        return earliest_h, max(earliest_h, latest_h)

    def opening_stock(self, material: str) -> float:
        held = sum(lot.quantity for lot in self.opening.held if lot.material == material)
        return self.plant.material[material].initial + held

    def stock_floor(self, material: str) -> float:
        """The least stock allowed: a material that opens below its minimum may not fall further."""
        return min(self.plant.material[material].min_stock, self.opening_stock(material))
