"""Gives each step of a sequence its earliest time, one step after another."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE, Activity, Kind
from batchline.scheduling.blocks.demands import NEGLIGIBLE
from batchline.scheduling.blocks.line import (
    CLEAN,
    CLEAN_AFTER_STOP,
    NO_FAMILY,
    PIN_TOLERANCE_H,
    Line,
    Step,
)
from batchline.scheduling.prepare.groups import ANY_GROUP
from batchline.scheduling.prepare.stops import PLANT, first_fit, fixed_stops, in_the_way, spans


@dataclass(slots=True)
class State:
    """The line after a step. It is never changed once a later step has been timed from it."""

    end_h: float
    last: Step
    """The last run, or a clean."""
    groups: int
    work_h: float
    """The block's runs and changeovers, without idle time."""
    clean_by_h: float
    """The latest that the block's clean may end without harm to the runs that it pushes on."""
    cleans: int
    pins: int
    shortfall: float
    lateness_h: float
    movement_h: float
    tally: list[float]
    """Running totals, shared between states and so copied before any change."""
    cleans_due: int = 0
    """Cleans asked for, which are timed together with the next run."""
    start_h: float = 0.0
    quantity: float = 0.0
    before: tuple[Activity, ...] = ()
    """The recurring maintenance done for this run."""
    clean_starts_h: tuple[float, ...] = ()

    def copy(self) -> "State":
        return State(
            self.end_h,
            self.last,
            self.groups,
            self.work_h,
            self.clean_by_h,
            self.cleans,
            self.pins,
            self.shortfall,
            self.lateness_h,
            self.movement_h,
            self.tally,
            self.cleans_due,
        )


