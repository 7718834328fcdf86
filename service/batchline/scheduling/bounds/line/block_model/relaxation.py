"""The block model: which families share a block, and in what order, whatever the time.

The blocks of a group pool their hours, and a family may spread over several blocks. So every
schedule is a solution, wherever it has its cleans and however it sizes its runs, and the least
objective is a bound. Cuts then rule out cycles and overfull blocks.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from math import ceil, inf

from batchline.scheduling.bounds.line.block_model.layers import (
    HUB,
    START,
    Layer,
    changeovers_within,
    group_members,
    returns_per_block,
)
from batchline.scheduling.bounds.line.block_model.loads import Load, Loads
from batchline.scheduling.bounds.line.line import Line
from batchline.scheduling.bounds.line.line_start import start_of
from batchline.solver.linear import Expression, Linear, total
from batchline.solver.mip import Model, Outcome

_MOST_ARCS = 10_000


class Relaxation:
    def __init__(self, line: Line, in_full: bool) -> None:
        """With `in_full` it covers only the schedules that meet every demand."""
        self.model = Model()
        self._line = line
        self.line_start = start_of(line, in_full)
        self.loads = Loads(self.model, line, self.line_start, in_full)
        self._families = dict(self.loads.families)
        self.layers = list(self._layers())
        self._cuts: set[tuple[object, ...]] = set()
        work_h = {
            family: self._family_hours(family, load) for family, load in self._families.items()
        }
        self._work_h = work_h
        self._keep_families_together()
        self._fit_between_cleans()
        self.shortfall = self.loads.shortfall
        changeovers_h = (layer.changeover_h for layer in self.layers)
        self.makespan_h = total(
            [self.line_start.free_h, *work_h.values(), *changeovers_h, self._cleans_h()]
        )

    def cut(self, outcome: Outcome) -> bool:
        """Rule out the solution's cycles. False if it has none."""
        count = len(self._cuts)
        for layer in self.layers:
            for families, family in layer.cut_off(outcome, self._families):
                self._connect(families, family)
        return len(self._cuts) > count

    def cut_overfull(self, outcome: Outcome) -> bool:
        """Rule out the overfull blocks of a whole-numbered solution. False if none is found."""
        count = len(self._cuts)
        for layer in self.layers if self._line.every_h < inf else ():
            for path in layer.paths(outcome):
                for families in self._overfull_stretches(path):
                    self._spread(families, outcome)
        return len(self._cuts) > count

    def _overfull_stretches(self, path: Sequence[int]) -> Iterator[frozenset[int]]:
        """From each family of a path, the two shortest stretches that no block has room for."""
        matrix = self._line.family_changeover_h
        hours = [
            self._work_h[family].constant
            + min(matrix[family][family], self._line.every_h)
            * (len(self._families[family].task_used) - 1)
            + (matrix[path[place - 1]][family] if place else 0.0)
            for place, family in enumerate(path)
        ]
        for first in range(len(path)):
            fitting = bisect_right(list(accumulate(hours[first:])), self._line.every_h)
            for last in range(first + max(2, fitting + 1), min(len(path), first + fitting + 2) + 1):
                yield frozenset(path[first:last])

    def _layers(self) -> Iterator[Layer]:
        line, line_start, loads = self._line, self.line_start, self._families
        groups = [Layer(members, opening=False) for members in group_members(loads)]
        if not line_start.is_fresh:
            groups = groups if line.clean_h < inf else []
            for members in group_members(loads, line_start.groups):
                fitting = [f for f in members if loads[f].shortest_run_h <= self._room_h(True)]
                groups += [Layer(fitting, opening=True)] if fitting else []
        most = max(3, _MOST_ARCS // max(1, sum(len(layer.members) for layer in groups)))
        for layer in groups:
            room_h = self._room_h(layer.opening)
            layer.hours = changeovers_within(line, loads, layer.members, room_h, most)
            for family in layer.members:
                pauses_h = (line_start.pause_h(line, step) for step in loads[family].steps)
                pause_h = min(pauses_h) if layer.opening else 0.0
                if inf > pause_h <= room_h - loads[family].shortest_run_h:
                    layer.hours[START, family] = pause_h
            self._add_paths(layer)
            yield layer

    def _room_h(self, opening: bool) -> float:
        used_h = self.line_start.free_h - self.line_start.clean_end_h if opening else 0.0
        return self._line.every_h - used_h + 1e-7

    def _add_paths(self, layer: Layer) -> None:
        into, out_of = defaultdict(list), defaultdict(list)
        for before, after in layer.hours:
            load = self._families[before if after == HUB else after]
            most = load.most_runs if before == START else returns_per_block(load)
            arc = layer.arcs[before, after] = self.model.variable(0, most, integer=True)
            out_of[before].append(arc)
            into[after].append(arc)
        for family in layer.members:
            layer.visits[family] = total(into[family])
            self.model.add(total(out_of[family]) <= layer.visits[family])
        if into[HUB]:
            self.model.add(total(out_of[HUB]).equals(total(into[HUB])))

    def _visits(self, family: int) -> Expression:
        return total(layer.visits.get(family, 0.0) for layer in self.layers)

    def _family_hours(self, family: int, load: Load) -> Expression:
        """Its runs, and a changeover for each task that does not begin a visit."""
        visits, tasks = self._visits(family), total(load.task_used.values())
        self.model.add(visits <= total(load.runs))
        for used in {id(used): used for used in load.task_used.values()}.values():
            self.model.add(visits >= used)
        within_h = self._line.family_changeover_h[family][family]
        if within_h == inf:
            self.model.add(visits >= tasks)
        if within_h in (0, inf) or len(load.task_used) == 1:
            return total(load.hours)
        changes = self.model.variable()
        self.model.add(changes >= tasks - visits)
        return total(load.hours) + changes * within_h

    def _keep_families_together(self) -> None:
        into, out_of = defaultdict(list), defaultdict(list)
        for layer in self.layers:
            for (before, after), arc in layer.arcs.items():
                if before != START:
                    out_of[before].append(arc)
                    into[after].append(arc)
        for family, load in self._families.items():
            if load.together and load.most_runs > 1:
                self.model.add(total(into[family]) <= 1)
                self.model.add(total(out_of[family]) <= 1)
        going_on = self._families.get(family := self.line_start.family)
        if going_on and going_on.together:
            self.model.add(total(into[family]) <= 0)
            opening = [layer for layer in self.layers if layer.opening]
            others = total(x.blocks - x.arcs.get((START, family), 0.0) for x in opening)
            for used in going_on.task_used.values():
                self.model.add(others + used <= 1)

    def _fit_between_cleans(self) -> None:
        if self._line.every_h == inf:
            return
        shares: defaultdict[int, list[Linear]] = defaultdict(list)
        for layer in self.layers:
            room_h, used_h = self._room_h(layer.opening), [layer.changeover_h]
            for family, visits in layer.visits.items():
                load, share = self._families[family], self.model.variable()
                within_h = self._line.family_changeover_h[family][family]
                changes_h = within_h * (len(load.task_used) - 1) if within_h < inf else 0.0
                self.model.add(share <= visits * min(room_h, load.most_h + changes_h))
                self.model.add(share >= visits * load.shortest_run_h)
                shares[family].append(share)
                used_h.append(share)
            blocks = self.model.variable(0, inf, integer=True)
            self.model.add(blocks.equals(layer.blocks))
            self.model.add(total(used_h) <= blocks * room_h)
        for family, work_h in self._work_h.items():
            self.model.add(total(shares[family]) >= work_h)

    def _cleans_h(self) -> Linear:
        line, line_start = self._line, self.line_start
        self.model.add(total(layer.blocks for layer in self.layers if layer.opening) <= 1)
        blocks = total(layer.blocks for layer in self.layers if not layer.opening)
        needed = blocks - (1.0 if line_start.is_fresh else 0.0)
        if line.clean_h == inf:
            self.model.add(needed <= 0)
            return 0.0
        owed = max(0, line.problem.min_cleans - line_start.cleans)
        cleans = self.model.variable(0, inf, integer=True)
        self.model.add(cleans >= needed)
        for load in self._families.values() if owed else ():
            for used in load.task_used.values():
                self.model.add(cleans >= used * owed)
        return cleans * line.clean_h

    def _connect(self, families: frozenset[int], family: int) -> None:
        if self._is_new("connected", families, family):
            share = 1 / returns_per_block(self._families[family])
            for layer in self.layers:
                if family in layer.visits:
                    self.model.add(layer.entries(families) >= layer.visits[family] * share)

    def _spread(self, families: frozenset[int], outcome: Outcome) -> None:
        """Cut if these families are entered less often than their hours need blocks."""
        entries = total(layer.entries(families) for layer in self.layers)
        hours = sum(self._work_h[family].constant for family in families)
        needed = ceil(hours / self._room_h(False) - 1e-9)
        if needed == 1 and hours + self._least_changeovers_h(sorted(families)) > self._room_h(
            False
        ):
            needed = 2
        if outcome.value(entries) < needed - 0.5 and self._is_new("spread", families):
            self.model.add(entries >= needed)

    def _least_changeovers_h(self, families: Sequence[int]) -> float:
        """Of the families made one after another, or zero if some of their work is optional."""
        loads, matrix = self._families, self._line.family_changeover_h
        if any(total(loads[family].task_used.values()).terms for family in families):
            return 0.0
        extra_tasks = {family: len(loads[family].task_used) - 1 for family in families}
        if any(count and not loads[family].together for family, count in extra_tasks.items()):
            return 0.0
        within_h = sum(matrix[f][f] * count for f, count in extra_tasks.items() if count)
        into_h = (min((matrix[a][b] for a in families if a != b), default=0.0) for b in families)
        return within_h + sum(sorted(into_h)[:-1])

    def _is_new(self, *key: object) -> bool:
        new = key not in self._cuts
        self._cuts.add(key)
        return new
