"""A bound from arithmetic alone, for when there is no time to build a model."""

from collections import defaultdict
from math import ceil

from batchline.scheduling.bounds.assignment.hall import Hall
from batchline.scheduling.prepare.ways import EPSILON, Way


def most_value(hall: Hall) -> float:
    """Every line runs its best earner from the opening to the horizon."""
    hourly = (hall.hourly_value(earners[0][1]) for earners in hall.earners.values() if earners)
    return hall.fixed_only.objective + sum(hourly) * hall.problem.horizon_h


def least_makespan_h(hall: Hall) -> float:
    """If all is made that can be: the busiest set of lines shares its own work out evenly."""
    work = defaultdict[frozenset[str], float](float)
    for lot in hall.order_lots:
        if lot.essential:
            hours = (_least_hours(o, lot.need / lot.yield_of(o)) for o in lot.ways)
            work[frozenset(way.line for way in lot.ways)] += min(hours)
    busy_h = max(
        sum(hours for own, hours in work.items() if own <= lines) / len(lines)
        for lines in (*work, frozenset(hall.plant.lines))
    )
    if not busy_h:
        return hall.fixed_only.objective
    over_h = busy_h - hall.first_block_h
    cleans = max(hall.least_cleans, ceil(over_h / hall.every_h - EPSILON) if over_h > 0 else 0)
    return hall.opens_h + busy_h + (cleans * hall.clean_h if cleans else 0.0)


def _least_hours(way: Way, quantity: float) -> float:
    runs = max(1.0, quantity / way.largest)
    return runs * way.mode.fixed_h + quantity * way.mode.h_per_qty
