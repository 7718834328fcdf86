"""A problem restated for the models: jobs to place, and what work in progress leaves them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

from batchline.plant.activity import (
    QUANTITY_TOLERANCE,
    TIME_TOLERANCE_H,
    Activity,
    Kind,
    in_time_order,
)
from batchline.plant.model import Utility
from batchline.plant.opening import LastRun
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.scheduling.prepare.allowance import largest_run
from batchline.scheduling.prepare.network.jobs import EPSILON, Job, exclude_each_other
from batchline.scheduling.prepare.network.moments import distinct, point_at
from batchline.scheduling.prepare.network.sizes import Totals
from batchline.scheduling.prepare.ways import Way
from batchline.scheduling.prepare.workload import workload_of
from batchline.verifier.ledger import transfers_of
from batchline.verifier.levels import levels


@dataclass(frozen=True)
class Arrival:
    """Opening stock, a receipt, or an output of a run in progress."""

    at_h: float
    quantity: float
    unit: str = ""
    """Where the material is, if not in a tank."""


@dataclass(frozen=True)
class Interval:
    """The longest that runs may go on after the last clean, or the last of a recurring job."""

    kind: Kind
    name: str
    unit: str
    every_h: float
    last_end_h: float
    zone: str = ""
    lines: frozenset[str] = frozenset()
    """Those in a clean's zone."""

    def is_reset_by(self, job: Job) -> bool:
        return (job.kind, job.name, job.line) == (self.kind, self.name, self.zone)

    def limits(self, job: Job) -> bool:
        is_cleaned = self.kind is not Kind.CLEAN or job.line in self.lines
        return job.kind is Kind.RUN and self.unit in ("", job.unit) and is_cleaned


