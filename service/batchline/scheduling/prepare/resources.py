"""What runs on different lines share: utilities, and the exclusions of `only_beside`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf

from batchline.plant.model import CouplingRule, Plant, UtilityUse
from batchline.scheduling.prepare.ways import Way


@dataclass(frozen=True, eq=False)
class Resource:
    capacity: float
    uses: Mapping[Way, UtilityUse]
    utility: str = ""


def resources_of(plant: Plant, ways: Sequence[Way]) -> list[Resource]:
    return [*_utilities(plant, ways), *_exclusions(plant, ways)]


def partners_of(plant: Plant, rule: CouplingRule) -> dict[str, list[str]]:
    """Of each family that the rule binds. A family is always within its own span."""
    partners = defaultdict(list)
    for coupling in plant.couplings:
        is_own_span = rule is CouplingRule.DURING and coupling.partner == coupling.family
        if coupling.rule is rule and not is_own_span:
            partners[coupling.family].append(coupling.partner)
    return dict(partners)


def _utilities(plant: Plant, ways: Sequence[Way]) -> Iterator[Resource]:
    crews = set[str]().union(
        *plant.listed_crews.values(), *(r.crew for r in plant.changeover_rules)
    )
    crews.update(*(cleaning.crew for cleaning in plant.line_cleanings))
    for utility in plant.utilities:
        uses = {}
        for way in ways:
            if own := [use for use in way.task.utility_uses if use.utility == utility.name]:
                fixed, per_qty = sum(u.fixed for u in own), sum(u.per_qty for u in own)
                uses[way] = UtilityUse(utility.name, fixed, per_qty)
        if (uses or utility.name in crews) and utility.capacity < inf:
            yield Resource(utility.capacity, uses, utility.name)


def _exclusions(plant: Plant, ways: Sequence[Way]) -> Iterator[Resource]:
    """The family takes all of a resource of which each stranger on another line takes a part."""
    whole, part = UtilityUse("", len(plant.lines)), UtilityUse("", 1.0)
    for family, partners in partners_of(plant, CouplingRule.ONLY_BESIDE).items():
        for line in dict.fromkeys(way.line for way in ways if way.family == family):
            own = {way: whole for way in ways if (way.family, way.line) == (family, line)}
            strangers = {w: part for w in ways if w.line != line and w.family not in partners}
            yield Resource(whole.fixed, own | strangers)
