"""Gives each unmet order its cause."""

from collections.abc import Iterator

from batchline.scheduling.causes.evidence import Evidence
from batchline.scheduling.causes.lateness import why_late
from batchline.scheduling.causes.shortfall import Shortfalls
from batchline.scheduling.causes.wording import figure
from batchline.verify.ledger import Delivery, Ledger
from batchline.verify.timeline import Timeline


def unmet_with_causes(timeline: Timeline, ledger: Ledger) -> Iterator[tuple[Delivery, str]]:
    evidence = Evidence(timeline, ledger)
    shortfalls = Shortfalls(evidence)
    for material, deliveries in ledger.deliveries.items():
        short_ahead = 0.0
        for delivery in deliveries:
            if not (delivery.shortfall or delivery.lateness_h):
                continue
            if material not in timeline.plant.makers:
                yield delivery, _not_made(delivery)
                continue
            causes = shortfalls.why_short(delivery, short_ahead) if delivery.shortfall else []
            if delivery.lateness_h:
                causes += why_late(evidence, delivery)
            short_ahead += delivery.shortfall
            yield delivery, _joined(causes)


def _joined(causes: list[str]) -> str:
    """An order that is both short and late may be so for one reason."""
    told: list[str] = []
    for cause in causes:
        if not any(earlier.endswith(cause) for earlier in told):
            told.append(cause)
    return "; ".join(told)


def _not_made(delivery: Delivery) -> str:
    opening = f"no task makes {delivery.order.material}, and stock and receipts cover"
    if delivery.shortfall:
        return f"{opening} only {figure(delivery.quantity)}"
    return f"{opening} it only at {figure(delivery.ready_h)} h"
