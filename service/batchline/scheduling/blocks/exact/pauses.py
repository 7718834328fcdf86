"""Maintenance, downtime and the least number of cleans."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import ceil

from ortools.sat.python.cp_model import CpModel, IntervalVar, IntVar, LinearExpr

from batchline.plant.activity import TIME_TOLERANCE_H, Activity, Kind
from batchline.plant.schedule_problem import Maintenance
from batchline.scheduling.blocks.exact.circuit import Circuit
from batchline.scheduling.blocks.exact.integers import TICKS_PER_H, ticks_down, ticks_up
from batchline.scheduling.blocks.exact.runs import Pause, Run
from batchline.scheduling.blocks.line import PIN_TOLERANCE_H, Line
from batchline.scheduling.prepare.stops import PLANT, Spans, fixed_stops, in_the_way, spans


class Pauses:
    def __init__(
        self, model: CpModel, line: Line, runs: Sequence[Run], circuit: Circuit, last: int
    ) -> None:
        self._model, self._line, self._runs, self._last = model, line, runs, last
        self.cleans = list(circuit.new_cleans)
        # More cleans than runs may be asked for, so some cannot stand on the circuit's arcs.
        spares = range(line.problem.min_cleans - 1)
        self._spares = [self._optional(circuit.clean_ticks) for _ in spares]
        self.cleans += self._spares
        self.jobs = [pause for job in line.problem.maintenance_to_place for pause in self._do(job)]
        self._keep_apart()

    def count_cleans(self, makespan: IntVar, any_run: IntVar) -> None:
        model, problem = self._model, self._line.problem
        counted = [pause.present for pause in self.cleans]
        for spare in self._spares:
            model.add(spare.end <= makespan).only_enforce_if(spare.present)
        for work in problem.fixed:
            if work.kind is Kind.CLEAN:
                counted.append(model.new_bool_var(""))
                model.add(makespan > ticks_up(work.end_h)).only_enforce_if(counted[-1])
        model.add(LinearExpr.sum(counted) >= problem.min_cleans).only_enforce_if(any_run)

    def _optional(self, length: int, job: Maintenance | None = None) -> Pause:
        present, start = self._model.new_bool_var(""), self._model.new_int_var(0, self._last, "")
        interval = self._model.new_optional_fixed_size_interval_var(start, length, present, "")
        return Pause(present, start, start + length, interval, job)

    def _do(self, job: Maintenance) -> list[Pause]:
        model, problem, length = self._model, self._line.problem, ticks_down(job.duration_h)
        if not job.recurs:
            earliest_h, latest_h = problem.start_window(job)
            far_h = earliest_h + self._last / TICKS_PER_H + _all_stops_h(self._line)
            start = model.new_int_var(ticks_down(earliest_h), ticks_up(min(latest_h, far_h)), "")
            interval = model.new_fixed_size_interval_var(start, length, "")
            return [Pause(model.new_constant(1), start, start + length, interval, job)]
        runs = [run for run in self._runs if job.unit in (PLANT, run.step.unit)]
        # Of three that end within one interval, the middle one is never needed.
        count = min(len(runs), 2 * ceil(self._last / TICKS_PER_H / job.every_h) + 1)
        pauses = [self._optional(length, job) for _ in range(count)]
        for first, second in pairwise(pauses):
            model.add_implication(second.present, first.present)
            in_order = first.end <= second.start
            model.add(in_order).only_enforce_if(second.present)
        for run in runs:
            if not run.step.is_started:
                model.add_bool_or([~run.present, *self._covers(job, pauses, run)])
        return pauses

    def _covers(self, job: Maintenance, pauses: Sequence[Pause], run: Run) -> Iterator[IntVar]:
        """For each time that the job is done, whether the run comes within its interval."""
        model = self._model
        slack = ticks_down(PIN_TOLERANCE_H) if run.step.pinned else 1
        done = (
            w for w in self._line.problem.fixed if w.kind is Kind.MAINTENANCE and w.task == job.name
        )
        given = (job.last_end_h, *(work.end_h for work in done))
        ends: list[tuple[LinearExpr | int, IntVar]] = [(p.end, p.present) for p in pauses]
        ends += [(ticks_down(end_h), model.new_constant(1)) for end_h in given]
        for end, present in ends:
            covers = model.new_bool_var("")
            model.add_implication(covers, present)
            model.add(run.start >= end - slack).only_enforce_if(covers)
            model.add(run.end <= end + ticks_up(job.every_h) + slack).only_enforce_if(covers)
            yield covers

    def _keep_apart(self) -> None:
        problem = self._line.problem
        new = [run for run in self._runs if not run.step.pinned]
        cleans = [pause.interval for pause in self.cleans]
        given = [work for work in problem.fixed if work.kind is not Kind.MAINTENANCE]
        self._apart([run.interval for run in new], spans(given))
        if self._spares or any(work.kind is Kind.CLEAN for work in given):
            self._apart([*cleans, *(run.interval for run in new)], _loosened(spans(given)))
        for unit in dict.fromkeys([PLANT, *problem.plant.line_of]):
            work = cleans if unit == PLANT else [r.interval for r in new if r.step.unit == unit]
            stops = spans(stop for stop in fixed_stops(problem) if stop.unit in (PLANT, unit))
            jobs = [p.interval for p in self.jobs if p.job and p.job.unit in (PLANT, unit)]
            if stops:
                self._apart(work, stops)
            if jobs:
                self._apart([*work, *jobs], ())
        for pause in self.jobs:
            assert pause.job is not None
            self._apart([pause.interval], _loosened(in_the_way(pause.job, problem.fixed)))
        if plant_stops := [stop for stop in fixed_stops(problem) if stop.unit == PLANT]:
            self._apart([*cleans, *(run.interval for run in new)], spans(plant_stops))

    def _apart(self, intervals: Sequence[IntervalVar], busy: Spans) -> None:
        fixed = [
            self._model.new_fixed_size_interval_var(start, end - start, "")
            for start, end in ((ticks_up(begin_h), ticks_down(end_h)) for begin_h, end_h in busy)
            if start < end
        ]
        self._model.add_no_overlap([*intervals, *fixed])


def _loosened(busy: Spans) -> Spans:
    """Pinned times may be rounded, so a pause may just touch them."""
    return [
        (begin_h + TIME_TOLERANCE_H / 4, end_h - TIME_TOLERANCE_H / 4) for begin_h, end_h in busy
    ]


def _all_stops_h(line: Line) -> float:
    """Time enough for every job after all the fixed work."""
    problem = line.problem
    last_h = max([0.0, *(work.end_h for work in problem.fixed)])
    opens_h = max(job.earliest_h for job in problem.maintenance)
    return last_h + opens_h + sum(job.duration_h for job in problem.maintenance)


def activity_of(line: Line, pause: Pause, start: int) -> Activity:
    start_h = start / TICKS_PER_H
    return (
        pause.job.at(start_h)
        if pause.job
        else Activity(Kind.CLEAN, start_h, start_h + line.clean_h)
    )
