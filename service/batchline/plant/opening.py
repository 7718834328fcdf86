"""Where a plant stands when a schedule opens."""

from dataclasses import dataclass
from math import inf

from batchline.plant.activity import Activity
from batchline.plant.attributes import Change
from batchline.plant.model import Plant, Task


@dataclass(frozen=True)
class LastRun:
    line: str
    family: str
    task: str = ""
    end_h: float = 0.0
    empty_h: float = -inf
    """When its unit was emptied, or will be by a run in progress."""

    def change_to(self, plant: Plant, after: Task) -> Change:
        if after.name == (self.task or self.family) and after.family == self.family:
            return Change()
        before = plant.setup_of(self.family, self.task)
        return plant.change_between(before, plant.setup_of(after.family, after.name), self.line)

    def changeover_h(self, plant: Plant, after: Task) -> float:
        return self.change_to(plant, after).hours


@dataclass(frozen=True)
class HeldMaterial:
    unit: str
    material: str
    quantity: float
    age_h: float = 0.0
    id: str = ""


@dataclass(frozen=True)
class StockLot:
    """A part of a material's opening stock."""

    material: str
    quantity: float
    expires_h: float = inf
    unit: str = ""
    """The unit that it holds, if it is not in a tank."""
    id: str = ""


@dataclass(frozen=True)
class LineBlock:
    """The block that a line with its own cleans is in."""

    line: str
    last_clean_end_h: float
    families: tuple[str, ...] = ()


@dataclass(frozen=True)
class Opening:
    now_h: float = 0.0
    last_clean_end_h: float = 0.0
    families_since_clean: tuple[str, ...] = ()
    last_runs: tuple[LastRun, ...] = ()
    in_progress: tuple[Activity, ...] = ()
    held: tuple[HeldMaterial, ...] = ()
    lots: tuple[StockLot, ...] = ()
    """The parts of the materials' initial stock that have an expiry of their own."""
    line_blocks: tuple[LineBlock, ...] = ()

    @property
    def block_families(self) -> frozenset[str]:
        """The finished work that the first block must share a group with."""
        return frozenset(self.families_since_clean) | {last.family for last in self.last_runs}

    def last_run_on(self, line: str) -> LastRun | None:
        return next((last for last in self.last_runs if last.line == line), None)
