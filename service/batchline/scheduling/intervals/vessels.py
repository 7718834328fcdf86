"""Units that are taken up beyond their runs: being filled, holding a batch, and being washed."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

from ortools.sat.python.cp_model import IntervalVar, LinearExpr, LinearExprT

from batchline.plant.model import PLANT
from batchline.scheduling.intervals.frame import Frame, Use
from batchline.scheduling.intervals.runs import Run
from batchline.scheduling.intervals.stops import downtime_of


class Vessels:
    def __init__(self, frame: Frame) -> None:
        self._frame, self._model = frame, frame.model
        self._holds: defaultdict[Run | str, list[LinearExprT]] = defaultdict(list)
        """Until when a run's batch, or else what a unit held at the opening, stays in the unit."""
        self._pourers: defaultdict[Run, list[Run]] = defaultdict(list)
        self._unwashed: set[Run | str] = set()
        """Those whose batch is taken where it lies."""
        washes_h = (mode.wash_h for task in frame.plant.tasks for mode in task.modes)
        last_h = max(washes_h) + max([0.0, *frame.problem.units_ready_h.values()])
        self._washed_by = frame.forever + frame.ticks.up(last_h)

    def hold(self, holder: Run | str, until: LinearExprT, taker: Run | None) -> None:
        self._holds[holder].append(until)
        units = {holder} if isinstance(holder, str) else {way.unit for way in holder.on}
        if (
            taker
            and self._frame.plant.has_washes
            and not units.isdisjoint(w.unit for w in taker.on)
        ):
            self._frame.is_whole = False
            if taker.way.unit == (holder if isinstance(holder, str) else holder.way.unit):
                self._unwashed.add(holder)

    def pour(self, maker: Run, taker: Run) -> None:
        if maker.way.unit != taker.way.unit:
            self._pourers[taker].append(maker)

    def keep_units(self) -> None:
        frame, model = self._frame, self._model
        uses, early = defaultdict[str, list[Use]](list), defaultdict[str, list[IntervalVar]](list)
        for unit in frame.plant.line_of:
            for until in self._opening_untils(unit):
                early[unit].append(model.new_interval_var(0, until, until, ""))
        staying = dict.fromkeys(run for run in frame.runs if self._outlasts(run))
        for run in staying:
            for use in self._stays(run):
                if run.was.started:
                    early[use.way.unit].append(use.interval)
                else:
                    uses[use.way.unit].append(use)
        frame.held_units = {*uses, *early}
        for run in (run for run in frame.runs if run not in staying and not run.was.started):
            for way, interval in run.intervals.items():
                uses[way.unit].append(Use(run, way, interval))
        for unit in sorted(frame.held_units):
            frame.keep_apart(uses[unit])
            stays = [use.interval for use in uses[unit]]
            jobs = (s for s in frame.stops if s.job and s.job.unit in (PLANT, unit))
            cleans = frame.cleans(frame.plant.zone_of(frame.plant.line_of[unit]))
            stops = [stop.interval for stop in (*jobs, *cleans)]
            # What a unit holds at the opening may stand beside its run in progress.
            pairs = product(early[unit], stops)
            for others in pairs if early[unit] and stops else zip([*early[unit], *stops]):
                model.add_no_overlap([*stays, *others])

    def _outlasts(self, run: Run) -> bool:
        return run in self._holds or run in self._pourers or any(w.mode.wash_h for w in run.on)

    def _opening_untils(self, unit: str) -> list[LinearExprT]:
        frame, problem, untils = self._frame, self._frame.problem, list[LinearExprT]()
        wash = 0 if unit in self._unwashed else frame.ticks.down(problem.opening_wash_h(unit))
        if unit in self._holds:
            untils.append(self._latest_of(self._holds[unit]) + wash)
        waiting = untils.copy() if wash or frame.plant.drained else []
        if (ready_h := problem.units_ready_h.get(unit)) is not None:
            waiting.append(frame.ticks.down(ready_h))
            untils += waiting[-1:] if ready_h > 0 else []
        frame.opening_vacated.setdefault(frame.plant.line_of[unit], []).extend(waiting)
        # With several units, the one that is waited for is not known.
        frame.is_whole &= not (waiting and frame.plant.line_of[unit] != unit)
        return untils

    def _stays(self, run: Run) -> Iterator[Use]:
        """The time for which a batch takes up each unit that it might be in."""
        frame, model, untils = self._frame, self._model, self._holds.get(run, [])
        has_early_release = any(flow.after_h is not None for flow in run.way.task.outputs)
        until = self._latest_of(
            [run.end] * (has_early_release or run.is_fixed or not untils) + untils
        )
        washes = {w: frame.ticks.down(w.mode.wash_h) * (run not in self._unwashed) for w in run.on}
        if len(set(washes.values())) == 1:
            run.vacated = until + washes[run.way]
        else:
            run.vacated = model.new_int_var(0, self._washed_by, "")
            model.add(
                run.vacated
                == LinearExpr.sum(until, *(run.on[way] * n for way, n in washes.items()))
            )
        if run.was.started and frame.plant.changes_over_empty(run.way.task, run.way.mode):
            frame.opening_vacated.setdefault(run.way.line, []).append(run.vacated)
        self._fill(run)
        for way, least in run.lengths.items():
            length = model.new_int_var(least, max(least, self._washed_by), "")
            stay = model.new_optional_interval_var(run.begin, length, run.vacated, run.on[way], "")
            yield Use(run, way, stay)

    def _fill(self, run: Run) -> None:
        frame, model = self._frame, self._model
        if not (starts := [maker.start for maker in self._pourers.get(run, ())]):
            return
        run.filled_from = starts[0] if len(starts) == 1 else model.new_int_var(0, frame.forever, "")
        if len(starts) > 1:
            model.add_min_equality(run.filled_from, starts)
        for way, on in run.on.items():
            if downtime := downtime_of(frame, way.unit):
                length = model.new_int_var(0, frame.forever, "")
                filling = model.new_optional_interval_var(run.begin, length, run.start, on, "")
                model.add_no_overlap([filling, *downtime])

    def _latest_of(self, times: Sequence[LinearExprT]) -> LinearExprT:
        if len(times) == 1:
            return times[0]
        latest = self._model.new_int_var(0, self._frame.forever, "")
        self._model.add_max_equality(latest, times)
        return latest
