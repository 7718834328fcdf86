"""How large a model would be, and whether it is worth building."""

from collections import Counter
from collections.abc import Mapping
from math import inf

from batchline.scheduling.lines.lots import Lot
from batchline.scheduling.lines.models.production import Place
from batchline.scheduling.lines.shop import Shop

_MOST_FAMILY_ARCS = 6_000
_MOST_RUN_ARCS = 2_500
_FEW_RUNS = 8


def slot_counts(shop: Shop, cleans: float, places: Mapping[Place, int]) -> dict[Lot, int]:
    """The runs to time for each lot: all, or where nothing limits them, a likely number."""
    counts: dict[Lot, int] = {}
    for (lot, _, _), runs in places.items():
        counts[lot] = min(lot.runs, counts.get(lot, 0) + runs)
    for lot, count in counts.items() if not shop.by_makespan and cleans < inf else ():
        full = sum(shop.latest_end_h // option.longest_h for option in lot.options)
        dated = sum(len(shop.dues.get(f.material, ())) for f in lot.options[0].task.outputs)
        lines = len({option.line for option in lot.options})
        counts[lot] = int(min(count, max(full, cleans * lines) + lines + max(1, dated)))
    return counts


def assignment_is_small(shop: Shop, blocks: int) -> bool:
    options = [option for lot in (*shop.lots, *shop.fixed_lots) for option in lot.options]
    families = Counter(line for line, _ in {(option.line, option.family) for option in options})
    arcs = sum(count**2 for count in families.values()) + len(options)
    return arcs * blocks <= _MOST_FAMILY_ARCS


def timing_is_tiny(counts: Mapping[Lot, int]) -> bool:
    """Whether the exact model is quick enough to need no relaxation before it."""
    return sum(counts.values()) <= _FEW_RUNS and all(n == lot.runs for lot, n in counts.items())


def timing_is_small(counts: Mapping[Lot, int], places: Mapping[Place, int]) -> bool:
    nodes: dict[str, int] = {}
    for lot, option in {(lot, option) for lot, option, _ in places}:
        nodes[option.line] = nodes.get(option.line, 0) + counts[lot]
    return sum(count**2 for count in nodes.values()) <= _MOST_RUN_ARCS
