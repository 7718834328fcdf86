"""An interval model under construction."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise, product
from math import inf
from typing import NamedTuple, cast

from ortools.sat.python.cp_model import CpModel, IntervalVar, IntVar, LinearExpr, LinearExprT

from batchline.plant.activity import Activity, Kind
from batchline.plant.attributes import Change
from batchline.plant.schedule_problem import Maintenance
from batchline.scheduling.intervals.runs import Run, choices_of, fixed_run, new_run
from batchline.scheduling.intervals.shifts import Shifts
from batchline.scheduling.intervals.ticks import Ticks
from batchline.scheduling.prepare.ways import Way
from batchline.scheduling.prepare.workload import Workload

_MOST_PAIRS = 600
_LONGEST_PAUSE_H = 1_000


@dataclass(frozen=True)
class Stop:
    """A clean, or else a maintenance job."""

    job: Maintenance | None
    present: IntVar
    start: IntVar
    end: LinearExprT
    interval: IntervalVar
    is_fixed: bool
    zone: str


class CrewedChange(NamedTuple):
    """A changeover that may come before a run, and is work."""

    run: Run
    way: Way
    change: Change
    present: IntVar
    start: IntVar
    interval: IntervalVar


def start_of(interval: IntervalVar) -> LinearExpr:
    return cast("LinearExpr", interval.start_expr())


def end_of(interval: IntervalVar) -> LinearExpr:
    return cast("LinearExpr", interval.end_expr())


class Use(NamedTuple):
    """The time for which a run takes up a line or a unit, if it goes this way."""

    run: Run
    way: Way
    interval: IntervalVar


class Frame:
    def __init__(
        self,
        workload: Workload,
        schedule: Sequence[Activity],
        free: Collection[Activity],
        last_h: float,
    ) -> None:
        self.model, self.workload, self.schedule = CpModel(), workload, schedule
        self.problem, self.plant = workload.problem, workload.plant
        works = [work for work in schedule if work.kind is Kind.RUN]
        choices = {work: list(choices_of(workload, work)) for work in works if work in free}
        lengths_h = [way.hours(work.quantity) for work, ways in choices.items() for way in ways]
        self.ticks = Ticks.fitting(
            [
                *lengths_h,
                *(w.duration_h for w in schedule),
                *self._given_hours(),
                *self._floor_hours(last_h),
            ]
        )
        self.last = self.ticks.up(min(last_h, self.problem.horizon_h))
        self.forever = max([self.last, *(self.ticks.up(work.end_h) for work in schedule)])
        """No work ends later."""
        self.shifts = Shifts(self.model, self.ticks, self.last)
        self.runs = [self._run(work, choices.get(work, ())) for work in works]
        self.stops: list[Stop] = []
        self.held_units: set[str] = set()
        """Those whose runs are kept apart for as long as their batches stay."""
        self.blocks: dict[tuple[Run, str], IntVar] = {}
        """The number of cleans before each run, in each zone with cleans that it may be in."""
        self.crewed: list[CrewedChange] = []
        self.lost: list[LinearExprT] = []
        """The changeovers and cleans, where they are the objective."""
        self.opening_vacated: dict[str, list[LinearExprT]] = {}
        """By line, what its first changeover waits for besides the end of its last run."""
        self.is_whole = all(run.is_free or run.is_fixed for run in self.runs)
        """Every schedule of these runs is a solution. A rule that narrows the model clears it."""

    def cleans(self, zone: str) -> list[Stop]:
        return [stop for stop in self.stops if stop.job is None and stop.zone == zone]

    def interval(self, start: IntVar, span: LinearExprT, present: IntVar) -> IntervalVar:
        """Of work whose length depends on its start."""
        model, most = self.model, self.forever + self.ticks.up(_LONGEST_PAUSE_H)
        length, end = model.new_int_var(0, most, ""), model.new_int_var(0, 2 * most, "")
        model.add(length == span)
        return model.new_optional_interval_var(start, length, end, present, "")

    def keep_apart(self, uses: Sequence[Use]) -> None:
        """No two at once. Where runs cannot wait, CP-SAT learns far faster from pairs."""
        free = [use for use in uses if use.run.is_free]
        kept = sorted((use for use in uses if not use.run.is_free), key=lambda u: u.run.was.start_h)
        for before, after in pairwise(kept):
            if not (before.run.is_fixed and after.run.is_fixed):
                self.model.add(end_of(before.interval) <= start_of(after.interval))
        if not self.workload.has_rigid_links or len(free) * len(uses) > _MOST_PAIRS:
            self.model.add_no_overlap(use.interval for use in uses)
            return
        for one, other in (*combinations(free, 2), *product(free, kept)):
            is_first = self.model.new_bool_var("")
            self.model.add_hint(is_first, one.run.was.start_h < other.run.was.start_h)
            both = [use.run.on[use.way] for use in (one, other) if len(use.run.on) > 1]
            for before, after, holds in ((one, other, is_first), (other, one, ~is_first)):
                is_apart = end_of(before.interval) <= start_of(after.interval)
                self.model.add(is_apart).only_enforce_if(holds, *both)

    def _run(self, work: Activity, choices: Collection[Way]) -> Run:
        way = self.workload.way[work.task, work.unit]
        if self.problem.fixed_as(work):
            return fixed_run(self.model, self.ticks, work, way)
        return new_run(self.shifts, work, way, choices)

    def _floor_hours(self, last_h: float) -> Iterator[float]:
        problem, plant = self.problem, self.plant
        if not self.workload.features and not plant.changeover_rules:
            return
        for hours in {problem.open_hours(unit) for unit in plant.line_of} | {
            *problem.cleaning_hours.values()
        }:
            yield from (time_h for span in hours.closed_within(0.0, last_h) for time_h in span)
        for zone, cleaning in plant.cleanings.items():
            yield from (cleaning.duration_h, cleaning.every_h, problem.last_clean_end_h(zone))
        yield from (rule.hours for rule in plant.changeover_rules)
        yield from {mode.wash_h for task in plant.tasks for mode in task.modes}
        yield from (material.max_hold_h for material in plant.materials)
        yield from (
            lot.expires_h for name in problem.perishables for lot in problem.opening_lots(name)
        )
        yield from (receipt.expires_h for receipt in problem.receipts)
        yield from (order.earliest_h for order in problem.orders)
        yield from problem.units_ready_h.values()

    def _given_hours(self) -> Iterator[float]:
        problem, plant = self.problem, self.plant
        for work in (*problem.fixed, *(stop.activity for stop in problem.downtime)):
            yield from (max(0.0, work.start_h), work.end_h)
        for job in problem.maintenance:
            yield from (job.duration_h, job.every_h, job.last_end_h, *problem.start_window(job))
        yield from (problem.opening.last_clean_end_h, plant.clean_every_h, self.workload.clean_h)
        yield from (last.end_h for last in problem.last_runs.values())
        yield from (receipt.at_h for receipt in problem.receipts)
        yield from (order.due_h for order in problem.orders)
        yield from (flow.after_h or inf for task in plant.tasks for flow in task.outputs)
        yield from {plant.default_changeover_h or 0.0, *(each.hours for each in plant.changeovers)}
