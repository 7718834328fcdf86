"""The changeover time of one line in one block: a cheapest path through its families."""

from collections.abc import Collection, Mapping, Sequence
from itertools import permutations
from math import inf

from batchline.scheduling.bounds.assignment.hall import Hall
from batchline.scheduling.bounds.assignment.production import Share, grouped
from batchline.solver.linear import Expression, Linear, total
from batchline.solver.mip import Model, Outcome

_LISTED_PREDECESSORS = 8


def least_changeovers(hall: Hall, line: str) -> dict[tuple[str, str], float]:
    """Hours between the families of a line, by way of tasks that may be run again in between."""
    lots = (*hall.lots, *hall.fixed_lots)
    ways = [(lot, o) for lot in lots for o in lot.ways if o.line == line]
    samples = {way.family: way for _, way in ways}
    # A run in progress is in its block whatever the groups say.
    started = {way.family for lot, way in ways if lot.started}
    hours = {
        (a.family, b.family): (
            hall.changeover_h(a, b) if a.groups & b.groups or a.family in started else inf
        )
        for a, b in permutations(samples.values(), 2)
    }
    for via, uses in grouped(ways, lambda pair: pair[1].family).items():
        runs = sum(lot.runs for lot in {lot for lot, _ in uses})
        if runs > 1 and samples[via].task.declared_family is None:
            for before, after in hours:
                if via not in (before, after):
                    detour_h = hours[before, via] + hours[via, after]
                    hours[before, after] = min(hours[before, after], detour_h)
    return hours


