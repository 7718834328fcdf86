"""A plan run by run: each line has a row of positions in each block, with times of their own.

It is far larger than a model of lots, but it carries what those cannot: the state that a period
leaves to the next, and what one line's times mean for another's.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf

from batchline.planning.model.work import PeriodWork, StartedModel
from batchline.planning.ways import Catalogue, Way
from batchline.plant.activity import Activity, Kind, run_of
from batchline.plant.plan import PeriodPlan, blocks_of
from batchline.solver.linear import Expression, Linear, Variable, total
from batchline.solver.mip import Outcome

_CLEAN = ""
"""The state of a line that has run nothing since its last clean."""
State = dict[str, Linear]


@dataclass(frozen=True)
class Position:
    line: str
    chosen: Mapping[Way, Variable]
    sizes: Mapping[Way, Variable]
    start_h: Variable
    end_h: Expression

    @property
    def is_filled(self) -> Expression:
        return total(self.chosen.values())


@dataclass(frozen=True)
class Shape:
    """The room that a period is given."""

    blocks: int
    positions: Mapping[str, int]
    """By line, in each block."""


class Positions:
    """Add the periods in order."""

    def __init__(self, model: StartedModel, catalogue: Catalogue) -> None:
        self._model, self._catalogue, self._problem = model, catalogue, catalogue.problem
        self._plant = catalogue.plant
        self._states: dict[str, State] = {}
        self._groups: Sequence[Variable] = ()
        self._clean_end_h: Linear = 0.0
        self._far_h = 0.0
        """More than any difference of times in the period."""
        self.shifts: dict[int, Linear] = {}
        self.rows: dict[int, dict[str, list[Position]]] = {}
        """By period and line."""
        self.ready: dict[int, dict[str, list[Linear]]] = {}
        self.start_ups: dict[int, dict[str, list[Linear]]] = {}
        """Both by period and task: the lines that open set up for it, and the changes to it."""

    def add_period(self, period: int, shape: Shape) -> PeriodWork:
        model, problem, work = self._model, self._problem, PeriodWork(self._catalogue)
        self._open(period)
        horizon_h = total(
            [self.shifts[period] * problem.overtime.shift_h, problem.periods[period].working_h]
        )
        cleans, end_h = list[tuple[Variable, Variable]](), total([0.0])
        for number in range(shape.blocks):
            start_h = end_h
            if number:
                cleans.append(self._add_clean(end_h, cleans[-1][0] if cleans else 1.0))
                start_h = cleans[-1][1]
            end_h = self._add_block(period, work, shape, start_h, cleans[-1][0] if cleans else None)
        work.used_h = end_h
        work.add_cleans(total(is_done for is_done, _ in cleans))
        work.hold_to_max_runs(model)
        for positions in self.rows[period].values():
            self._keep_families_together(positions)
        self._clean_end_h -= (
            problem.elapsed_h(period, 0) if problem.periods[period].start else horizon_h
        )
        work.read = partial(self._read, period, cleans)
        return work

    def _open(self, period: int) -> None:
        problem = self._problem
        if not (period and problem.carry_over):
            self._states = {line: {_CLEAN: 1.0} for line in self._plant.lines}
            self._groups, self._clean_end_h, self._far_h = (), 0.0, 0.0
        most = problem.max_shifts(period)
        self._far_h += problem.elapsed_h(period, most) + problem.longest_h(period)
        self.shifts[period] = self._model.count(most=most) if most else 0.0
        self.rows[period] = {line: [] for line in self._plant.lines}
        self.start_ups[period] = {task: [] for task in self._plant.task}
        self.ready[period] = {
            task: [state[task] for state in self._states.values() if task in state]
            for task in self._plant.task
        }

    def _add_clean(self, after_h: Expression, may_be: Linear) -> tuple[Variable, Variable]:
        """Whether it is done, and when it ends."""
        model = self._model
        is_done, end_h, clock_h = model.binary(), model.variable(), model.variable(-inf)
        model.add(is_done <= may_be)
        model.add(end_h >= after_h + is_done * self._problem.clean_h)
        model.add(clock_h <= end_h)
        model.add(clock_h <= is_done * self._far_h + self._clean_end_h)
        self._clean_end_h = clock_h
        for line, state in self._states.items():
            kept: State = {task: model.variable(0.0, 1.0) for task in state if task != _CLEAN}
            for task, share in kept.items():
                model.add(total([share]) <= state[task])
                model.add(total([share]) >= state[task] - is_done)
            model.add(total(kept.values()) + is_done <= 1.0)
            self._states[line] = {**kept, _CLEAN: 1.0 - total(kept.values())}
        return is_done, end_h

    def _add_block(
        self,
        period: int,
        work: PeriodWork,
        shape: Shape,
        start_h: Expression,
        clean: Variable | None,
    ) -> Expression:
        """Returns its end. It may hold runs if it is the period's first, or its clean is done."""
        model, end_h = self._model, self._model.variable()
        model.add(end_h >= start_h)
        self._choose_group(clean)
        for line, count in shape.positions.items():
            free_h, may_fill = start_h, total([1.0 if clean is None else clean])
            for _ in range(count):
                position = self._add_position(period, work, line, free_h)
                model.add(position.is_filled <= may_fill)
                free_h, may_fill = position.end_h, position.is_filled
            model.add(end_h >= free_h)
        return end_h

    def _choose_group(self, clean: Variable | None) -> None:
        if len(self._catalogue.groups) < 2 or (self._groups and clean is None):
            return
        groups = [self._model.binary() for _ in self._catalogue.groups]
        self._model.add(total(groups).equals(1.0))
        for new, old in zip(groups, self._groups, strict=False):
            self._model.add(new - old <= (clean or 0.0))
        self._groups = groups

    def _add_position(
        self, period: int, work: PeriodWork, line: str, free_h: Expression
    ) -> Position:
        model, catalogue, chosen, sizes = self._model, self._catalogue, {}, {}
        hours: list[Linear] = []
        for way in (way for way in catalogue.ways if way.line == line):
            most = min(way.most, catalogue.most_in_period(way, period))
            if most >= way.least - 1e-9:
                chosen[way], sizes[way] = model.binary(), model.variable()
                self._size(way, chosen[way], sizes[way], max(most, way.least))
                hours += (chosen[way] * way.mode.fixed_h, sizes[way] * way.mode.h_per_qty)
                work.add_lot(way, chosen[way], sizes[way])
                work.add_setup(way.task.name, chosen[way])
        start_h = model.variable()
        position = Position(line, chosen, sizes, start_h, start_h + total(hours))
        model.add(start_h >= free_h + self._change_over(period, work, position))
        if (every_h := self._plant.clean_every_h) < inf:
            excuse_h = (1.0 - position.is_filled) * self._far_h
            model.add(position.end_h <= excuse_h + self._clean_end_h + every_h)
        self.rows[period][line].append(position)
        return position

    def _size(self, way: Way, chosen: Variable, size: Variable, most: float) -> None:
        model = self._model
        model.add(size <= chosen * most)
        model.add(size >= chosen * way.least)
        if way.mode.batch_step:
            model.add(size.equals(model.variable(integer=True) * way.mode.batch_step))
        if self._groups:
            pairs = zip(self._catalogue.groups, self._groups, strict=True)
            model.add(total(is_on for group, is_on in pairs if way.family in group) >= chosen)

    def _change_over(self, period: int, work: PeriodWork, position: Position) -> Expression:
        """The line's state flows to the task that the position runs. Returns the hours."""
        model, plant, line = self._model, self._plant, position.line
        runs: dict[str, Linear] = {}
        for way, chosen in position.chosen.items():
            runs[way.task.name] = runs.get(way.task.name, 0.0) + chosen
        entries: dict[str, list[Variable]] = {task: [] for task in runs}
        state, hours, costs = dict(self._states[line]), [], []
        for before, share in self._states[line].items():
            exits = []
            for after in (after for after in runs if after != before):
                pair = plant.task.get(before), plant.task[after]
                length_h = plant.changeover_h(pair[0], pair[1], line) if pair[0] else 0.0
                fee = plant.changeover_fee(pair[0].family, pair[1].family, line) if pair[0] else 0.0
                if length_h < inf:
                    exits.append(change := model.variable(0.0, 1.0))
                    entries[after].append(change)
                    hours.append(change * length_h)
                    costs.append(change * (fee + length_h * self._problem.changeover_cost_per_h))
            state[before] = model.variable(0.0, 1.0)
            model.add(total([state[before], *exits]).equals(share))
        for task, changes in entries.items():
            self.start_ups[period][task] += changes
            state[task] = total([state.get(task, 0.0), *changes])
            model.add(total(changes) <= runs[task])
            model.add(total([state[task]]) >= runs[task])
        self._states[line] = state
        work.add_changeovers(line, total(hours), total(costs))
        return total(hours)

    def _keep_families_together(self, positions: Sequence[Position]) -> None:
        model = self._model
        campaigns = {way.task.campaign for position in positions for way in position.chosen}
        for family in sorted(filter(None, campaigns)) if len(positions) > 2 else ():
            begun: Linear = 0.0
            ended: Linear = 0.0
            for position in positions:
                runs = total(x for way, x in position.chosen.items() if way.task.campaign == family)
                model.add(runs + ended <= 1.0)
                now_begun, now_ended = model.variable(0.0, 1.0), model.variable(0.0, 1.0)
                for row in (now_begun >= begun, now_begun >= runs, now_ended >= ended):
                    model.add(row)
                model.add(now_ended >= position.is_filled - runs + begun - 1.0)
                begun, ended = now_begun, now_ended

    def _read(
        self, period: int, cleans: Sequence[tuple[Variable, Variable]], outcome: Outcome
    ) -> PeriodPlan:
        ends_h = (outcome.value(end_h) for is_done, end_h in cleans if outcome.chosen(is_done))
        timetable = [Activity(Kind.CLEAN, end_h - self._problem.clean_h, end_h) for end_h in ends_h]
        for position in (each for row in self.rows[period].values() for each in row):
            for way, chosen in position.chosen.items():
                if outcome.chosen(chosen):
                    size = way.mode.rounded_down(
                        outcome.value(position.sizes[way]) + way.mode.batch_step / 2
                    )
                    timetable.append(
                        run_of(way.task, way.mode, max(0.0, outcome.value(position.start_h)), size)
                    )
        return PeriodPlan(blocks_of(timetable), timetable=tuple(timetable))
