"""What the grid and the event points have in common: jobs that start and end on ordered points."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from math import inf

from batchline.plant.activity import Kind
from batchline.plant.orders import Order
from batchline.scheduling.branching import HurriedModel
from batchline.scheduling.prepare.network.jobs import Job, Placement
from batchline.scheduling.prepare.network.network import Network
from batchline.solver.linear import Expression, Linear, Variable, total
from batchline.solver.mip import Outcome

Series = Mapping[int, Expression]
"""An expression for each point at which it can be other than zero."""

ONE = Expression({}, 1.0)


def gathered(entries: Iterable[tuple[int, Linear]]) -> dict[int, Expression]:
    parts: defaultdict[int, list[Linear]] = defaultdict(list)
    for point, entry in entries:
        parts[point].append(entry)
    return {point: total(parts[point]) for point in sorted(parts)}


def summed(series: Iterable[Series]) -> dict[int, Expression]:
    return gathered(entry for each in series for entry in each.items())


def scaled(series: Series, factor: float) -> dict[int, Expression]:
    return {point: entry * factor for point, entry in series.items()}


@dataclass(frozen=True)
class Batches:
    """The batches of one job: whether one starts, and its size at each stage."""

    job: Job
    starts: Series
    loaded: Series
    carried: Series
    """From a point to the next."""
    released: Mapping[float | None, Series]
    """By `Job.release_h`."""


@dataclass(frozen=True)
class Track:
    """When one job occupies its equipment, or a family's jobs that run as one campaign."""

    batches: tuple[Batches, ...]
    starts: Series
    running: Series
    """From a point to the next."""
    ends: Series

    @property
    def job(self) -> Job:
        """The jobs of a campaign agree in kind, line and family."""
        return self.batches[0].job

    def uses(self, unit: str) -> bool:
        return any(batches.job.unit == unit for batches in self.batches)


@dataclass
class Frame(ABC):
    """A model under construction. The rules that do not depend on clock time are written on it."""

    network: Network
    last_point: int
    model: HurriedModel
    tracks: list[Track] = field(default_factory=list)
    choices: list[Variable] = field(default_factory=list)
    """The binaries that start work."""
    cut_off: float = inf
    """A relaxation may stop at a point: later limits on storage, and undated orders, drop out."""

    @property
    def points(self) -> range:
        return range(self.last_point + 1)

    @property
    def batches(self) -> list[Batches]:
        return [batches for track in self.tracks for batches in track.batches]

    @property
    def clean_starts(self) -> Series:
        return summed(track.starts for track in self.tracks if track.job.kind is Kind.CLEAN)

    def runs_on(self, line: str) -> list[Track]:
        return [track for track in self.tracks if track.job.line == line]

    def running(self, chosen: Callable[[Job], bool]) -> Series:
        return summed(track.running for track in self.tracks if chosen(track.job))

    def until(self, time_h: float) -> Series:
        """One from each point to the next, up to a fixed moment."""
        return gathered(
            (earlier, here)
            for point, here in self.moment(time_h).items()
            for earlier in range(point)
        )

    def at_most_one(self, series: Series) -> None:
        for entry in series.values():
            if len(entry.terms) > 1 or entry.constant:
                self.model.add(entry <= 1.0)

    @abstractmethod
    def moment(self, time_h: float) -> Series:
        """One at the point that falls on a fixed time."""

    @abstractmethod
    def departure(self, order: Order, arrivals: Iterable[int]) -> tuple[Series, Linear]:
        """Binaries for the point at which a dated order leaves stock, and its lateness."""

    @abstractmethod
    def makespan(self) -> Linear: ...

    @abstractmethod
    def movement(self) -> Linear:
        """How far the runs are from the hint, or zero if the model cannot tell."""

    @abstractmethod
    def placements(self, outcome: Outcome) -> list[Placement]: ...
