"""The pause between two runs of a line, which may need open hours or a crew."""

from collections import defaultdict

from ortools.sat.python.cp_model import IntVar, LinearExprT, LiteralT

from batchline.plant.activity import TIME_TOLERANCE_H
from batchline.plant.attributes import Change
from batchline.plant.model import Breaks
from batchline.plant.schedule_problem import Objective
from batchline.scheduling.intervals.frame import CrewedChange, Frame
from batchline.scheduling.intervals.runs import Run
from batchline.scheduling.prepare.ways import Way


class Changeovers:
    """Of one line."""

    def __init__(self, frame: Frame) -> None:
        self._frame, self._model, self._ticks = frame, frame.model, frame.ticks
        self._starts: dict[Run, IntVar] = {}
        self._kinds: defaultdict[Run, dict[tuple[Way, Change], IntVar]] = defaultdict(dict)
        self._lost: dict[Run, IntVar] = {}

    def require(
        self, frees: list[LinearExprT], change: Change, run: Run, way: Way, *holds: LiteralT
    ) -> None:
        """The changeover lies between all those moments and the run, if the literals hold."""
        model, length = self._model, self._ticks.down(change.hours)
        self._count(run, length, holds)
        if not (change.crew or way.open_hours.closed):
            slack = self._ticks.down(TIME_TOLERANCE_H) if run.is_fixed else 0
            for free in frees:
                model.add(run.begin >= free + length - slack).only_enforce_if(*holds)
            return
        if not change.crew and len(frees) == 1 and isinstance(frees[0], int):
            ready_h = way.open_hours.end_after(frees[0] / self._ticks.an_hour, change.hours)
            ready = self._ticks.down(min(ready_h, 1e7) - TIME_TOLERANCE_H * run.is_fixed)
            model.add(run.begin >= ready).only_enforce_if(*holds)
            return
        model.add_bool_and([self._kind(run, way, change)]).only_enforce_if(*holds)
        for free in frees:
            model.add(self._starts[run] >= free).only_enforce_if(*holds)

    def close(self) -> None:
        for kinds in self._kinds.values():
            self._model.add_at_most_one(kinds.values())

    def _count(self, run: Run, length: int, holds: tuple[LiteralT, ...]) -> None:
        if self._frame.problem.objective is Objective.CHANGEOVERS:
            if run not in self._lost:
                self._lost[run] = self._model.new_int_var(0, self._frame.forever, "")
                self._frame.lost.append(self._lost[run])
            self._model.add(self._lost[run] >= length).only_enforce_if(*holds)

    def _kind(self, run: Run, way: Way, change: Change) -> IntVar:
        """Whether the changeover before the run is such a one."""
        frame, model = self._frame, self._model
        if run not in self._starts:
            self._starts[run] = model.new_int_var(0, frame.forever, "")
        if (way, change) not in self._kinds[run]:
            self._kinds[run][way, change] = present = model.new_bool_var("")
            start, length = self._starts[run], self._ticks.down(change.hours)
            span = frame.shifts.span(start, length, way.open_hours, Breaks.PAUSE, present)
            model.add(start + span <= run.begin).only_enforce_if(present)
            if change.crew:
                interval = frame.interval(start, span, present)
                frame.crewed.append(CrewedChange(run, way, change, present, start, interval))
        return self._kinds[run][way, change]
