"""A bound from arithmetic alone, for when there is no time to build a model."""

from collections import defaultdict
from math import ceil

from batchline.scheduling.lines.options import EPSILON, Option
from batchline.scheduling.lines.shop import Shop


def most_value(shop: Shop) -> float:
    """Every line runs its best earner from the opening to the horizon."""
    hourly = (shop.hourly_value(earners[0][1]) for earners in shop.earners.values() if earners)
    return shop.fixed_only.objective + sum(hourly) * shop.problem.horizon_h


def least_makespan_h(shop: Shop) -> float:
    """If all is made that can be: the busiest set of lines shares its own work out evenly."""
    work = defaultdict[frozenset[str], float](float)
    for lot in shop.order_lots:
        if lot.essential:
            hours = (_least_hours(o, lot.need / lot.yield_of(o)) for o in lot.options)
            work[frozenset(option.line for option in lot.options)] += min(hours)
    busy_h = max(
        sum(hours for own, hours in work.items() if own <= lines) / len(lines)
        for lines in (*work, frozenset(shop.plant.lines))
    )
    if not busy_h:
        return shop.fixed_only.objective
    over_h = busy_h - shop.first_block_h
    cleans = max(shop.least_cleans, ceil(over_h / shop.every_h - EPSILON) if over_h > 0 else 0)
    return shop.opens_h + busy_h + (cleans * shop.clean_h if cleans else 0.0)


def _least_hours(option: Option, quantity: float) -> float:
    runs = max(1.0, quantity / option.largest)
    return runs * option.mode.fixed_h + quantity * option.mode.h_per_qty
