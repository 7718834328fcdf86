"""The order of the families that one line runs between two cleans."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from batchline.planning.model.links import Links
from batchline.planning.ways import Step
from batchline.solver.linear import Expression, Linear, Variable, total
from batchline.solver.mip import Model, Outcome


class Route:
    """Each family that is present is followed by a link, by any other family, or by nothing.

    The links form chains, and chains may stand in any order. With no loop among the links, this
    is a matching problem, so none of its variables has to be whole.
    """

    def __init__(self, model: Model, present: Mapping[str, Linear], links: Links) -> None:
        self._model, self._present, self._links = model, present, links
        self.last = {family: model.variable(0.0, 1.0) for family in present}
        self.linked: dict[tuple[str, str], Variable] = {}
        self._entries: defaultdict[str, list[Variable]] = defaultdict(list)
        exits: defaultdict[str, list[Variable]] = defaultdict(list)
        taken: list[tuple[Linear, Step]] = []
        for (before, after), step in links.steps.items():
            if before in present and after in present:
                link = self.linked[before, after] = model.variable(0.0, 1.0)
                exits[before].append(link)
                self._entries[after].append(link)
                taken.append((link, step))
        for family, runs in present.items():
            unlinked = runs - total([self.last[family], *exits[family]])
            if family in links.otherwise:
                model.add(unlinked >= 0.0)
                taken.append((unlinked, links.otherwise[family]))
            else:
                model.add(unlinked.equals(0.0))
            if self._entries[family]:
                model.add(self.first(family) >= 0.0)
        self.hours = total(count * step.hours for count, step in taken)
        self.cost = total(count * step.cost for count, step in taken)

    def first(self, family: str) -> Expression:
        """1 if the family runs and no link leads to it."""
        return self._present[family] - total(self._entries[family])

    def weaken_loops(self) -> None:
        """Some family of a cluster is entered from outside it."""
        for cluster in self._links.clusters:
            members = [family for family in cluster if family in self._present]
            pairs = ((before, after) for before in members for after in members)
            inside = total(self.linked[pair] for pair in pairs if pair in self.linked)
            entries = total(self._present[family] for family in members) - inside
            for family in members if len(inside.terms) > 1 else ():
                self._model.add(entries >= self._present[family])

    def forbid_loops(self) -> None:
        """Miller, Tucker and Zemlin's ranks."""
        model, count = self._model, len(self._present)
        self.weaken_loops()
        rank = {family: model.variable(0.0, count - 1.0) for family in self._present}
        for (before, after), link in self.linked.items():
            chosen = model.binary()
            model.add(chosen.equals(link))
            model.add(rank[after] >= rank[before] + 1.0 - (1.0 - chosen) * count)

    def read(self, outcome: Outcome, families: Sequence[str], first: str | None) -> list[str]:
        """The chosen families, chain by chain."""
        chains = {family: [family] for family in families}
        by_value = sorted(self.linked, key=lambda pair: -outcome.value(self.linked[pair]))
        for before, after in by_value:
            if outcome.value(self.linked[before, after]) < 1e-3:
                break
            head = next((h for h, chain in chains.items() if chain[-1] == before), after)
            if head != after != first and after in chains:
                chains[head] += chains.pop(after)
        in_order = sorted(
            chains.values(), key=lambda c: (c[0] != first, outcome.value(self.last[c[-1]]))
        )
        return [family for chain in in_order for family in chain]
