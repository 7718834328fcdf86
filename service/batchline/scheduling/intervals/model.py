"""Every rule as one CP-SAT model of a schedule's runs."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

from ortools.sat.python.cp_model import CpSolver

from batchline.plant.activity import Activity, Kind
from batchline.scheduling.intervals.frame import Frame
from batchline.scheduling.intervals.lines import add_lines, add_partners, add_resources
from batchline.scheduling.intervals.materials import Materials
from batchline.scheduling.intervals.stops import add_groups, add_stops
from batchline.scheduling.prepare.workload import Workload


class IntervalModel(Frame):
    """The runs in `free` may go anywhere, and the others keep their ways and their order."""

    def __init__(
        self,
        workload: Workload,
        schedule: Sequence[Activity],
        free: Collection[Activity],
        last_h: float,
    ) -> None:
        super().__init__(workload, schedule, free, last_h)
        add_stops(self)
        self.by_priority = Materials(self).by_priority
        """The lateness of each."""
        for add_rule in (add_groups, add_lines, add_resources, add_partners):
            add_rule(self)
        last = max(self.last, self.ticks.up(workload.fixed_makespan_h))
        self.makespan = self.model.new_int_var(0, last, "")
        self.model.add_max_equality(self.makespan, [0, *(run.end for run in self.runs)])
        if self.is_whole:
            self._order_twins()

    def _order_twins(self) -> None:
        """Runs that could stand in for each other end in the order that they did."""
        twins = defaultdict(list)
        for run in sorted(self.runs, key=lambda run: run.was.end_h):
            if not run.is_fixed:
                twins[frozenset(run.on), run.was.quantity].append(run)
        for runs in twins.values():
            for first, second in pairwise(runs):
                self.model.add(first.end <= second.end)

    def activities(self, solver: CpSolver) -> Iterator[Activity]:
        an_hour = self.ticks.an_hour
        for run in (run for run in self.runs if not run.is_fixed):
            way = next(way for way, on in run.on.items() if solver.value(on))
            yield way.run(solver.value(run.start) / an_hour, run.was.quantity)
        for stop in (
            stop for stop in self.stops if not stop.is_fixed and solver.value(stop.present)
        ):
            start_h = solver.value(stop.start) / an_hour
            if stop.job and not stop.job.recurs:
                yield stop.job.at(start_h)
            elif solver.value(stop.start) < solver.value(self.makespan):
                yield (
                    stop.job.at(start_h) if stop.job else self.problem.clean_at(start_h, stop.zone)
                )
        for each in (each for each in self.crewed if solver.value(each.present)):
            start_h, way = solver.value(each.start) / an_hour, each.way
            end_h = way.open_hours.end_after(start_h, each.change.hours)
            yield Activity(Kind.CHANGEOVER, start_h, end_h, way.task.name, way.unit)
