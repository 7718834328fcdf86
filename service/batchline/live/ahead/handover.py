"""Keeps work that is under way from making the future impossible."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from enum import IntEnum
from math import inf

from batchline.live.past.opening import NEXT_TO_NOTHING
from batchline.live.tracked import GRACE_H, Tracked
from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H, Activity, Kind
from batchline.plant.model import NEEDS_CLEAN, Mode, Storage, Task
from batchline.plant.opening import LastRun
from batchline.plant.schedule_problem import ScheduleProblem

_EARLY_FILL_H = 2.0
"""A vessel whose wash and changeover would be over so soon may be the one that is being filled."""


class Easing(IntEnum):
    """How far the facts are eased. The next is tried only if no schedule was found."""

    ASSIGNED = 0
    """Zero-wait material waits in its unit until some taker is free, which is then held to it."""
    SOONEST = 1
    """The same, but the search chooses the taker."""
    AS_PLANNED = 2
    """It waits until its own taker is free."""
    SPILL = 3
    """What would have to wait is lost, and so is what overfills a tank."""
    SPILL_ALL = 4
    """All zero-wait material that is under way is lost."""


class Handover:
    """Times the end of each run whose output may not wait, for a taker to be ready."""

    def __init__(
        self, tracked: Tracked, problem: ScheduleProblem, slid: Mapping[str, Activity]
    ) -> None:
        self._tracked, self._problem, self._plant = tracked, problem, problem.plant
        self._slid, self._claimed = slid, set[str]()
        self.notes: list[str] = []
        self.takers: list[Activity] = []
        """The runs that are assigned, each with the id of the one that was planned, if any."""
        self.filling: set[str] = set()
        """The lines that are being filled, and so must have been ready."""

    def eased(self, easing: Easing) -> Iterator[Activity]:
        """The work in progress. A batch that has a taker is not robbed of it by one with none."""
        awaited = {flow.source for flow in self._tracked.state.flows if flow.target in self._slid}
        under_way = self._problem.opening.in_progress
        for work in sorted(under_way, key=lambda work: (work.id not in awaited, work.end_h)):
            outputs = self._plant.task[work.task].outputs if work.kind is Kind.RUN else ()
            names = [
                flow.material
                for flow in outputs
                if flow.after_h is None
                and self._plant.material[flow.material].storage is Storage.ZERO_WAIT
            ]
            yield self._handed_over(work, names[0], easing) if names else work

    def _handed_over(self, run: Activity, name: str, easing: Easing) -> Activity:
        planned = self._planned_takers(run, name)
        planned_h = max([run.end_h, *(each.start_h for each in planned)]) if planned else inf
        taker = self._soonest(run, name, planned)
        end_h = min(planned_h, taker.start_h if taker else inf)
        if easing is Easing.AS_PLANNED and planned:
            end_h = planned_h
        elif taker and (len(planned) <= 1 or taker.start_h < planned_h):
            end_h = taker.start_h
            self._claim(run, name, taker, is_held=easing is Easing.ASSIGNED)
        waits = end_h > run.end_h + TIME_TOLERANCE_H
        is_lost = end_h >= self._problem.horizon_h or easing is Easing.SPILL_ALL
        is_lost = is_lost or (not taker and self._has_no_vessel(run, name))
        if is_lost or (easing is Easing.SPILL and (waits or not taker)):
            self.notes.append(f"no run can take the {name} of {run.id}, which is taken to be lost")
            return replace(run, quantity=NEXT_TO_NOTHING)
        if waits:
            self.notes.append(f"the {name} of {run.id} waits in {run.unit} until {end_h:g} h")
        return replace(run, end_h=end_h) if waits else run

    def _has_no_vessel(self, run: Activity, name: str) -> bool:
        """What is being poured cannot wait for runs to come to empty one."""
        return self._plant.pours(self._plant.task[run.task], name) and not any(
            self._taker(run, name, task, mode, mode.least_batch)
            for task in self._plant.takers.get(name, ())
            for mode in task.modes
            if self._plant.line_of[mode.unit] not in self._claimed
        )

    def _planned_takers(self, run: Activity, name: str) -> list[Activity]:
        flows = (f for f in self._tracked.state.flows if (f.source, f.material) == (run.id, name))
        return [self._slid[flow.target] for flow in flows if flow.target in self._slid]

    def _claim(self, run: Activity, name: str, taker: Activity, is_held: bool) -> None:
        plant, problem = self._plant, self._problem
        self._claimed.add(plant.line_of[taker.unit])
        if plant.pours(plant.task[run.task], name):
            self.filling.add(plant.line_of[taker.unit])
        others = (flow for flow in plant.task[taker.task].inputs if flow.material != name)
        if is_held and all(
            problem.opening_stock(flow.material) >= flow.fraction * taker.quantity
            for flow in others
        ):
            self.takers.append(taker)

    def _soonest(self, run: Activity, name: str, planned: list[Activity]) -> Activity | None:
        """The run that could first take it all; the planned one, if that is as soon."""
        made, found = run.quantity * self._plant.task[run.task].yield_of(name), []
        for task in self._plant.takers.get(name, ()):
            size = made / sum(flow.fraction for flow in task.inputs if flow.material == name)
            for mode in task.modes:
                fits = (
                    mode.least_batch - QUANTITY_TOLERANCE
                    <= size
                    <= mode.max_batch + QUANTITY_TOLERANCE
                )
                is_whole = (
                    abs(mode.rounded_down(size + QUANTITY_TOLERANCE / 10) - size)
                    <= QUANTITY_TOLERANCE
                )
                if fits and is_whole and self._plant.line_of[mode.unit] not in self._claimed:
                    found += self._taker(run, name, task, mode, size)

        def rank(taker: Activity) -> tuple[float, bool, bool, float]:
            same_task = [each for each in planned if each.task == taker.task]
            wanted_h = (w.start_h for w in self._slid.values() if w.unit == taker.unit)
            is_planned = any(each.unit == taker.unit for each in same_task)
            wait_h = max(taker.start_h - run.end_h - GRACE_H * is_planned, 0.0)
            return wait_h, not is_planned, not same_task, -min(wanted_h, default=inf)

        best = min(found, key=rank, default=None)
        key = next((each.id for each in planned if best and each.task == best.task), "")
        return best and replace(best, id=key)

    def _taker(
        self, run: Activity, name: str, task: Task, mode: Mode, size: float
    ) -> list[Activity]:
        """None for a unit that other runs must empty first."""
        problem, plant, line = self._problem, self._plant, self._plant.line_of[mode.unit]
        is_poured = plant.pours(plant.task[run.task], name)
        last, free_h = problem.last_runs.get(line), problem.units_ready_h.get(mode.unit, 0.0)
        holds = any(lot.unit == mode.unit for lot in problem.opening.held)
        is_draining = bool(last and last.empty_h > problem.opening.now_h)
        for work in problem.opening.in_progress:
            if work.kind is Kind.RUN and plant.line_of[work.unit] == line:
                before = plant.task[work.task]
                last = LastRun(line, before.family, before.name, work.end_h)
                free_h = work.end_h + (before.mode_on(work.unit) or mode).wash_h
                stored = (plant.material[flow.material].storage for flow in before.outputs)
                holds = holds or is_poured or (work.unit == mode.unit and Storage.IN_UNIT in stored)
            elif work.kind is not Kind.CHANGEOVER and work.takes_up(plant, mode.unit):
                free_h, last = max(free_h, work.end_h), None if work.kind is Kind.CLEAN else last
                holds = holds or is_poured
        pause_h = last.changeover_h(plant, task) if last else 0.0
        if holds or pause_h == NEEDS_CLEAN:
            return []
        free_h = problem.open_hours(mode.unit).end_after(
            max(free_h, last.end_h if last else 0), pause_h
        )
        is_filling = is_poured and not is_draining
        is_filling = is_filling and free_h <= problem.opening.now_h + _EARLY_FILL_H
        start_h = run.end_h if is_filling else max(free_h, run.end_h)
        taker = self._tracked.put_off(problem.run_at(task, mode, start_h, size), start_h)
        for stop in self._tracked.stops(taker):
            if is_poured and stop.start_h < taker.end_h and stop.end_h > problem.opening.now_h:
                return []
            if stop.overlaps(taker):
                taker = self._tracked.put_off(taker, stop.end_h)
        return [taker]
