"""The lateness that follows when orders due before a receipt need more than is in stock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from batchline.plant.activity import QUANTITY_TOLERANCE
from batchline.scheduling.prepare.needs import Due
from batchline.scheduling.prepare.stock import supply_of
from batchline.scheduling.prepare.workload import Workload
from batchline.solver.budget import Budget
from batchline.solver.linear import total
from batchline.solver.mip import Model

_MOST_RECEIPTS = 6


@dataclass(frozen=True, eq=False)
class Claim:
    """What one order asks of new runs."""

    due: Due
    quantity: float
    hours: float
    """Of line time that no other order shares."""
    least_h: float
    """To make it on all its lines at once."""
    alone_h: float
    """Its weighted lateness if it had the plant to itself."""
    takes: Mapping[str, float]
    """The least of each raw material, where no other order shares it."""


def scarcity_h(workload: Workload, claims: Sequence[Claim], budget: Budget) -> float:
    """What they add to their lateness alone. No order counts for two materials."""
    added_h, counted = 0.0, set[Claim]()
    for name in sorted({name for claim in claims for name in claim.takes}):
        supply = supply_of(workload.fixed_ledger, name)
        takers = [claim for claim in claims if name in claim.takes and claim not in counted]
        steps = list(zip(supply.totals, supply.times_h[1:], strict=False))[:_MOST_RECEIPTS]
        most_h = max((_waiting_h(takers, name, *step, budget) for step in steps), default=0.0)
        if most_h > 0:
            added_h += most_h
            counted.update(takers)
    return added_h


def _waiting_h(
    claims: Sequence[Claim], material: str, stock: float, arrival_h: float, budget: Budget
) -> float:
    """Some orders must finish on what arrives. The cheapest choice of them is a knapsack."""
    claims = [claim for claim in claims if claim.due.due_h < arrival_h + claim.least_h]
    uses = [claim.takes[material] for claim in claims]
    rounding = QUANTITY_TOLERANCE * (1 + sum(c.takes[material] / c.quantity for c in claims))
    if sum(uses) <= stock + rounding or budget.spent:
        return 0.0
    model, waiting, added = Model(), [], []
    for claim, use in zip(claims, uses, strict=True):
        waits, share, late = model.binary(), model.variable(0.0, 1.0), model.variable()
        late_h = waits * (arrival_h - claim.due.due_h) + share * claim.least_h
        model.add(share <= waits)
        model.add(late >= late_h * claim.due.weight - claim.alone_h)
        waiting.append(share * use)
        added.append(late)
    model.add(total(waiting) >= sum(uses) - stock)
    model.minimise(total(added))
    return max(0.0, model.solve(budget.remaining, absolute_gap=1e-6).bound)