class Path:
    """With `restarts`, the path may begin afresh that many times, as it does after a clean."""

    def __init__(
        self,
        model: Model,
        hall: Hall,
        shares: Sequence[Share],
        changeovers: Mapping[tuple[str, str], float],
        whole: bool,
        restarts: Linear | None = None,
    ) -> None:
        self._model, self._hall, self._whole = model, hall, whole
        self._merged = restarts is not None
        self.shares = grouped(shares, lambda share: share.way.family)
        self.present: dict[str, Expression] = {}
        self.first = {family: self._switch() for family in self.shares}
        self.run_hours = {f: total(s.hours for s in own) for f, own in self.shares.items()}
        self._tasks: dict[str, Expression] = {}
        self._fresh = list(self.first.values())
        self._within = {family: self._within_family(family) for family in self.shares}
        self.arcs: dict[tuple[str, str], Expression] = {}
        self._cheap_arcs: dict[tuple[str, str], Expression] = {}
        self._changeovers = changeovers
        self._entering = {family: self._enter(family) for family in self.shares}
        leaving = grouped(self.arcs, lambda arc: arc[0])
        self.last = {
            family: present - total(self.arcs[arc] for arc in leaving.get(family, ()))
            for family, present in self.present.items()
        }
        for last in self.last.values():
            model.add(last >= 0)
        model.add(total(self._fresh) <= 1 + (restarts or 0.0))
        self.used = total(self.first.values())
        self._forbid_cycles()

    def hours_of(self, family: str) -> Expression:
        """The family's runs, with the changeovers into it and inside it."""
        return self.run_hours[family] + self._within[family] + self._entering[family]

    @property
    def hours(self) -> Expression:
        return total(map(self.hours_of, self.shares))

    def hours_among(self, families: Collection[str]) -> Expression:
        """The runs of these families, and the changeovers that involve no other."""
        inside = (self.run_hours[f] + self._within[f] for f in self.shares if f in families)
        between = (
            arc * self._changeovers[pair]
            for pair, arc in self.arcs.items()
            if pair[0] in families and pair[1] in families
        )
        return total((*inside, *between))

    def opening_hours(self) -> Expression:
        """The wait for the changeover from the opening state, when this is the first block."""
        hall, waits = self._hall, []
        for family, shares in self.shares.items():
            starts = {s.way.task.name: hall.first_start_h(s.way) for s in shares}
            soonest, latest_h = min(starts, key=starts.__getitem__), max(starts.values())
            first = self.first[family]
            # Only the task that the line last ran can start sooner than the rest of its family.
            at_once = self._model.variable(0.0, float(starts[soonest] < latest_h))
            self._model.add(at_once <= first)
            self._model.add(at_once <= self._tasks[soonest])
            waits.append(at_once * (min(starts[soonest], hall.latest_end_h) - hall.opens_h))
            if latest_h == inf:
                self._model.add(first <= at_once if starts[soonest] < inf else first <= 0)
            else:
                waits.append((first - at_once) * (latest_h - hall.opens_h))
        return total(waits)

    def families_in_order(self, outcome: Outcome) -> list[str]:
        """The solution's chains of cheap changeovers, from the first family's to the last's."""
        following = {a: b for (a, b), arc in self._cheap_arcs.items() if outcome.chosen(arc)}
        chains = []
        for family, present in self.present.items():
            if outcome.chosen(present) and family not in following.values():
                chains.append([family])
                while chains[-1][-1] in following:
                    chains[-1].append(following[chains[-1][-1]])

        def turn(chain: list[str]) -> tuple[bool, int, float]:
            barred = sum(self._changeovers.get((chain[-1], c[0])) == inf for c in chains)
            first, last = self.first[chain[0]], self.last[chain[-1]]
            return not outcome.chosen(first), barred, outcome.value(last)

        return [family for chain in sorted(chains, key=turn) for family in chain]

    def _switch(self) -> Expression:
        return self._model.variable(0.0, 1.0, integer=self._whole)

    def _any_of(self, switches: Sequence[Expression]) -> Expression:
        if len(switches) == 1:
            return switches[0]
        any_of = self._switch()
        for switch in switches:
            self._model.add(any_of >= switch)
        self._model.add(any_of <= total(switches))
        return any_of

    def _within_family(self, family: str) -> Expression:
        tasks = grouped(self.shares[family], lambda share: share.way.task.name)
        for name, shares in tasks.items():
            by_lot = grouped(shares, lambda share: share.lot if share.lot.runs == 1 else share)
            self._tasks[name] = self._any_of([total(s.used for s in x) for x in by_lot.values()])
        self.present[family] = self._any_of([self._tasks[name] for name in tasks])
        if len(tasks) == 1:
            return total(())
        changes = total(self._tasks[name] for name in tasks) - self.present[family]
        if self._merged:
            cleans = self._model.variable()
            self._fresh.append(cleans)
            changes -= cleans
        hours = self._hall.family_changeover_h(self.shares[family][0].way.line, family, family)
        self._model.add(changes.equals(0) if hours == inf else changes >= 0)
        return total(()) if hours == inf else changes * hours

    def _enter(self, family: str) -> Expression:
        """The hours to reach the family. Merged blocks list only its cheapest predecessors."""
        ways = sorted(
            (hours, before)
            for before in self.shares
            if (hours := self._changeovers.get((before, family), inf)) < inf
        )
        entries, hours_in, cut_short = [self.first[family]], [], False
        if self._merged and ways:
            dear_h = ways[min(_LISTED_PREDECESSORS, len(ways) - 1)][0]
            if len(ways) > _LISTED_PREDECESSORS:
                ways = [way for way in ways if way[0] < dear_h]
                entries.append(self._model.variable())
                hours_in.append(entries[-1] * dear_h)
                cut_short = True
        for hours, before in ways:
            # A cycle through a dearest arc saves nothing, so only the others need to be whole.
            cheap = cut_short or hours < ways[-1][0]
            self.arcs[before, family] = arc = self._switch() if cheap else self._model.variable()
            if cheap:
                self._cheap_arcs[before, family] = arc
            entries.append(arc)
            hours_in.append(arc * hours)
        self._model.add(total(entries).equals(self.present[family]))
        return total(hours_in)

    def _forbid_cycles(self) -> None:
        model, arcs = self._model, self._cheap_arcs
        for (before, after), arc in arcs.items():
            if back := self.arcs.get((after, before)):
                model.add(arc + back <= self.present[before])
                model.add(arc + back <= self.present[after])
        if not self._merged:
            for present in self.present.values():
                model.add(present <= self.used)
        inner = {before for before, _ in arcs} & {after for _, after in arcs}
        if self._whole and (count := len(inner)) > 2:
            ranks = {family: model.variable(0.0, count - 1) for family in sorted(inner)}
            for (before, after), arc in arcs.items():
                if before in inner and after in inner:
                    lifted = arc * count + arcs.get((after, before), 0.0) * (count - 2)
                    model.add(ranks[before] - ranks[after] + lifted <= count - 1)
