"""How large a model would be, and whether it is worth building."""

from collections import Counter
from collections.abc import Mapping
from math import inf

from batchline.scheduling.bounds.assignment.hall import Hall
from batchline.scheduling.bounds.assignment.lots import Lot
from batchline.scheduling.bounds.assignment.production import Place

_MOST_FAMILY_ARCS = 6_000
_MOST_RUN_ARCS = 2_500
_FEW_RUNS = 8


def slot_counts(hall: Hall, cleans: float, places: Mapping[Place, int]) -> dict[Lot, int]:
    """The runs to time for each lot: all, or where nothing limits them, a likely number."""
    counts: dict[Lot, int] = {}
    for (lot, _, _), runs in places.items():
        counts[lot] = min(lot.runs, counts.get(lot, 0) + runs)
    for lot, count in counts.items() if not hall.makes_to_order and cleans < inf else ():
        full = sum(hall.latest_end_h // way.longest_h for way in lot.ways)
        dated = sum(len(hall.dues.get(f.material, ())) for f in lot.ways[0].task.outputs)
        lines = len({way.line for way in lot.ways})
        counts[lot] = int(min(count, max(full, cleans * lines) + lines + max(1, dated)))
    return counts


def assignment_is_small(hall: Hall, blocks: int) -> bool:
    ways = [way for lot in (*hall.lots, *hall.fixed_lots) for way in lot.ways]
    families = Counter(line for line, _ in {(way.line, way.family) for way in ways})
    arcs = sum(count**2 for count in families.values()) + len(ways)
    return arcs * blocks <= _MOST_FAMILY_ARCS


def timing_is_tiny(counts: Mapping[Lot, int]) -> bool:
    """Whether the exact model is quick enough to need no relaxation before it."""
    return sum(counts.values()) <= _FEW_RUNS and all(n == lot.runs for lot, n in counts.items())


def timing_is_small(counts: Mapping[Lot, int], places: Mapping[Place, int]) -> bool:
    nodes: dict[str, int] = {}
    for lot, way in {(lot, way) for lot, way, _ in places}:
        nodes[way.line] = nodes.get(way.line, 0) + counts[lot]
    return sum(count**2 for count in nodes.values()) <= _MOST_RUN_ARCS
