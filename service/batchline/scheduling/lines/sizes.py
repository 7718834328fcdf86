"""How large a model would be, and whether it is worth building."""

from collections.abc import Mapping
from math import inf

from batchline.scheduling.lines.lots import Lot
from batchline.scheduling.lines.production import Place
from batchline.scheduling.lines.shop import Shop

_MOST_FAMILY_ARCS = 6_000
_MOST_RUN_ARCS = 2_500


def slot_counts(shop: Shop, cleans: float, places: Mapping[Place, int]) -> dict[Lot, int]:
    """The runs to time for each lot: all, or where nothing limits them, a likely number."""
    counts: dict[Lot, int] = {}
    for (lot, _, _), runs in places.items():
        counts[lot] = min(lot.runs, counts.get(lot, 0) + runs)
    for lot, count in counts.items() if not shop.by_makespan and cleans < inf else ():
        longest_h = [o.mode.duration_h(min(o.largest, 1e9)) for o in lot.options]
        full = sum(shop.latest_end_h // hours for hours in longest_h)
        dated = sum(len(shop.dues.get(f.material, ())) for f in lot.options[0].task.outputs)
        lines = len({option.line for option in lot.options})
        counts[lot] = int(min(count, max(full, cleans * lines) + lines + max(1, dated)))
    return counts


def assignment_is_small(places: Mapping[Place, int]) -> bool:
    families: dict[tuple[str, int], set[str]] = {}
    for _, option, block in places:
        families.setdefault((option.line, block), set()).add(option.family)
    return sum(len(names) ** 2 for names in families.values()) + len(places) <= _MOST_FAMILY_ARCS


def timing_is_small(counts: Mapping[Lot, int], places: Mapping[Place, int]) -> bool:
    nodes: dict[str, int] = {}
    for lot, option in {(lot, option) for lot, option, _ in places}:
        nodes[option.line] = nodes.get(option.line, 0) + counts[lot]
    return sum(count**2 for count in nodes.values()) <= _MOST_RUN_ARCS
