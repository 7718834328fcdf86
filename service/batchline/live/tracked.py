"""A tracked plant's stored state, read into the plant model."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from math import ceil, inf

from batchline.plant.activity import TIME_TOLERANCE_H, Activity, Kind
from batchline.plant.model import PLANT, Breaks
from batchline.plant.open_hours import ALWAYS_OPEN, OpenHours
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.v1 import plant_pb2, schedule_pb2
from batchline.v1.events_pb2 import STAGE_STARTED, Stage
from batchline.v1.plant_state_pb2 import PlantState
from batchline.v1.tracking_pb2 import Cause
from batchline.validate.findings import Findings
from batchline.wire.schedule_request import KINDS, read_schedule_problem
from batchline.wire.schedule_response import activity_message
from batchline.wire.times import Clock

GRACE_H = 1 / 60
"""By so much the floor's clocks may differ."""


@dataclass(frozen=True)
class Tracked:
    state: PlantState
    problem: ScheduleProblem
    """As it stood at its stored opening, which may be days ago."""
    clock: Clock
    plan: dict[str, Activity]

    @classmethod
    def read(cls, state: PlantState) -> "Tracked":
        clock = Clock.starting(state.tracked.problem.start_time)
        plan = {work.id: read_activity(clock, work) for work in state.plan}
        return cls(state, read_problem(state.tracked.problem), clock, plan)

    def hours_at(self, seconds: float) -> float:
        """The moment of a clock reading, taken at the next whole second."""
        return (ceil(seconds) * 10**9 - self.clock.start_nanos) / 3.6e12

    def now_h(self, seconds: float) -> float:
        """The clock, or the opening or the latest reported moment if that is later."""
        reported = (
            self.clock.hours_or(report, field, -inf)
            for report in self.state.reports.values()
            for field in ("start_time", "end_time")
        )
        counted = (self.clock.hours(count.count_time) for count in self.state.counts[-1:])
        return max(self.hours_at(seconds), self.problem.opening.now_h, *reported, *counted)

    def counts_of(self, material: str, until_h: float) -> Iterator[tuple[float, float]]:
        """The time and the quantity of each count, in order."""
        for count in self.state.counts:
            if count.material == material and self.clock.hours(count.count_time) <= until_h:
                yield self.clock.hours(count.count_time), count.quantity

    def is_reported_over(self, work: Activity) -> bool:
        return work.id in self.state.reports and self.state.reports[work.id].HasField("end_time")

    def clean_h(self, clean: Activity) -> float:
        cleaning = self.problem.plant.cleanings.get(clean.line)
        return cleaning.duration_h if cleaning else clean.duration_h

    def reported_since_h(self, kind: Kind, stage: Stage.ValueType) -> float:
        """Before this moment, that stage of that kind of work is taken to go as planned."""
        if kind is Kind.RUN and self.state.tracked.tracking.progress_reported:
            return -inf
        since = self.state.reported_since.get(stage_key(kind.value, stage))
        return inf if since is None else self.clock.hours(since)

    def stops(self, work: Activity) -> list[Activity]:
        """The downtime that the work cannot go on in, in time order."""
        stops = (stop.activity for stop in self.problem.downtime if stop.unit in ("", work.unit))
        return [] if work.kind is Kind.MAINTENANCE else sorted(stops, key=lambda s: s.start_h)

    def working_hours(self, work: Activity) -> OpenHours:
        """Those in which the work goes on, once it has started."""
        if work.kind is Kind.CLEAN:
            return self.problem.cleaning_hours.get(work.line, ALWAYS_OPEN)
        task = self.problem.plant.task.get(work.task) if work.kind is Kind.RUN else None
        mode = task and task.mode_on(work.unit)
        return self.problem.working_hours(mode) if mode else ALWAYS_OPEN

    def put_off(self, work: Activity, start_h: float) -> Activity:
        """The work at the first time from then on that its calendar allows."""
        working = self.working_hours(work)
        length_h, hours = working.between(work.start_h, work.end_h), working
        if work.kind is Kind.RUN:
            hours = self.problem.open_hours(work.unit)
            mode = self.problem.plant.task[work.task].mode_on(work.unit)
            if mode and mode.breaks is Breaks.FIT:
                spans = hours.stretches(start_h, inf)
                start_h = next(
                    (a for a, b in spans if b - a >= length_h - TIME_TOLERANCE_H), start_h
                )
        start_h = opens_h if (opens_h := hours.next_open_h(start_h)) < inf else start_h
        end_h = working.end_after(start_h, length_h)
        return replace(work, start_h=start_h, end_h=end_h if end_h < inf else start_h + length_h)

    def messages(self, activities: Iterable[Activity]) -> list[schedule_pb2.Activity]:
        return [activity_message(self.clock, work) for work in activities]


def stage_key(name: str, stage: Stage.ValueType) -> str:
    return f"{name}/{'started' if stage == STAGE_STARTED else 'finished'}"


def read_problem(message: schedule_pb2.ScheduleProblem) -> ScheduleProblem:
    return read_schedule_problem(Findings(), message)


def read_activity(clock: Clock, work: schedule_pb2.Activity) -> Activity:
    start_h, end_h = clock.hours(work.start_time), clock.hours(work.end_time)
    kind = KINDS[work.kind]
    zone = work.line if kind is Kind.CLEAN else PLANT
    return Activity(kind, start_h, end_h, work.task, work.unit, work.quantity, work.id, line=zone)


def material_entry(problem: schedule_pb2.ScheduleProblem, name: str) -> plant_pb2.Material:
    """The material's entry, which is added if it has none."""
    materials = problem.plant.materials
    return next((entry for entry in materials if entry.name == name), None) or materials.add(
        name=name
    )


def add_cause(state: PlantState, cause: Cause) -> None:
    """Notes a change, which calls for a new revision."""
    state.event_count += 1
    state.causes.append(cause)


def is_tracked(state: PlantState) -> bool:
    return state.HasField("tracked")


def needs_solving(state: PlantState) -> bool:
    outdated = not state.HasField("current") or state.event_count > state.scheduled_event_count
    return is_tracked(state) and outdated


def has_work(state: PlantState) -> bool:
    return state.unannounced or needs_solving(state)


def new_activity_id(state: PlantState, name: str, taken: set[str]) -> str:
    """An id that this plant has never used, so that a late report cannot hit other work."""
    while True:
        state.last_numbers[name] += 1
        if (fresh := f"{name}-{state.last_numbers[name]}") not in taken:
            taken.add(fresh)
            return fresh
