"""A timed sequence of steps. Cleans are added, and runs sized or cut, wherever the rules say."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from math import inf

from batchline.scheduling.blocks.demands import NEGLIGIBLE, SMALLEST_RUN, Demand, Way
from batchline.scheduling.blocks.line import CLEAN, NO_FAMILY, Step
from batchline.scheduling.blocks.sequences.draft import Draft, Placement, settled
from batchline.scheduling.blocks.sequences.timing import State, Timing
from batchline.scheduling.prepare.stops import first_fit

_DIGITS = 5


@dataclass(frozen=True)
class Timed:
    timing: Timing
    steps: list[Step]
    states: list[State]
    """The state before each step, and after the last."""

    @cached_property
    def _last_run(self) -> State | None:
        for step, state in zip(reversed(self.steps), reversed(self.states), strict=False):
            if step.family != NO_FAMILY and (state.quantity or step.pinned):
                return state
        return None

    @property
    def makespan_h(self) -> float:
        return max(0.0, self._last_run.end_h) if self._last_run else 0.0

    @property
    def is_short(self) -> bool:
        return self.states[-1].shortfall > self.timing.line.beyond_reach + 1e-6

    @property
    def missing_cleans(self) -> int:
        last = self._last_run
        if last is None or last.last.is_started:
            return 0
        return max(0, self.timing.line.problem.min_cleans - last.cleans)

    @cached_property
    def rank(self) -> tuple[float, ...]:
        """Sorts better sequences first."""
        end, weight = self.states[-1], self.timing.line.problem.stability_weight
        cost_h = self.makespan_h + weight * end.movement_h
        figures = (self.missing_cleans, end.shortfall, end.lateness_h, cost_h, end.movement_h)
        return (*(round(figure, _DIGITS) for figure in figures), end.cleans)

    def cut_back(self, count: int) -> None:
        """Keep only the first steps of a sequence that is being built."""
        del self.steps[count:], self.states[count + 1 :]

    def draft(self) -> Draft:
        timed = list(zip(self.steps, self.states[1:], strict=True))
        placements = (
            Placement(step, state.start_h, state.quantity, state.clean_starts_h)
            for step, state in timed
            if state.quantity or step.pinned
        )
        jobs = [*self.timing.jobs, *(job for _, state in timed for job in state.before)]
        return settled(self.timing.line, placements, jobs)


def time_steps(timing: Timing, steps: Iterable[Step]) -> Timed | None:
    """None if the pinned work cannot be kept."""
    timed = Timed(timing, [], [timing.opening()])
    return timed if all(extend(timed, step) for step in steps) else None


def extend(timed: Timed, step: Step) -> bool:
    """Append a step, after a clean if it needs one. False if it is pinned and does not fit."""
    timing, state = timed.timing, timed.states[-1]
    if step.family == NO_FAMILY:
        enough = state.cleans + state.cleans_due >= timing.line.problem.min_cleans
        if state.cleans_due and enough and not step.pinned:
            return True
        after = timing.clean(state, step)
    elif (after := _whole_run(timing, state, step)) is None:
        cleaned = None if state.cleans_due else timing.clean(state, CLEAN)
        after = _whole_run(timing, cleaned, step) if cleaned else None
        if after is None and not step.pinned:
            after = _cut_run(timing, state, step)
            other = _cut_run(timing, cleaned, step) if cleaned else after
            after, cleaned = (other, cleaned) if other.quantity > after.quantity else (after, None)
        if after and cleaned:
            timed.steps.append(CLEAN)
            timed.states.append(cleaned)
    if after is None:
        return False
    timed.steps.append(step)
    timed.states.append(after)
    return True


def keeps_families_together(steps: Iterable[Step]) -> bool:
    seen, current = set(), NO_FAMILY
    for step in steps:
        if step.family not in (current, NO_FAMILY) and (step.way or step.pinned):
            current = step.family
            if step.together and current in seen:
                return False
            seen.add(current)
    return True


def _whole_run(timing: Timing, state: State, step: Step) -> State | None:
    way, demand = step.way, step.demand
    if demand is not None and way is None:
        return _left_out(timing, state, step)
    if demand is None or way is None or demand not in timing.split:
        return timing.run(state, step, step.quantity, step.hours)
    least, most = _share(timing, state, demand, way)
    if most <= 0:
        return _left_out(timing, state, step)
    room_h = timing.line.every_h
    if not state.cleans_due:
        pause_h = timing.line.changeover_h(state.last, step)
        room_h -= max(state.work_h, state.end_h - state.clean_by_h) + pause_h
    filling = min(most, way.quantity_within(room_h)) if room_h > 0 else 0.0
    if filling < least - NEGLIGIBLE:
        return None
    after = timing.run(state, step, filling, way.hours(filling))
    return after or timing.run(state, step, least, way.hours(least))


def _share(timing: Timing, state: State, demand: Demand, way: Way) -> tuple[float, float]:
    """The least and the most for the next run of a demand, given the runs that come after it."""
    index = timing.split.get(demand)
    made, runs = (0.0, 0) if index is None else (state.tally[index], int(state.tally[index + 1]))
    needed, later = demand.quantity - made, demand.most_runs - runs - 1
    if needed <= NEGLIGIBLE * demand.quantity:
        return 0.0, 0.0
    left_by_others = needed - later * max(w.most for w in demand.ways) if later else needed
    least = min(way.most, max(way.least, left_by_others, min(needed, SMALLEST_RUN)))
    must_follow = max(0, demand.fewest_runs - runs - 1)
    most = min(way.most, demand.marks[runs] - made, needed - must_follow * way.least)
    return least, max(least, most)


def _cut_run(timing: Timing, state: State, step: Step) -> State:
    """As much of the run as stock, the horizon and pinned work leave room for."""
    way, line = step.way, timing.line
    if way is None or step.demand is None:
        return _left_out(timing, state, step)
    least = max(way.least, SMALLEST_RUN)
    smallest = timing.run(state, step, least, way.hours(least))
    if smallest is None:
        return _left_out(timing, state, step)
    stock = ((line.supplies[i].totals[-1] - state.tally[i]) / amount for i, amount in step.takes)
    aim = (
        _share(timing, state, step.demand, way)[1] if step.demand in timing.split else step.quantity
    )
    most = min([aim, *stock])
    limit_h = min(line.problem.horizon_h, timing.pin_deadline_h(state, step))
    stop_h = first_fit(timing.stopped[step.unit], smallest.start_h, 0.0)[1]
    block_h = smallest.clean_by_h + line.every_h
    ends_h = (inf, limit_h, min(limit_h, block_h), min(limit_h, block_h, stop_h))
    sizes = [min(most, way.quantity_within(end_h - smallest.start_h)) for end_h in ends_h]
    in_stock = ((line.supplies[i].totals[0] - state.tally[i]) / amount for i, amount in step.takes)
    for quantity in dict.fromkeys([*sizes, min([sizes[-1], *in_stock])]):
        if quantity >= least and (after := timing.run(state, step, quantity, way.hours(quantity))):
            return after
    return smallest


def _left_out(timing: Timing, state: State, step: Step) -> State:
    after = state.copy()
    timing.count_share(after, step, 0.0)
    return after
