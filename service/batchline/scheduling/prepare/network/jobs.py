"""The kinds of work that a model places in time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf

from batchline.plant.activity import Activity, Kind
from batchline.plant.model import Breaks, CouplingRule, Flow, Plant, Task, UtilityUse
from batchline.plant.open_hours import ALWAYS_OPEN, OpenHours

EPSILON = 1e-6
"""Hours or quantities closer than this differ only by floating-point error."""


@dataclass(frozen=True, eq=False)
class Job:
    """A task on one unit, a clean, a maintenance job, a changeover, or one piece of pinned work."""

    kind: Kind
    name: str
    unit: str
    fixed_h: float
    h_per_qty: float = 0.0
    min_size: float = 0.0
    max_size: float = 0.0
    task: Task | None = None
    line: str = ""
    earliest_h: float = 0.0
    latest_h: float = inf
    """The latest start."""
    deadline_h: float = inf
    """The latest end."""
    required: bool = False
    """Done exactly once, and not as often as is useful."""
    pin: Activity | None = None
    crew: tuple[str, ...] = ()
    """Of a changeover, or of a line's own clean."""
    open_hours: OpenHours = ALWAYS_OPEN
    breaks: Breaks = Breaks.PAUSE

    @property
    def identity(self) -> tuple[str, str]:
        """The same in the networks of one problem, whatever their horizons."""
        return self.name, self.unit

    @property
    def family(self) -> str:
        return self.task.family if self.task else ""

    @property
    def inputs(self) -> tuple[Flow, ...]:
        return self.task.inputs if self.task else ()

    @property
    def outputs(self) -> tuple[Flow, ...]:
        return self.task.outputs if self.task else ()

    @property
    def utility_uses(self) -> tuple[UtilityUse, ...]:
        return self.task.utility_uses if self.task else tuple(UtilityUse(n, 1.0) for n in self.crew)

    @property
    def working_hours(self) -> OpenHours:
        return self.open_hours if self.breaks is Breaks.PAUSE else ALWAYS_OPEN

    @property
    def shortest_h(self) -> float:
        return self.duration_h(self.min_size)

    @property
    def longest_h(self) -> float:
        return self.duration_h(self.max_size)

    @property
    def early_releases(self) -> list[float]:
        """The hours from the start at which outputs leave a run that goes on."""
        return sorted({after_h for flow in self.outputs if (after_h := self.release_h(flow))})

    def duration_h(self, size: float) -> float:
        return self.fixed_h + self.h_per_qty * size if self.h_per_qty else self.fixed_h

    def release_h(self, flow: Flow) -> float | None:
        """When an output leaves, from the start; None if that is the end of every run."""
        at_end = flow.after_h is None or flow.after_h >= self.longest_h - EPSILON
        return None if at_end else flow.after_h

    def at(self, start_h: float, size: float) -> Activity:
        end_h = self.working_hours.end_after(start_h, self.duration_h(size))
        return self.pin or self.between(start_h, end_h, size)

    def between(self, start_h: float, end_h: float, size: float) -> Activity:
        line = self.line if self.kind is Kind.CLEAN else ""
        return Activity(self.kind, start_h, end_h, self.name, self.unit, size, line=line)


@dataclass(frozen=True)
class Placement:
    """A job where a model put it. The times give the order of events, and may be rounded."""

    job: Job
    start_h: float
    end_h: float
    size: float
    releases: Mapping[float, float] = field(default_factory=dict, compare=False)
    """The rounded time of each early release."""

    def output_h(self, flow: Flow) -> float:
        after_h = self.job.release_h(flow)
        if after_h is None:
            return self.end_h
        return self.releases.get(after_h, self.start_h + after_h)


def changeover_h(plant: Plant, before: Job, after: Job) -> float:
    return (
        plant.changeover_h(before.task, after.task, after.line)
        if before.task and after.task
        else 0.0
    )


def may_run_beside(plant: Plant, family: str, other: str) -> bool:
    """Whether `only_beside` lets two families run at once on different lines."""

    def allows(first: str, second: str) -> bool:
        rules = (c for c in plant.couplings if c.rule is CouplingRule.ONLY_BESIDE)
        partners = {coupling.partner for coupling in rules if coupling.family == first}
        return not partners or second in partners

    return allows(family, other) and allows(other, family)


def exclude_each_other(plant: Plant, job: Job, work: Activity) -> bool:
    """Whether the two may never overlap."""
    kinds = {job.kind, work.kind}
    if Kind.CHANGEOVER in kinds:
        return False
    if Kind.CLEAN in kinds and Kind.MAINTENANCE not in kinds:
        return plant.zone_of(job.line) == plant.zone_of(plant.line_of.get(work.unit, work.line))
    if kinds == {Kind.RUN}:
        beside = may_run_beside(plant, job.family, plant.task[work.task].family)
        return job.line == plant.line_of[work.unit] or not beside
    if kinds == {Kind.CLEAN, Kind.MAINTENANCE}:
        return job.unit == work.unit
    return not job.unit or not work.unit or job.unit == work.unit