class Network:
    """`horizon_h` may be shorter than the problem's, and `size_cap` caps otherwise free batches."""

    def __init__(self, problem: ScheduleProblem, horizon_h: float, size_cap: float = inf) -> None:
        self.problem = problem
        self.plant = problem.plant
        self.horizon_h = horizon_h
        self.workload = workload_of(problem)
        self.run_limits = {
            task: left for task, left in self.workload.runs_left.items() if left < inf
        }
        self.caps_a_size = False
        self._size_cap = size_cap
        self._totals = Totals(problem, horizon_h)
        self._moments = _distinct_moments(problem)
        self.in_progress = [self._snapped(work) for work in problem.fixed if work.started]
        self.downtime = [self._snapped(stop.activity) for stop in problem.downtime]
        self.jobs = [self._after_opening(j) for j in (*self._runs(), *self._stops(), *self._pins())]

    @cached_property
    def runs_in_progress(self) -> list[Activity]:
        return in_time_order(self.in_progress, Kind.RUN)

    @cached_property
    def opens_in_clean(self) -> bool:
        return self.workload.clean_in_progress is not None

    @cached_property
    def fixed_makespan_h(self) -> float:
        return max((w.end_h for w in self.problem.fixed if w.kind is Kind.RUN), default=0.0)

    @cached_property
    def last_runs(self) -> Mapping[str, LastRun]:
        """The run that each line's first changeover starts from. It may not have ended yet."""
        last = dict(self.workload.last_runs)
        for run in self.runs_in_progress:
            line = self.plant.line_of[run.unit]
            last[line] = LastRun(line, self.family_of(run), run.task, run.end_h)
        return last

    @cached_property
    def opening_groups(self) -> frozenset[str] | None:
        """The groups open to the first block, or None if all are."""
        finished = () if self.opens_in_clean else self.problem.opening.block_families
        return self.plant.common_groups([*finished, *map(self.family_of, self.runs_in_progress)])

    @cached_property
    def intervals(self) -> list[Interval]:
        def last_end_h(kind: Kind, name: str, before_h: float) -> float:
            same = (w for w in self.in_progress if w.kind is kind and name == (w.task or w.line))
            return max([before_h, *(work.end_h for work in same)])

        problem, plant, found = self.problem, self.plant, []
        for zone, cleaning in plant.cleanings.items():
            cleaned_h = last_end_h(Kind.CLEAN, zone, problem.last_clean_end_h(zone))
            lines = frozenset(line for line in plant.lines if plant.zone_of(line) == zone)
            found.append(Interval(Kind.CLEAN, "", "", cleaning.every_h, cleaned_h, zone, lines))
        for job in problem.maintenance:
            done_h = last_end_h(Kind.MAINTENANCE, job.name, job.last_end_h)
            found.append(Interval(Kind.MAINTENANCE, job.name, job.unit, job.every_h, done_h))
        return [each for each in found if each.last_end_h + each.every_h < self.horizon_h]

    @cached_property
    def arrivals(self) -> Mapping[str, list[Arrival]]:
        problem = self.problem
        found = {name: [Arrival(0.0, m.initial)] for name, m in self.plant.material.items()}
        for lot in problem.opening.held:
            found[lot.material].append(Arrival(0.0, lot.quantity, lot.unit))
        for receipt in problem.usable_receipts:
            found[receipt.material].append(Arrival(self._snap(receipt.at_h), receipt.quantity))
        for run in self.runs_in_progress:
            for move in transfers_of(problem, run):
                found[move.material].append(
                    Arrival(self._snap(move.time_h), move.quantity, run.unit)
                )
        return found

    @cached_property
    def stock_limits(self) -> Mapping[str, tuple[float, float]]:
        """The least and most stock, widened where fixed work passes them only by its rounding."""
        limits = {}
        for name, stocks in self._stocks_by_fixed_work.items():
            floor, room = self.problem.stock_floor(name), self._totals.room(name)
            limits[name] = (
                min([floor, *(stock for stock in stocks if stock >= floor - QUANTITY_TOLERANCE)]),
                max([room, *(stock for stock in stocks if stock <= room + QUANTITY_TOLERANCE)]),
            )
        return limits

    @cached_property
    def runs_by_line(self) -> Mapping[str, list[Job]]:
        lines = defaultdict(list)
        for job in self.jobs:
            if job.kind is Kind.RUN:
                lines[job.line].append(job)
        return dict(lines)

    @cached_property
    def span_h(self) -> float:
        """The end of everything: receipts and required work may come after the horizon."""
        ends = [job.latest_h + job.fixed_h for job in self.jobs if job.required]
        ends += [work.end_h for work in self.in_progress]
        ends += [arrival.at_h for queue in self.arrivals.values() for arrival in queue]
        return max([self.horizon_h, *ends])

    @cached_property
    def _stocks_by_fixed_work(self) -> Mapping[str, list[float]]:
        fixed = self.workload.fixed_ledger
        return {
            name: [
                stock for _, stock in levels((m.time_h, m.quantity) for m in fixed.transfers[name])
            ]
            for name in self.plant.material
        }

    def residue(self, material: str) -> float:
        """What the rounding of fixed quantities leaves in, or lacks from, an emptied unit."""
        stocks = map(abs, self._stocks_by_fixed_work[material])
        return max((stock for stock in stocks if stock <= QUANTITY_TOLERANCE), default=0.0)

    def family_of(self, run: Activity) -> str:
        return self.plant.task[run.task].family

    def opening_draws(self, utility: Utility) -> Iterator[tuple[float, float]]:
        """(end, draw) of the runs in progress. If they overdraw, they just leave nothing over."""
        spare = utility.capacity
        for run in sorted(self.runs_in_progress, key=lambda run: -run.end_h):
            uses = self.plant.task[run.task].utility_uses
            draw = sum(use.draw(run.quantity) for use in uses if use.utility == utility.name)
            if draw := min(draw, spare):
                spare -= draw
                yield run.end_h, draw
        cleans = self.workload.cleans_in_progress.items()
        crewed = [(w, self.plant.cleanings[z].crew) for z, w in cleans if z in self.plant.cleanings]
        for work, crew in (*crewed, *self.problem.changeovers_begun.values()):
            if utility.name in crew and work.end_h > 0 and spare >= 1:
                spare -= 1
                yield work.end_h, 1.0

    def downtime_of(self, job: Job) -> list[Activity]:
        if job.kind in (Kind.MAINTENANCE, Kind.CHANGEOVER) or job.pin:
            return []
        return [stop for stop in self.downtime if stop.unit in ("", job.unit)]

    def opening_changeover_h(self, job: Job) -> float:
        last = self.last_runs.get(job.line)
        return last.changeover_h(self.plant, job.task) if last and job.task else 0.0

    def _runs(self) -> Iterator[Job]:
        for way in self.workload.ways:
            mode, largest = way.mode, self._largest(way)
            if way.smallest <= largest + EPSILON:
                sizes = way.smallest, max(way.smallest, largest)
                yield Job(
                    Kind.RUN,
                    way.task.name,
                    way.unit,
                    mode.fixed_h,
                    mode.h_per_qty,
                    *sizes,
                    way.task,
                    way.line,
                    deadline_h=self.horizon_h,
                    open_hours=way.open_hours,
                    breaks=mode.breaks,
                )

    def _largest(self, way: Way) -> float:
        task, mode, smallest, spare_h = (
            way.task,
            way.mode,
            way.smallest,
            self.horizon_h - way.mode.fixed_h,
        )
        if spare_h < -EPSILON:
            return -inf
        largest = min(
            self._totals.at_once(task, mode),
            spare_h / mode.h_per_qty if mode.h_per_qty else inf,
            self._totals.possible(task),
            max(smallest, self._totals.useful(task)),
        )
        if largest < inf:
            return (
                min(largest, largest_run(self.workload, way)) if way.open_hours.closed else largest
            )
        self.caps_a_size = True
        return max(smallest, self._size_cap)

    def _stops(self) -> Iterator[Job]:
        for zone, cleaning in self.plant.cleanings.items():
            clean = Job(Kind.CLEAN, "", "", cleaning.duration_h, line=zone, crew=cleaning.crew)
            yield replace(
                clean, deadline_h=self.horizon_h, open_hours=self.problem.cleaning_hours[zone]
            )
        queue_h = sum(job.duration_h for job in self.problem.maintenance)
        busy_h = max([self.horizon_h, *(work.end_h for work in self.problem.fixed)])
        for job in self.problem.maintenance_to_place:
            stop = Job(Kind.MAINTENANCE, job.name, job.unit, job.duration_h)
            if job.recurs:
                yield replace(stop, deadline_h=self.horizon_h)
                continue
            earliest_h, latest_h = self.problem.start_window(job)
            # Once all runs are over, a job only ever waits for the other jobs.
            latest_h = min(latest_h, max(earliest_h, busy_h) + 2 * queue_h)
            yield replace(stop, earliest_h=earliest_h, latest_h=latest_h, required=True)

    def _pins(self) -> Iterator[Job]:
        for pin in (work for work in self.problem.fixed if not work.started):
            start_h, is_run = self._snap(pin.start_h), pin.kind is Kind.RUN
            yield Job(
                pin.kind,
                pin.task,
                pin.unit,
                max(self._snap(pin.end_h) - start_h, TIME_TOLERANCE_H),
                min_size=pin.quantity,
                max_size=pin.quantity,
                task=self.plant.task[pin.task] if is_run else None,
                line=self.plant.line_of[pin.unit] if is_run else pin.line,
                crew=self.plant.cleanings[pin.line].crew if pin.line else (),
                earliest_h=start_h,
                latest_h=start_h,
                required=True,
                pin=pin,
            )

    def _after_opening(self, job: Job) -> Job:
        ends = (w.end_h for w in self.in_progress if exclude_each_other(self.plant, job, w))
        return replace(job, earliest_h=max([job.earliest_h, *ends]))

    def _snapped(self, work: Activity) -> Activity:
        return replace(work, start_h=self._snap(work.start_h), end_h=self._snap(work.end_h))

    def _snap(self, time_h: float) -> float:
        moment_h = self._moments[point_at(self._moments, time_h)]
        return moment_h if abs(time_h - moment_h) <= TIME_TOLERANCE_H else time_h


def _distinct_moments(problem: ScheduleProblem) -> list[float]:
    """The first of each cluster of given times that the verifier takes for one instant."""
    given = (*problem.fixed, *(stop.activity for stop in problem.downtime))
    times = [time_h for work in given for time_h in (work.start_h, work.end_h)]
    times += [receipt.at_h for receipt in problem.receipts]
    return distinct([0.0, *(time_h for time_h in times if time_h > 0)], TIME_TOLERANCE_H)
