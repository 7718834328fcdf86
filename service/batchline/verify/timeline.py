"""A schedule arranged the ways that the rules look at it."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from batchline.plant.activity import Activity, Agenda, Kind, in_time_order
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.verify.ledger import Ledger


@dataclass(frozen=True)
class Transition:
    """The pause that a line needs before a run, with no clean to replace it."""

    line: str
    from_family: str
    free_from_h: float
    needed_h: float
    before: Activity | None
    """None for the last run of the opening state."""
    after: Activity


class Timeline:
    def __init__(self, problem: ScheduleProblem, activities: Iterable[Activity]) -> None:
        self.problem = problem
        self.plant = problem.plant
        self.activities = in_time_order(activities)
        self.runs = [a for a in self.activities if a.kind is Kind.RUN]
        self.cleans = [a for a in self.activities if a.kind is Kind.CLEAN]
        downtime = {stop.name for stop in problem.downtime}
        self.maintenance = [
            a for a in self.activities if a.kind is Kind.MAINTENANCE and a.task not in downtime
        ]
        self._clean_starts = [clean.start_h for clean in self.cleans]

    def family(self, run: Activity) -> str:
        return self.plant.task[run.task].family

    def block_of(self, run: Activity) -> int:
        """The number of cleans before the run."""
        return bisect_right(self._clean_starts, (run.start_h + run.end_h) / 2)

    @cached_property
    def runs_by_line(self) -> Mapping[str, list[Activity]]:
        lines = defaultdict(list)
        for run in self.runs:
            lines[self.plant.line_of[run.unit]].append(run)
        return dict(lines)

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger(self.problem, self.runs)

    @cached_property
    def run_agenda(self) -> Agenda:
        return Agenda(self.runs)

    @cached_property
    def stops(self) -> list[Activity]:
        """Maintenance, then downtime."""
        return [*self.maintenance, *(stop.activity for stop in self.problem.downtime)]

    def transitions(self) -> Iterator[Transition]:
        plant = self.plant
        for line, runs in self.runs_by_line.items():
            last, first = self.problem.opening.last_run_on(line), runs[0]
            if last and self.block_of(first) == 0 and not first.started:
                needed_h = last.changeover_h(plant, plant.task[first.task])
                yield Transition(line, last.family, last.end_h, needed_h, None, first)
            for before, after in pairwise(runs):
                if self.block_of(before) == self.block_of(after):
                    tasks = plant.task[before.task], plant.task[after.task]
                    needed_h = plant.changeover_h(*tasks, line)
                    family = self.family(before)
                    yield Transition(line, family, before.end_h, needed_h, before, after)
