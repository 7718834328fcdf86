"""Every rule of a line as one model, with each of the figures that rank schedules."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from math import inf

from ortools.sat.python.cp_model import CpModel, CpSolverSolutionCallback, IntVar, LinearExpr

from batchline.plant.activity import TIME_TOLERANCE_H
from batchline.scheduling.blocks.exact import orders
from batchline.scheduling.blocks.exact.circuit import Circuit
from batchline.scheduling.blocks.exact.integers import TICKS_PER_H, ticks_down, ticks_up
from batchline.scheduling.blocks.exact.pauses import Pauses, activity_of
from batchline.scheduling.blocks.exact.runs import Run, new_run, pinned_run
from batchline.scheduling.blocks.line import NO_FAMILY, Line, Step
from batchline.scheduling.blocks.outset import outset_of
from batchline.scheduling.blocks.sequences.draft import Draft
from batchline.scheduling.prepare.stops import fixed_stops


class TimedModel:
    def __init__(self, line: Line, in_full: bool, end_by_h: float = inf) -> None:
        """The schedules that end by `end_by_h`; with `in_full`, those that meet every demand."""
        self.model = model = CpModel()
        self._line, self._in_full = line, in_full
        self._outset = outset = outset_of(line, in_full)
        pins_end_h = max([0.0, *(pin.pinned.end_h for pin in line.pins if pin.pinned)])
        self._new_by = ticks_up(min(end_by_h, line.problem.horizon_h, ample_h(line)))
        self._last = last = max(self._new_by, ticks_up(pins_end_h))
        settled, pinned = (
            self._pinned(line.pins[: outset.pins]),
            self._pinned(line.pins[outset.pins :]),
        )
        self._new = self._new_runs()
        self.runs = [*settled, *pinned, *self._new]
        self._circuit = Circuit(model, line, outset, [*pinned, *self._new], last)
        self._pauses = Pauses(model, line, self.runs, self._circuit, last)
        self._limit_runs()
        orders.wait_for_supplies(model, line, self._new)
        self.shortfall = orders.meet_demands(model, line, self._new, in_full)
        self.lateness = orders.lateness(model, line, self.runs, last)
        self.makespan = model.new_int_var(0, last, "")
        self._measure_makespan([*pinned, *self._new])

    @property
    def is_sized(self) -> bool:
        return any(run.is_sized for run in self._new)

    @property
    def rounding(self) -> float:
        """How far rounding may take a figure of the model below that of its schedule."""
        times_h = 2 * len(self.runs) ** 2 / TICKS_PER_H
        sized = [run for run in self._new if run.is_sized]
        if not sized:
            return times_h
        sizes = sum(10 * run.made.weight + 1e-4 * run.step.hours for run in sized)
        return times_h + sizes + 1e-6 * self._line.wanted

    def movement(self) -> LinearExpr:
        """In ticks, with each run matched to the hint as the line has it."""
        model, shifts = self.model, []
        for run in self._new:
            if run.step.hint_h is not None:
                start = ticks_down(run.step.hint_h)
                shift = model.new_int_var(0, self._last + abs(start), "")
                model.add(shift >= run.start - start).only_enforce_if(run.present)
                model.add(shift >= start - run.start).only_enforce_if(run.present)
                shifts.append(shift + ticks_down(run.step.hours) * (1 - run.present))
        return LinearExpr.sum(shifts)

    def draft(self, solution: CpSolverSolutionCallback) -> Draft:
        runs = [
            (run.step, run.activity(solution.value(run.start), solution.value(run.made.variable)))
            for run in self.runs
            if solution.value(run.present)
        ]
        pauses = [
            activity_of(self._line, pause, solution.value(pause.start))
            for pause in (*self._pauses.cleans, *self._pauses.jobs)
            if solution.value(pause.present)
        ]
        return Draft(sorted(runs, key=lambda pair: pair[1].start_h + pair[1].end_h), pauses)

    def _pinned(self, pins: Sequence[Step]) -> list[Run]:
        runs = [
            pinned_run(self.model, p, p.pinned) for p in pins if p.pinned and p.family != NO_FAMILY
        ]
        for index, run in enumerate(runs):
            run.earlier = runs[:index]
        return runs

    def _new_runs(self) -> list[Run]:
        """Runs that could stand in for each other are put in order."""
        model, first = self.model, ticks_down(self._outset.free_h)
        alike: defaultdict[object, list[list[Run]]] = defaultdict(list)
        for lot in self._line.lots:
            demand = lot.demand
            assert demand is not None
            ways = [new_run(model, s, first, self._new_by, self._in_full) for s in lot.choices[:-1]]
            needed = self._in_full and demand.fewest_runs == demand.most_runs
            model.add_linear_constraint(sum(run.present for run in ways), int(needed), 1)
            alike[demand if demand.most_runs > 1 else (demand.product, demand.quantity)].append(
                ways
            )
        for lots in alike.values():
            for earlier, later in pairwise(lots):
                model.add(sum(r.present for r in earlier) >= sum(r.present for r in later))
                for run in later:
                    run.earlier = [*earlier, *earlier[0].earlier]
                    for other in earlier:
                        model.add(other.end <= run.start).only_enforce_if(
                            other.present, run.present
                        )
        return [run for lots in alike.values() for ways in lots for run in ways]

    def _limit_runs(self) -> None:
        for task, left in self._line.run_limits.items():
            self.model.add(sum(run.present for run in self._new if run.step.task == task) <= left)

    def _measure_makespan(self, runs: Sequence[Run]) -> None:
        model, line, circuit = self.model, self._line, self._circuit
        for run in self.runs:
            model.add(self.makespan >= run.end).only_enforce_if(run.present)
        any_run, any_later = model.new_bool_var(""), model.new_bool_var("")
        for run in self.runs:
            if not run.step.is_started:
                model.add_implication(run.present, any_run)
        for run in runs:
            model.add_implication(run.present, any_later)
        if line.problem.min_cleans:
            self._end_with_a_run(any_run)
        # The two sums below follow from the circuit, and are what gives its linear bound.
        pinned = len(line.pins) - self._outset.pins
        rounding = pinned * ticks_up(2 * TIME_TOLERANCE_H)
        work = circuit.changeovers + sum(run.length for run in runs) - rounding
        cleans = model.new_int_var(0, len(runs), "")
        model.add(cleans == sum(circuit.cleaned.values()))
        free = ticks_down(self._outset.free_h) * any_later
        model.add(self.makespan >= free + work + circuit.clean_ticks * cleans)
        if owed := max(0, line.problem.min_cleans - self._outset.cleans):
            cleaning = (ticks_down(self._outset.free_h) + owed * circuit.clean_ticks) * any_later
            model.add(self.makespan >= cleaning + sum(run.length for run in runs) - rounding)
        if line.every_h < inf:
            room_h = max(0.0, self._outset.clean_end_h + line.every_h - self._outset.free_h)
            model.add(work <= ticks_up(room_h) + 2 + ticks_up(line.every_h) * cleans)

    def _end_with_a_run(self, any_run: IntVar) -> None:
        """The makespan is exact, so that the cleans before the last run can be counted."""
        model = self.model
        lasts = [model.new_bool_var("") for _ in self.runs]
        for run, is_last in zip(self.runs, lasts, strict=True):
            model.add_implication(is_last, run.present)
            model.add(self.makespan <= run.end).only_enforce_if(is_last)
        model.add_bool_or([~any_run, *lasts])
        self._pauses.count_cleans(self.makespan, any_run)


def ample_h(line: Line) -> float:
    """A time by which some best schedule has ended."""
    problem = line.problem
    moments = [work.end_h for work in (*problem.fixed, *fixed_stops(problem))]
    moments += [receipt.at_h for receipt in problem.receipts]
    moments += [run.end_h for run in problem.hint]
    for job in problem.maintenance:
        moments += [job.earliest_h, job.latest_h if job.latest_h < inf else 0.0]
    clean_h = line.clean_h if line.clean_h < inf else 0.0
    pause_h = (
        clean_h + line.longest_changeover_h + sum(job.duration_h for job in problem.maintenance)
    )
    runs_h = (
        max(way.hours(demand.sizes(way)[1]) + pause_h for way in demand.ways) * demand.most_runs
        for demand in line.demands
    )
    return max([0.0, *moments]) + sum(runs_h) + pause_h + clean_h * problem.min_cleans
