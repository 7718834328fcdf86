"""Gives each unmet order its cause."""

from collections.abc import Iterator
from math import inf

from batchline.plant.orders import Order
from batchline.scheduling.causes.evidence import Evidence
from batchline.scheduling.causes.lateness import why_late
from batchline.scheduling.causes.shortfall import Shortfalls
from batchline.scheduling.causes.windows import spoils_first
from batchline.scheduling.causes.wording import figure
from batchline.verifier.ledger import Delivery, Ledger
from batchline.verifier.timeline import Timeline


def unmet_with_causes(
    timeline: Timeline, ledger: Ledger, was_searched: bool = True
) -> Iterator[tuple[Delivery, str]]:
    evidence = Evidence(timeline, ledger, was_searched)
    shortfalls = Shortfalls(evidence)
    for material, deliveries in ledger.deliveries.items():
        short_ahead = 0.0
        for delivery in deliveries:
            if delivery.missing or delivery.lateness_h:
                causes = _stock_causes(evidence, delivery)
                if material in timeline.plant.makers:
                    causes += (
                        shortfalls.why_short(delivery, short_ahead) if delivery.missing else []
                    )
                    causes += why_late(evidence, delivery) if delivery.lateness_h else []
                yield delivery, _joined(causes)
            short_ahead += delivery.shortfall


def _stock_causes(evidence: Evidence, delivery: Delivery) -> list[str]:
    order = delivery.order
    causes = [
        None if order.material in evidence.plant.makers else _not_made(delivery),
        spoils_first(evidence, order),
        _outranked(evidence, delivery),
    ]
    return [cause for cause in causes if cause]


def _outranked(evidence: Evidence, delivery: Delivery) -> str | None:
    """Stock that would have been the order's by due time."""
    order = delivery.order
    if order.material not in evidence.problem.served_by_lot:
        return None
    for take in evidence.ledger.served[order.material]:
        other = take.target
        if (
            isinstance(other, Order)
            and other.priority < order.priority
            and other.due_h >= order.due_h
        ):
            by_h = inf if delivery.missing else order.due_h
            lots = (lot for lot in take.lots if lot.may_serve(order) and lot.time_h <= by_h)
            if taken := sum(take.lots[lot] for lot in lots):
                return f"order {other.id} has a higher priority, and takes {figure(taken)}"
    return None


def _joined(causes: list[str]) -> str:
    """An order that is both short and late may be so for one reason."""
    told: list[str] = []
    for cause in causes:
        if not any(earlier.endswith(cause) for earlier in told):
            told.append(cause)
    return "; ".join(told)


def _not_made(delivery: Delivery) -> str:
    opening = f"no task makes {delivery.order.material}, and stock and receipts cover"
    if delivery.missing:
        return f"{opening} only {figure(delivery.quantity)}"
    return f"{opening} it only at {figure(delivery.ready_h)} h"
