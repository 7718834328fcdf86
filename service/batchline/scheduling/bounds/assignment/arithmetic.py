"""A bound from arithmetic alone, for when there is no time to build a model."""

from collections import defaultdict
from collections.abc import Sequence
from math import ceil
from statistics import median

from batchline.scheduling.bounds.assignment.hall import Hall
from batchline.scheduling.bounds.assignment.lots import Lot
from batchline.scheduling.prepare.ways import EPSILON, Way

_LONGEST_PAUSE_H = 1e4


def most_value(hall: Hall) -> float:
    """Every line runs its best earner from the opening to the horizon."""
    hourly = (hall.hourly_value(earners[0][1]) for earners in hall.earners.values() if earners)
    return hall.fixed_only.objective + sum(hourly) * hall.problem.horizon_h


def least_makespan_h(hall: Hall) -> float:
    """If all is made that can be: the busiest set of lines shares its own work out evenly."""
    lots = [lot for lot in hall.order_lots if lot.essential]
    pauses_h = [min(map(hall.least_pause_h, lot.ways)) for lot in lots]
    if not lots:
        return hall.fixed_only.objective
    # Each block's first run needs no changeover, so it may pay to count the long ones as shorter.
    caps_h = {min(hall.clean_h, _LONGEST_PAUSE_H, h) for h in (median(pauses_h), max(pauses_h))}
    return max(_with_pauses_h(hall, lots, pauses_h, cap_h) for cap_h in {0.0, *caps_h})


def _with_pauses_h(
    hall: Hall, lots: Sequence[Lot], pauses_h: Sequence[float], cap_h: float
) -> float:
    work = defaultdict[frozenset[str], float](float)
    for lot, pause_h in zip(lots, pauses_h, strict=True):
        hours = (_least_hours(o, lot.need / lot.yield_of(o)) for o in lot.ways)
        work[frozenset(way.line for way in lot.ways)] += min(hours) + min(pause_h, cap_h)
    busy_h = -cap_h + max(
        sum(hours for own, hours in work.items() if own <= lines) / len(lines)
        for lines in (*work, frozenset(hall.plant.lines))
    )
    if busy_h <= 0:
        return hall.fixed_only.objective
    over_h = busy_h - hall.first_block_h
    needed = ceil(over_h / (hall.every_h + cap_h) - EPSILON) if over_h > 0 else 0
    cleans = max(hall.least_cleans, needed)
    return hall.opens_h + busy_h + (cleans * (hall.clean_h - cap_h) if cleans else 0.0)


def _least_hours(way: Way, quantity: float) -> float:
    runs = max(1.0, quantity / way.largest)
    return runs * way.mode.fixed_h + quantity * way.mode.h_per_qty
