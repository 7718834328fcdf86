"""A tracked plant at one moment, and the problem that it faces then."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from batchline.live.ahead.handover import Easing, Handover
from batchline.live.ahead.holds import holds_for
from batchline.live.ahead.overflow import spill_overflow
from batchline.live.ahead.present import present_problem
from batchline.live.ahead.projection import Projection, orders_within_tolerance
from batchline.live.ahead.sliding import slid
from batchline.live.past.breaches import Breaches
from batchline.live.past.history import are_exclusive, history_at
from batchline.live.past.opening import advance
from batchline.live.tracked import Tracked, read_activity, read_problem
from batchline.plant.activity import Activity, Kind
from batchline.v1 import schedule_pb2
from batchline.v1.plant_state_pb2 import PlantState
from batchline.v1.schedule_pb2 import ScheduleProblem, ScheduleRequest
from batchline.validate.conflicts import fixed_work_conflicts

_CALM_SHARE = 0.002
"""Of the objective, which moving every run by its own length must gain on an unproven schedule."""
_WIDE_GAP = 0.01


class Situation:
    def __init__(self, state: PlantState, seconds: float) -> None:
        self.tracked = tracked = Tracked.read(state)
        self.history = history_at(tracked, tracked.now_h(seconds))
        self.advanced = advanced = advance(tracked, self.history)
        self.breaches = Breaches(tracked, self.history, advanced.batches, advanced.stock)
        projection = Projection(tracked, advanced)
        self._flows = projection.flows
        self._facts, self._notes = present_problem(tracked, advanced, projection)
        self._present = read_problem(self._facts)
        to_come = projection.to_come.values()
        self.holds = holds_for(tracked, advanced.history, self._present, to_come)
        held = {work.id: work for work in (*self.holds.pins, *self.holds.frozen)}
        self._slid = {work.id: work for work in slid(tracked, advanced.history, to_come, held)}
        self._eased: dict[Easing, tuple[ScheduleProblem, list[str]]] = {}
        self._cut_aims()
        self._price_movement()
        self.problem()

    def problem(self, easing: Easing = Easing.ASSIGNED) -> ScheduleProblem:
        """With its hint. Its only pins are the takers of zero-wait material that is under way."""
        if easing not in self._eased:
            problem, tracked = copy.copy(self._facts), self.tracked
            handover = Handover(tracked, self._present, self._slid)
            running = list(handover.eased(easing))
            del problem.opening.in_progress[:]
            problem.opening.in_progress.extend(tracked.messages(running))
            for last in [
                each for each in problem.opening.last_runs if each.line in handover.filling
            ]:
                problem.opening.last_runs.remove(last)
            spills = list(spill_overflow(problem)) if easing >= Easing.SPILL else []
            takers = self._possible(problem, handover.takers)
            problem.pinned.extend(tracked.messages(takers))
            hint = {work.id: work for work in running if work.kind is not Kind.CHANGEOVER}
            hint |= self._slid | {taker.id: taker for taker in takers if taker.id}
            has_plan = tracked.state.HasField("current")
            given = tracked.state.tracked.problem.hint
            problem.hint.extend(given or tracked.messages(hint.values() if has_plan else ()))
            if self._present.plant.has_crewed_changeovers and not given:
                problem.hint.extend(self._changeovers_to_come())
            problem.hint_flows.extend(self._flows)
            self._eased[easing] = problem, [*self._notes, *handover.notes, *spills]
        return self._eased[easing][0]

    def _changeovers_to_come(self) -> Iterator[schedule_pb2.Activity]:
        """Without the crews' times, even a plant that keeps to its schedule has no valid hint."""
        for bar in self.tracked.state.current.schedule.activities:
            is_changeover = bar.kind == schedule_pb2.ACTIVITY_KIND_CHANGEOVER
            if is_changeover and self.tracked.clock.hours(bar.start_time) >= self.history.now_h:
                yield bar

    def _possible(self, problem: ScheduleProblem, takers: list[Activity]) -> list[Activity]:
        pinned = {pin.id for pin in self.holds.pins}
        takers = [taker for taker in takers if taker.id not in pinned]
        if not takers:
            return []
        present = replace(read_problem(problem), pinned=(*self.holds.pins, *takers))
        broken = {
            work for conflict in fixed_work_conflicts(present) for work in conflict.activities
        }
        return [taker for taker in takers if taker not in broken]

    def notes(self, easing: Easing) -> list[str]:
        self.problem(easing)
        return self._eased[easing][1]

    def request(self, held: list[Activity], easing: Easing = Easing.ASSIGNED) -> ScheduleRequest:
        options = self.tracked.state.tracked.options
        request = ScheduleRequest(problem=self.problem(easing), options=options)
        takers = [read_activity(self.tracked.clock, work) for work in request.problem.pinned]
        plant = self._present.plant
        held = [
            work
            for work in held
            if work in self.holds.pins
            or not any(
                work.id == taker.id
                or (work.start_h < taker.end_h and are_exclusive(plant, work, taker))
                for taker in takers
            )
        ]
        request.problem.pinned.extend(self.tracked.messages(held))
        # A hint that contains the held work has a chance of being valid as it stands.
        by_id = {work.id: work for work in request.problem.pinned}
        for work in request.problem.hint:
            if work.id and work.id in by_id and work.task == by_id[work.id].task:
                work.CopyFrom(by_id[work.id])
        request.problem.pinned.extend(self.tracked.messages(self._cleans_owed([*takers, *held])))
        return request

    def _cleans_owed(self, held: list[Activity]) -> list[Activity]:
        """A line that has skipped a clean has it as soon as it is free."""
        owed = []
        for clean in self.cleans_for_soiled_lines:
            plant = self._present.plant
            if not any(
                (work.kind is Kind.CLEAN and work.line == clean.line)
                or (work.unit and clean.takes_up(plant, work.unit))
                for work in held
            ):
                owed.append(clean)
        return owed

    @cached_property
    def cleans_for_soiled_lines(self) -> list[Activity]:
        tracked, cleans = self.tracked, []
        for zone in sorted(self.breaches.soiled_zones()):
            clean = self._present.clean_at(self.history.now_h, zone)
            cleans += slid(tracked, self.advanced.history, [replace(clean, id="")], {})
        return cleans

    def _cut_aims(self) -> None:
        if not self.tracked.state.flows:
            return
        work = [*self._present.opening.in_progress, *self._slid.values()]
        cut = {order.id: order for order in orders_within_tolerance(self._present, work)}
        for entry in self._facts.orders:
            if order := cut.get(entry.id):
                least = order.ordered * (1 - (order.tolerance or 0.0))
                entry.quantity = order.quantity
                entry.tolerance = max(0.0, 1 - least / order.quantity)

    def _price_movement(self) -> None:
        """A search that can always gain a little would otherwise reshuffle the plant each time."""
        summary = self.tracked.state.current.summary
        hours = sum(work.duration_h for work in self._slid.values() if work.kind is Kind.RUN)
        if hours and summary.gap > _WIDE_GAP and not self._facts.stability_weight:
            self._facts.stability_weight = _CALM_SHARE * abs(summary.objective) / hours
