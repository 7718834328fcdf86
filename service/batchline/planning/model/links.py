"""Which changeovers a model states one by one, and what it charges for all the others.

Most changeovers out of a family take the same long time, and only the few short ones matter.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise, permutations
from math import inf

import numpy as np

from batchline.planning.model.sequence import with_inserted
from batchline.planning.ways import Catalogue, Step
from batchline.scheduling.prepare.changeovers import by_way_of

Changes = Callable[[str, str, str], Step]
"""From a family, to a family, on a line."""

_LINKS_PER_FAMILY = 6
_LARGEST_CLUSTER = 12
_BARRED = Step(inf, inf)


@dataclass(frozen=True)
class Links:
    steps: Mapping[tuple[str, str], Step]
    otherwise: Mapping[str, Step]
    """From a family to any other. A family that is left out can only follow its links."""

    @cached_property
    def clusters(self) -> list[tuple[str, ...]]:
        """Small sets of families among which short links could form a loop."""
        found = {tuple(sorted(pair)): None for pair in self.steps if pair[::-1] in self.steps}
        joined: dict[str, tuple[str, ...]] = {}
        for _, pairs in groupby(sorted(self.steps, key=self.steps.__getitem__), self.steps.get):
            for before, after in pairs:
                both = {*joined.get(before, (before,)), *joined.get(after, (after,))}
                joined |= dict.fromkeys(both, tuple(sorted(both)))
            found |= {c: None for c in joined.values() if 2 < len(c) <= _LARGEST_CLUSTER}
        return list(found)


def every_link(line: str, families: Sequence[str], changes: Changes) -> Links:
    steps = {pair: changes(*pair, line) for pair in permutations(families, 2)}
    return Links({pair: step for pair, step in steps.items() if step != _BARRED}, {})


def loop_free_links(
    catalogue: Catalogue, line: str, current: Sequence[str], others: Sequence[str]
) -> Links:
    """Never understates a changeover, and prices the `current` order as it is."""
    order = with_inserted(catalogue.plant, line, current, others)
    otherwise, short = {}, []
    for family, ranked in _successors(line, order, catalogue.change):
        otherwise[family] = _extreme(max, (step for step, _ in ranked))
        short += [(step, family, after) for step, after in ranked[:_LINKS_PER_FAMILY]]
    short.sort(key=lambda link: link[0])
    links: dict[tuple[str, str], Step] = {}
    reaches = {family: {family} for family in order}
    for before, after in (*pairwise(current), *pairwise(order), *(link[1:] for link in short)):
        step = catalogue.change(before, after, line)
        if step != otherwise[before] and before not in reaches[after]:
            links[before, after] = step
            if after not in reaches[before]:
                for reached in reaches.values():
                    if before in reached:
                        reached |= reaches[after]
    return Links(links, {family: step for family, step in otherwise.items() if step != _BARRED})


def optimistic_links(
    line: str, families: Sequence[str], changes: Changes, per_family: int
) -> Links:
    """Never overstates a changeover."""
    links: dict[tuple[str, str], Step] = {}
    otherwise = {}
    for family, ranked in _successors(line, families, changes):
        count = min(per_family, len(ranked) - 1)
        least = _extreme(min, (step for step, _ in ranked[count:]))
        if least != _BARRED:
            otherwise[family] = least
        links |= {
            (family, after): step
            for step, after in ranked[:count]
            if step.hours < least.hours or step.cost < least.cost
        }
    return Links(links, otherwise)


def bridged_changeovers(catalogue: Catalogue) -> Changes | None:
    """Changeovers as they could be shortened by small runs of tasks that may run again and again.

    None if none can be. Only a task with no family may return to a line after other work.
    """
    lines = catalogue.plant.lines
    bridged = {line: changes for line in lines if (changes := _bridged_on(catalogue, line))}
    if not bridged:
        return None
    return lambda before, after, line: bridged.get(line, catalogue.change)(before, after, line)


def _bridged_on(catalogue: Catalogue, line: str) -> Changes | None:
    plant, (kind_of, steps) = catalogue.plant, catalogue.change_table(line)
    tasks = (way.task for way in catalogue.ways if way.line == line)
    free = {kind_of[t.family]: 0.0 for t in tasks if not t.campaign and plant.most_runs(t) != 1}
    if not free:
        return None
    shortest = np.stack([by_way_of(steps[..., measure], free) for measure in range(2)], axis=-1)
    is_alone = np.bincount(list(kind_of.values())) == 1
    shortest[is_alone, is_alone] = steps[is_alone, is_alone]
    if np.array_equal(shortest, steps):
        return None
    return lambda before, after, _: Step(*map(float, shortest[kind_of[before], kind_of[after]]))


def _extreme(pick: Callable[[Iterable[float]], float], steps: Iterable[Step]) -> Step:
    """Of the hours and of the costs, each by itself."""
    return Step(*map(pick, zip(*list(steps) or [_BARRED], strict=True)))


def _successors(
    line: str, families: Sequence[str], changes: Changes
) -> Iterator[tuple[str, list[tuple[Step, str]]]]:
    for family in families:
        others = (after for after in families if after != family)
        yield family, sorted((changes(family, after, line), after) for after in others)
