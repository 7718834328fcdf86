"""Applies the flows that came with a schedule, before any others are worked out."""

from collections.abc import Iterable, Iterator, Sequence
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, MaterialFlow
from batchline.plant.orders import Order
from batchline.verifier.lots import Lot, Take


def apply_flows(
    flows: Iterable[MaterialFlow],
    lots: Sequence[Lot],
    takes: Sequence[Take],
    orders: Sequence[Order],
    tolerance: float,
) -> Iterator[tuple[MaterialFlow, str]]:
    """Yields those that do not fit, with the reason. One to an order is only checked."""
    targets = {take.target.id: take for take in takes}
    served, promised = {order.id: order for order in orders}, dict[str, float]()
    for flow in sorted(flows, key=lambda flow: flow.target not in targets):
        sources = [lot for lot in lots if lot.id == flow.source]
        take = targets.get(flow.target)
        if not sources:
            yield flow, "that brings none of it"
        elif take:
            yield from ((flow, reason) for reason in _feed(flow, sources, take, tolerance))
        elif order := served.get(flow.target):
            promised[flow.source] = promised.get(flow.source, 0.0) + flow.quantity
            fresh = [lot for lot in sources if _keeps_for(lot, order)]
            if not all(lot.may_serve(order) for lot in sources):
                yield flow, f"no run that serves it may start before {order.earliest_h:g} h"
            elif not fresh:
                yield flow, f"it keeps only until {sources[-1].expires_h:g} h"
            elif promised[flow.source] > sum(lot.left for lot in sources) + 10 * tolerance:
                yield flow, "there is less than that"
        else:
            yield flow, "that takes none of it"


def _keeps_for(lot: Lot, order: Order) -> bool:
    return order.due_h == inf or order.due_h <= lot.expires_h + TIME_TOLERANCE_H


def _feed(flow: MaterialFlow, sources: list[Lot], take: Take, tolerance: float) -> Iterator[str]:
    fitting, wanted = [lot for lot in sources if lot.suits(take)], flow.quantity
    if not fitting and sources[0].time_h > take.from_h:
        yield f"it is there only from {sources[0].time_h:g} h"
    elif not fitting:
        yield f"it must be taken by {sources[-1].limit_h:g} h"
    elif wanted > min(take.left, sum(lot.left for lot in fitting)) + 10 * tolerance:
        yield "that is more than is left to give or to take"
    else:
        for lot in fitting:
            lot.give(take, amount := max(0.0, min(wanted, lot.left, take.left)))
            wanted -= amount
