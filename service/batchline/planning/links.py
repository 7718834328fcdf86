"""Which changeovers a model states one by one, and what it charges for all the others.

Most changeovers out of a family take the same long time, and only the few short ones matter.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, permutations
from math import inf

import numpy as np

from batchline.planning.sequence import with_inserted
from batchline.plant.model import Plant

ChangeoverHours = Callable[[str, str, str], float]
"""From a family, to a family, on a line."""

_LINKS_PER_FAMILY = 6
_LARGEST_CLUSTER = 12


@dataclass(frozen=True)
class Links:
    hours: Mapping[tuple[str, str], float]
    otherwise_h: Mapping[str, float]
    """From a family to any other. A family that is left out can only follow its links."""

    @cached_property
    def clusters(self) -> list[tuple[str, ...]]:
        """Small sets of families among which short links could form a loop."""
        found = {tuple(sorted(pair)): None for pair in self.hours if pair[::-1] in self.hours}
        joined: dict[str, tuple[str, ...]] = {}
        for length_h in sorted(set(self.hours.values())):
            for (before, after), hours in self.hours.items():
                if hours == length_h:
                    both = {*joined.get(before, (before,)), *joined.get(after, (after,))}
                    joined |= dict.fromkeys(both, tuple(sorted(both)))
            found |= {c: None for c in joined.values() if 2 < len(c) <= _LARGEST_CLUSTER}
        return list(found)


def every_link(line: str, families: Sequence[str], changeover_h: ChangeoverHours) -> Links:
    hours = {pair: changeover_h(*pair, line) for pair in permutations(families, 2)}
    return Links({pair: length_h for pair, length_h in hours.items() if length_h < inf}, {})


def loop_free_links(
    plant: Plant, line: str, current: Sequence[str], others: Sequence[str]
) -> Links:
    """Never understates a changeover, and prices the `current` order as it is."""
    order = with_inserted(plant, line, current, others)
    otherwise_h, short = {}, []
    for family, ranked in _successors(line, order, plant.family_changeover_h):
        otherwise_h[family] = ranked[-1][0] if ranked else inf
        short += [(hours, family, after) for hours, after in ranked[:_LINKS_PER_FAMILY]]
    short.sort(key=lambda link: link[0])
    links: dict[tuple[str, str], float] = {}
    reaches = {family: {family} for family in order}
    for before, after in (*pairwise(current), *pairwise(order), *(link[1:] for link in short)):
        hours = plant.family_changeover_h(before, after, line)
        if hours < otherwise_h[before] and before not in reaches[after]:
            links[before, after] = hours
            if after not in reaches[before]:
                for reached in reaches.values():
                    if before in reached:
                        reached |= reaches[after]
    return Links(links, {family: hours for family, hours in otherwise_h.items() if hours < inf})


def optimistic_links(
    line: str, families: Sequence[str], changeover_h: ChangeoverHours, per_family: int
) -> Links:
    """Never overstates a changeover."""
    links: dict[tuple[str, str], float] = {}
    otherwise_h = {}
    for family, ranked in _successors(line, families, changeover_h):
        listed = ranked[: per_family + 1]
        if listed and listed[-1][0] < inf:
            otherwise_h[family] = listed[-1][0]
        links |= {(family, after): hours for hours, after in listed if hours < listed[-1][0]}
    return Links(links, otherwise_h)


def bridged_changeovers(plant: Plant) -> ChangeoverHours | None:
    """Changeovers as they could be shortened by small runs of tasks that may run again and again.

    None if none can be. Only a task with no family may return to a line after other work.
    """
    bridged = {line: hours for line in plant.lines if (hours := _bridged_on(plant, line))}
    if not bridged:
        return None

    def changeover_h(before: str, after: str, line: str) -> float:
        if line in bridged:
            return bridged[line](before, after)
        return plant.family_changeover_h(before, after, line)

    return changeover_h


def _bridged_on(plant: Plant, line: str) -> Callable[[str, str], float] | None:
    tasks = [t for t in plant.tasks if any(plant.line_of[m.unit] == line for m in t.modes)]
    free = [t.name for t in tasks if t.declared_family is None and plant.most_runs(t) != 1]
    if not free or not plant.changeovers:
        return None
    entries = {**plant.listed_changeovers, **plant.line_changeovers.get(line, {})}
    listed = {family for pair in entries for family in pair}
    # Tasks that no changeover names are all alike, so one stands for them.
    bridges = [name for name in free if name in listed] + [n for n in free if n not in listed][:1]
    index = {name: i for i, name in enumerate(dict.fromkeys(task.family for task in tasks))}
    direct = np.full((len(index), len(index)), plant.default_changeover_h or 0.0)
    for (before, after), hours in entries.items():
        if before in index and after in index:
            direct[index[before], index[after]] = hours
    np.fill_diagonal(direct, 0.0)
    shortest = direct.copy()
    for bridge in (index[name] for name in bridges):
        np.minimum(shortest, shortest[:, [bridge]] + shortest[[bridge], :], out=shortest)
    if np.array_equal(shortest, direct):
        return None
    return lambda before, after: float(shortest[index[before], index[after]])


def _successors(
    line: str, families: Sequence[str], changeover_h: ChangeoverHours
) -> Iterator[tuple[str, list[tuple[float, str]]]]:
    for family in families:
        others = (after for after in families if after != family)
        yield family, sorted((changeover_h(family, after, line), after) for after in others)