class Timing:
    """The rules of a line whose one-off maintenance has been placed."""

    def __init__(self, line: Line, jobs: Sequence[Activity] = ()) -> None:
        problem = line.problem
        self.line = line
        self.jobs = tuple(jobs)
        stops = [*fixed_stops(problem), *jobs]
        self.stopped = {
            unit: spans(stop for stop in stops if stop.unit in (PLANT, unit))
            for unit in (PLANT, *problem.plant.line_of)
        }
        self._horizon_h = problem.horizon_h
        self._tally = [0.0] * len(line.supplies)
        runs = Counter(step.product for step in (*line.lots, *line.pins))
        self._sole_due_h = {
            product: promises[0].due_h
            for product, promises in line.promises.items()
            if runs[product] == len(promises) == 1 and promises[0].after == 0
        }
        self._made = {p: self._count(0.0, 0.0) for p in line.promises if p not in self._sole_due_h}
        self.split = {d: self._count(0.0, 0.0) for d in line.demands if d.most_runs > 1}
        """Where the tally has what each demand with several runs has got, and from how many."""
        self._runs_left = {task: self._count(left) for task, left in line.run_limits.items()}
        self._recurring = [
            (job, self._count(job.last_end_h), in_the_way(job, [*problem.fixed, *jobs]))
            for job in problem.maintenance_to_place
            if job.recurs
        ]
        self._pinned_jobs = [work for work in problem.fixed if work.kind is Kind.MAINTENANCE]

    def _count(self, *initial: float) -> int:
        self._tally += initial
        return len(self._tally) - len(initial)

    def opening(self) -> State:
        line, opening = self.line, self.line.problem.opening
        block = (line.opening_groups, 0.0, opening.last_clean_end_h)
        unmet = (line.beyond_reach + line.wanted, line.stock_lateness_h)
        return State(line.last_run_end_h, line.last_run, *block, 0, 0, *unmet, 0.0, self._tally)

    def clean(self, state: State, step: Step) -> State | None:
        after = state.copy()
        if step.pinned is None:
            after.last, after.cleans_due = step, state.cleans_due + 1
            return after if self.line.clean_h < inf else None
        if not self._is_next_pin(state, step):
            return None
        after.last, after.groups, after.work_h = CLEAN, ANY_GROUP, 0.0
        after.end_h = after.clean_by_h = step.pinned.end_h
        after.cleans, after.pins, after.cleans_due = state.cleans + 1, state.pins + 1, 0
        return after

    def run(self, state: State, step: Step, quantity: float, hours: float) -> State | None:
        """The state after the run, or None if it breaks a rule here."""
        line, after = self.line, state.copy()
        ready_h = self._take_inputs(after, step, quantity) if step.takes else 0.0
        if state.cleans_due:
            pause_h = 0.0
            start_h = self._clean_before(after, step, ready_h, hours)
        else:
            pause_h = line.changeover_h(state.last, step)
            start_h = max(state.end_h + pause_h, ready_h)
        after.groups &= step.groups
        if step.pinned:
            return self._pinned_run(state, after, step, start_h, pause_h)
        if start_h == inf or (not after.groups and step.groups != ANY_GROUP):
            return None
        free_until_h = self._horizon_h
        if stops := self.stopped[step.unit]:
            start_h, stop_h = first_fit(stops, start_h, hours)
            free_until_h = min(free_until_h, stop_h)
        if self._recurring:
            start_h, lapse_h = self._maintain(after, step, start_h, hours)
            free_until_h = min(free_until_h, lapse_h)
        if state.pins < len(line.pins):
            free_until_h = min(free_until_h, self.pin_deadline_h(state, step))
        end_h = start_h + hours
        # The changeover from the opening state may have begun before the opening.
        after.work_h += hours + (pause_h if state.end_h >= 0 else 0.0)
        overrun_h = max(end_h - after.clean_by_h, after.work_h) - line.every_h
        if overrun_h > NEGLIGIBLE or end_h > free_until_h + NEGLIGIBLE:
            return None
        if self._runs_left and not self._count_run(after, step):
            return None
        self._finish_run(after, step, start_h, end_h, quantity, free_until_h)
        return after

    def pin_deadline_h(self, state: State, step: Step) -> float:
        """When this run must end to leave the pause that the next pinned work needs."""
        line = self.line
        pin = line.pins[state.pins] if state.pins < len(line.pins) else None
        if pin is None or pin.pinned is None:
            return inf
        if pin.family == NO_FAMILY:
            return pin.pinned.start_h
        direct_h = line.changeover_h(step, pin) if step.groups & pin.groups else inf
        pause_h = min(direct_h, line.clean_h)
        return pin.pinned.start_h - (pause_h if pause_h < inf else 0.0)

    def _is_next_pin(self, state: State, step: Step) -> bool:
        return self.line.pins[state.pins] is step

    def _pinned_run(
        self, state: State, after: State, step: Step, free_h: float, pause_h: float
    ) -> State | None:
        work = step.pinned
        if work is None or not self._is_next_pin(state, step):
            return None
        if not work.started:
            if self._recurring:
                free_h = max(free_h, self._maintain(after, step, work.start_h, step.hours)[0])
            after.work_h += step.hours + (pause_h if state.end_h >= 0 else 0.0)
            overrun_h = max(work.end_h - after.clean_by_h, after.work_h) - self.line.every_h
            misfit = not after.groups and step.groups != ANY_GROUP
            if misfit or max(overrun_h, free_h - work.start_h) > PIN_TOLERANCE_H:
                return None
        elif state.cleans_due:
            return None
        after.pins += 1
        clean_by_h = after.clean_by_h
        self._finish_run(after, step, work.start_h, work.end_h, step.quantity, work.end_h)
        if work.started:
            after.clean_by_h = clean_by_h
        return after

    def _finish_run(
        self, after: State, step: Step, start_h: float, end_h: float, quantity: float, by_h: float
    ) -> None:
        due_h = self._sole_due_h.get(step.product)
        if due_h is not None:
            after.lateness_h += max(0.0, end_h - due_h)
            by_h = min(by_h, max(due_h, end_h))
        elif step.product in self._made:
            by_h = min(by_h, self._deliver(after, step.product, quantity, end_h))
        if step.demand is not None:
            after.shortfall -= min(quantity, self.count_share(after, step, quantity))
        if step.hint_h is not None:
            after.movement_h += abs(start_h - step.hint_h)
        after.clean_by_h = min(after.clean_by_h, by_h - after.work_h)
        after.start_h, after.end_h, after.last, after.quantity = start_h, end_h, step, quantity

    def count_share(self, after: State, step: Step, quantity: float) -> float:
        """Count a run towards its demand, and return what that still needed."""
        if step.demand is None:
            return 0.0
        index = self.split.get(step.demand)
        if index is None:
            return step.demand.quantity
        tally = after.tally = after.tally.copy()
        needed = max(0.0, step.demand.quantity - tally[index])
        tally[index] += quantity
        tally[index + 1] += 1
        return needed

    def _take_inputs(self, after: State, step: Step, quantity: float) -> float:
        tally = after.tally = after.tally.copy()
        ready_h = 0.0
        for index, amount in step.takes:
            tally[index] += amount * quantity
            ready_h = max(ready_h, self.line.supplies[index].ready_h(tally[index]))
        return ready_h

    def _count_run(self, after: State, step: Step) -> bool:
        index = self._runs_left.get(step.task)
        if index is None:
            return True
        after.tally = after.tally.copy()
        after.tally[index] -= 1
        return after.tally[index] >= 0

    def _deliver(self, after: State, product: str, quantity: float, end_h: float) -> float:
        """Add the lateness of the orders served, and return the end that would add no more."""
        tally = after.tally = after.tally.copy()
        made, part_late = self._made[product], self._made[product] + 1
        before, total = tally[made], tally[made] + quantity
        after.lateness_h -= tally[part_late]
        tally[made], tally[part_late] = total, 0.0
        by_h = inf
        for begins, upto, due_h in self.line.promises[product]:
            if before < upto - QUANTITY_TOLERANCE and total > begins + QUANTITY_TOLERANCE:
                late_h = max(0.0, end_h - due_h)
                after.lateness_h += late_h
                by_h = min(by_h, max(due_h, end_h))
                if total < upto - QUANTITY_TOLERANCE:
                    tally[part_late] = late_h
        return by_h

    def _clean_before(self, after: State, step: Step, ready_h: float, hours: float) -> float:
        """Place the cleans that are due, and return the earliest start of the run."""
        clean_h, stops = self.line.clean_h, self.stopped[PLANT]
        free_h, by_h, starts = max(after.end_h, 0.0), inf, []
        if after.last is CLEAN_AFTER_STOP:
            free_h = next((end_h for _, end_h in stops if end_h > free_h), free_h)
        for _ in range(after.cleans_due):
            start_h, by_h = first_fit(stops, free_h, clean_h)
            starts.append(start_h)
            free_h = start_h + clean_h
        if by_h < inf and ready_h < inf:
            run_h = first_fit(self.stopped[step.unit], max(free_h, ready_h), hours)[0]
            run_h = step.pinned.start_h if step.pinned else run_h
            while by_h < run_h:
                later_h, later_by_h = first_fit(stops, by_h, clean_h)
                if later_h + clean_h > run_h and run_h + hours <= by_h + self.line.every_h:
                    break
                starts[-1], free_h, by_h = later_h, later_h + clean_h, later_by_h
        after.cleans, after.cleans_due = after.cleans + after.cleans_due, 0
        after.groups, after.work_h, after.clean_by_h = ANY_GROUP, 0.0, by_h
        after.clean_starts_h = tuple(starts)
        return max(free_h, ready_h)

    def _maintain(
        self, after: State, step: Step, start_h: float, hours: float
    ) -> tuple[float, float]:
        """Do the recurring jobs that the run needs. Returns its start and its latest end."""
        tally = after.tally = after.tally.copy()
        jobs = [entry for entry in self._recurring if entry[0].unit in (PLANT, step.unit)]
        free_h = max([after.end_h, 0.0, *(tally[index] for _, index, _ in self._recurring)])
        for _ in range(3 * len(jobs) + 1):
            start_h, stop_h = first_fit(self.stopped[step.unit], start_h, hours)
            for job, index, _ in jobs:
                done = (w for w in self._pinned_jobs if w.task == job.name)
                ends = (w.end_h for w in done if w.end_h <= start_h + PIN_TOLERANCE_H)
                tally[index] = max([tally[index], *ends])
            lapse_h, due = min(
                ((tally[entry[1]] + entry[0].every_h, entry) for entry in jobs),
                key=lambda pair: pair[0],
                default=(inf, None),
            )
            if due is None or start_h + hours <= lapse_h + NEGLIGIBLE:
                return start_h, min(stop_h, lapse_h)
            job, index, busy = due
            if job.unit == PLANT and after.clean_starts_h:
                free_h = max(free_h, after.clean_starts_h[-1] + self.line.clean_h)
            begin_h = first_fit(busy, max(free_h, start_h - job.duration_h), job.duration_h)[0]
            free_h = tally[index] = begin_h + job.duration_h
            start_h = max(start_h, free_h)
            after.before += (job.at(begin_h),)
            after.clean_by_h = min(after.clean_by_h, begin_h - after.work_h)
        return inf, -inf
