"""The blocks of one group, as paths through its families."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf

from ortools.graph.python.max_flow import SimpleMaxFlow

from batchline.scheduling.bounds.line.block_model.loads import Load
from batchline.scheduling.bounds.line.line import Line
from batchline.scheduling.prepare.groups import ANY_GROUP
from batchline.solver.linear import Expression, Variable, total
from batchline.solver.mip import Outcome

START, HUB = -1, -2
"""Ends of arcs that are not families. The hub stands for the changeovers left out of the model."""

_FLOW_SCALE = 10**6
_CLEAR_VIOLATION = 0.02


@dataclass
class Layer:
    members: Sequence[int]
    opening: bool
    """It holds the block that is under way, which no clean has to come before."""
    arcs: dict[tuple[int, int], Variable] = field(default_factory=dict)
    hours: dict[tuple[int, int], float] = field(default_factory=dict)
    visits: dict[int, Expression] = field(default_factory=dict)

    @property
    def blocks(self) -> Expression:
        return total(self.arcs.get((START, family), 0.0) for family in self.members)

    @property
    def changeover_h(self) -> Expression:
        return total(self.arcs[arc] * hours for arc, hours in self.hours.items() if hours)

    def entries(self, families: frozenset[int]) -> Expression:
        """How often a path comes into these families from elsewhere."""
        inside = [family for family in self.members if family in families]
        within = total(self.arcs.get((a, b), 0.0) for a in inside for b in inside)
        return total(self.visits[family] for family in inside) - within

    def used(self, outcome: Outcome) -> dict[tuple[int, int], float]:
        values = outcome.values or ()
        return {arc: values[x.index] for arc, x in self.arcs.items() if values[x.index] > 1e-6}

    def cut_off(
        self, outcome: Outcome, loads: Mapping[int, Load]
    ) -> Iterator[tuple[frozenset[int], int]]:
        """Sets that are entered less often than a family in them is visited, with that family."""
        flow, source = SimpleMaxFlow(), max(self.members) + 1
        visits: dict[int, float] = {}
        for (before, after), value in self.used(outcome).items():
            if after != HUB:
                origin = source if before < 0 else before
                flow.add_arc_with_capacity(origin, after, round(value * _FLOW_SCALE))
                visits[after] = visits.get(after, 0.0) + value
        flow.add_arc_with_capacity(source, source + 1, 0)
        found: set[int] = set()
        for family, value in visits.items():
            if family not in found:
                flow.solve(source, family)
                needed = value / returns_per_block(loads[family])
                if flow.optimal_flow() < (needed - _CLEAR_VIOLATION) * _FLOW_SCALE:
                    families = frozenset(flow.get_sink_side_min_cut())
                    found |= families
                    yield families, family

    def paths(self, outcome: Outcome) -> Iterator[list[int]]:
        """The blocks of a whole-numbered solution, then whatever its cycles hold."""
        left = {arc: round(value) for arc, value in self.used(outcome).items()}
        for first in sorted(left, key=lambda arc: arc[0] != START):
            while left[first]:
                path, arc = [], first
                while left.get(arc):
                    left[arc] -= 1
                    path.append(at := arc[1])
                    arc = next((a for a, count in left.items() if count and a[0] == at), (at, at))
                yield [family for family in path if family != HUB]


def returns_per_block(load: Load) -> int:
    """How often one block can come to this family."""
    return 1 if load.together else load.most_runs


def group_members(loads: Mapping[int, Load], allowed: int = ANY_GROUP) -> list[list[int]]:
    """The largest sets of families that may share a block within the allowed groups."""
    masks = {family: load.steps[0].groups for family, load in loads.items()}
    bits = max((mask.bit_length() for mask in masks.values()), default=0)
    sets = {frozenset(family for family, mask in masks.items() if mask == ANY_GROUP)}
    for bit in (1 << index for index in range(bits)):
        sets.add(frozenset(family for family, mask in masks.items() if mask & bit & allowed))
    sets = {members | frozenset(f for f in masks if masks[f] == ANY_GROUP) for members in sets}
    return sorted(sorted(each) for each in sets if each and not any(each < o for o in sets))


def changeovers_within(
    line: Line, loads: Mapping[int, Load], members: Sequence[int], room_h: float, most: int
) -> dict[tuple[int, int], float]:
    """The `most` quickest changeovers from each family, and the hub for the others."""
    hours: dict[tuple[int, int], float] = {}
    for before in members:
        spare_h = room_h - loads[before].shortest_run_h + 1e-7
        row = line.family_changeover_h[before]
        nearest = sorted(
            (row[after], after)
            for after in members
            if after != before and inf > row[after] <= spare_h - loads[after].shortest_run_h
        )
        if len(nearest) > most:
            hours[before, HUB] = via_hub_h = nearest[most][0]
            nearest = [pair for pair in nearest if pair[0] < via_hub_h]
        hours.update(((before, after), pause_h) for pause_h, after in nearest)
    if any(after == HUB for _, after in hours):
        hours.update(((HUB, family), 0.0) for family in members)
    return hours
