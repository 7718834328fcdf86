"""Lays out the orders of each material."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate
from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE
from batchline.scheduling.annealing.fixed_stock import FixedLot
from batchline.scheduling.annealing.layout import MOST_PRIORITIES
from batchline.scheduling.annealing.way_tables import Row
from batchline.scheduling.prepare.needs import dues_of, urgency_of
from batchline.scheduling.prepare.workload import Workload


def due_rows(workload: Workload, name: str, lots: Sequence[FixedLot]) -> Iterator[Row]:
    """Fixed supply may fill an order only within the verifier's tolerance."""
    problem, dues = workload.problem, list(dues_of(workload.problem, name))
    totals, after = [0.0, *accumulate(lot.left for lot in lots)], 0.0
    count = min(len(problem.priorities), MOST_PRIORITIES)
    for number, due in enumerate(dues):
        below = totals[bisect_right(totals, due.upto) - 1]
        upto = below if due.upto - below <= QUANTITY_TOLERANCE else due.upto
        rank = min(count, bisect_right(problem.priorities, due.priority)) - 1
        urgency, is_outranking = (
            urgency_of(problem, due.priority),
            due.priority != dues[-1].priority,
        )
        yield due._replace(after=after, upto=upto, weight=due.weight * urgency)._asdict() | {
            "rank": rank,
            "late_weight": due.weight,
            "short_weight": problem.short_weights[name],
            "short_price": problem.short_weights[name] * urgency,
            "gives_way": is_outranking and any(x.due_h < due.due_h for x in dues[number + 1 :]),
        }
        after = upto


def release_rows(workload: Workload, name: str) -> Iterator[Row]:
    """What is still to be made, with that which may be made soonest first."""
    need, hold_h = workload.needs.get(name), workload.plant.material[name].max_hold_h
    if need is None or name not in workload.problem.served_by_lot:
        return
    limits = [
        (
            max(0.0, order.earliest_h),
            max(0.0, order.due_h - hold_h if order.due_h < inf else 0.0),
            order.quantity,
        )
        for order in need.orders
    ]
    after = 0.0
    for start_h, end_h, quantity in sorted(limits, key=lambda each: max(each[:2])):
        yield {"after": after, "upto": after + quantity, "start_h": start_h, "end_h": end_h}
        after += quantity
