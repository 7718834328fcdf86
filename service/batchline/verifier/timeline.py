"""A schedule arranged the ways that the rules look at it."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from batchline.plant.activity import (
    TIME_TOLERANCE_H,
    Activity,
    Agenda,
    Kind,
    MaterialFlow,
    in_time_order,
)
from batchline.plant.attributes import Change
from batchline.plant.model import NEEDS_CLEAN, Mode
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.verifier.given_flows import apply_flows
from batchline.verifier.ledger import Ledger
from batchline.verifier.lots import Lot, Take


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
    crew: tuple[str, ...] = ()
    row: Activity | None = None
    """One with a crew is work, and this is where the schedule has it."""


class Timeline:
    def __init__(
        self,
        problem: ScheduleProblem,
        activities: Iterable[Activity],
        flows: Sequence[MaterialFlow] = (),
    ) -> None:
        self.problem, self.flows = problem, flows
        self.misfits: dict[MaterialFlow, str] = {}
        """The flows that were given and have been found not to fit, with the reasons."""
        self.plant = problem.plant
        self.activities = in_time_order(activities)
        self.runs = [a for a in self.activities if a.kind is Kind.RUN]
        self.cleans = [a for a in self.activities if a.kind is Kind.CLEAN]
        downtime = {stop.name for stop in problem.downtime}
        self.maintenance = [
            a for a in self.activities if a.kind is Kind.MAINTENANCE and a.task not in downtime
        ]
        self.cleans_of = defaultdict[str, list[Activity]](list)
        """By zone."""
        for clean in self.cleans:
            self.cleans_of[clean.line].append(clean)
        self._clean_starts = {
            zone: [c.start_h for c in own] for zone, own in self.cleans_of.items()
        }

    def family(self, run: Activity) -> str:
        return self.plant.task[run.task].family

    def mode(self, run: Activity) -> Mode:
        return self.plant.task[run.task].mode_on(run.unit) or Mode(run.unit)

    def zone(self, run: Activity) -> str:
        return self.plant.zone_of(self.plant.line_of[run.unit])

    def block_of(self, run: Activity) -> int:
        """The number of its zone's cleans before the run."""
        starts_h = self._clean_starts.get(self.zone(run), ()) if self.cleans else ()
        return bisect_right(starts_h, (run.start_h + run.end_h) / 2)

    def lots_and_takes(self, name: str) -> tuple[list[Lot], list[Take]]:
        """With only the given flows drawn."""
        lots, takes = self.ledger.lots_and_takes(name)
        if given := [flow for flow in self.flows if flow.material == name]:
            orders, tolerance = self.problem.orders_for.get(name, ()), self.ledger.tolerance(name)
            self.misfits.update(apply_flows(given, lots, takes, orders, tolerance))
        return lots, takes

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

    @cached_property
    def transitions(self) -> list[Transition]:
        return [step for line in self.runs_by_line for step in self._transitions_on(line)]

    def _transitions_on(self, line: str) -> Iterator[Transition]:
        plant, runs = self.plant, self.runs_by_line[line]
        blocks = list(map(self.block_of, runs))

        def step(family: str, free_h: float, change: Change, *pair: Activity) -> Transition:
            before, after = pair[0] if len(pair) > 1 else None, pair[-1]
            crew = change.crew if 0 < change.hours < NEEDS_CLEAN else ()
            row = self._changeover_row(line, free_h, after) if crew else None
            return Transition(line, family, free_h, change.hours, before, after, crew, row)

        if (last := self.problem.last_runs.get(line)) and not blocks[0] and not runs[0].started:
            yield step(
                last.family, last.end_h, last.change_to(plant, plant.task[runs[0].task]), runs[0]
            )
        for (before, after), (block, next_block) in zip(
            pairwise(runs), pairwise(blocks), strict=True
        ):
            if block == next_block:
                task = plant.task[before.task]
                change = plant.change(task, plant.task[after.task], line)
                yield step(task.family, before.end_h, change, before, after)

    def _changeover_row(self, line: str, free_h: float, after: Activity) -> Activity | None:
        rows = self._changeover_rows[line]
        count = bisect_left(rows, after.start_h - TIME_TOLERANCE_H, key=lambda row: row.start_h)
        return (
            rows[count - 1] if count and rows[count - 1].end_h > free_h + TIME_TOLERANCE_H else None
        )

    @cached_property
    def _changeover_rows(self) -> defaultdict[str, list[Activity]]:
        rows = defaultdict(list)
        for work in self.activities:
            if work.kind is Kind.CHANGEOVER:
                rows[self.plant.line_of.get(work.unit, work.line)].append(work)
        return rows
