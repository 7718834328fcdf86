"""A bound on the makespan that takes no model: the orders' work, spread over its lines."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from math import inf

from batchline.plant.model import Breaks
from batchline.plant.open_hours import ALWAYS_OPEN, OpenHours
from batchline.scheduling.prepare.ways import Way
from batchline.scheduling.prepare.workload import Workload

_MOST_SETS = 200
_LATEST_H, _HALVINGS = 2.0**20, 30


def least_busy_end_h(workload: Workload) -> float:
    """Of any schedule that leaves nothing short."""
    work_h = defaultdict[frozenset[str], float](float)
    calendars = defaultdict[str, set[OpenHours]](set)
    for product, orders in workload.problem.orders_for.items():
        ways = workload.makers.get(product, ())
        unmade = sum(order.quantity for order in orders) - workload.spare(product)
        if unmade > 0 and ways and all(len(way.task.outputs) == 1 for way in ways):
            work_h[frozenset(way.line for way in ways)] += unmade * min(map(_hours_a_unit, ways))
            for way in ways:
                is_unattended = way.mode.breaks is Breaks.UNATTENDED
                calendars[way.line].add(ALWAYS_OPEN if is_unattended else way.open_hours)
    hours = {line: own.pop() if len(own) == 1 else ALWAYS_OPEN for line, own in calendars.items()}
    busiest = sorted(work_h, key=lambda lines: -work_h[lines] / len(lines))[:_MOST_SETS]
    ends_h = (
        _end_h(map(hours.__getitem__, lines), sum(h for own, h in work_h.items() if own <= lines))
        for lines in (*busiest, frozenset(hours))
    )
    return max(ends_h)


def _hours_a_unit(way: Way) -> float:
    fixed_h = way.mode.fixed_h / way.mode.max_batch if 0 < way.mode.max_batch < inf else 0.0
    return (way.mode.h_per_qty + fixed_h) / (way.task.outputs[0].fraction or inf)


def _end_h(lines: Iterable[OpenHours], work_h: float) -> float:
    counts, low_h, high_h = Counter(lines), 0.0, _LATEST_H
    for _ in range(_HALVINGS if work_h else 0):
        middle_h = (low_h + high_h) / 2
        if sum(count * hours.between(0.0, middle_h) for hours, count in counts.items()) < work_h:
            low_h = middle_h
        else:
            high_h = middle_h
    return low_h
