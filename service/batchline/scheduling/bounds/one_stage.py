"""What the provers of one stage take for granted."""

from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE
from batchline.plant.features import Feature
from batchline.plant.model import Storage
from batchline.scheduling.prepare.workload import Workload
from batchline.verifier.levels import levels

_ONLY_FORBID = {Feature.CREWS, Feature.WASHES, Feature.STEPS, Feature.PRIORITIES}
"""These provers leave them out, which loosens a bound but keeps it true."""


def has_plain_stock(workload: Workload) -> bool:
    """Runs make ordered products from raw stock, and are never needed for anything else."""
    problem, plant = workload.problem, workload.plant
    return (
        plant.is_one_stage
        and workload.features <= _ONLY_FORBID
        and all(material.storage is Storage.TANK for material in plant.materials)
        and problem.orders_for.keys().isdisjoint(plant.takers)
        and not any(flow.after_h is not None for task in plant.tasks for flow in task.outputs)
        and not (workload.makes_to_order and _has_co_products(workload))
        and not (has_late_supply(workload) or problem.changeovers_begun)
        and not _overflows(workload)
    )


def has_late_supply(workload: Workload) -> bool:
    """Whether a new run could serve an order sooner than a receipt or a fixed run that is late.

    It may then pay to make more than the orders need.
    """
    for product, orders in workload.problem.orders_for.items():
        ways = workload.makers.get(product, ())
        free_h = ((workload.last_runs.get(way.line), way) for way in ways)
        soonest_h = min(
            (max(0.0, last.end_h if last else 0.0) + w.shortest_h for last, w in free_h),
            default=inf,
        )
        moves = workload.fixed_ledger.transfers[product]
        served = workload.fixed_ledger.deliveries[product]
        late = [
            each
            for each in served
            if each.lateness_h and each.order.weight and each.ready_h > soonest_h
        ]
        if late or (
            orders[0].due_h < inf
            and any(m.run is None and m.time_h > max(0.0, orders[0].due_h) for m in moves)
            and ways
        ):
            return True
    return False


def _has_co_products(workload: Workload) -> bool:
    ordered = workload.problem.orders_for.keys()
    return any(
        len(ordered & {flow.material for flow in task.outputs}) > 1 for task in workload.plant.tasks
    )


def _overflows(workload: Workload) -> bool:
    """Whether receipts and fixed runs alone would overfill a tank, if no order left it."""
    return any(
        level > material.max_stock + QUANTITY_TOLERANCE
        for material in workload.plant.materials
        if material.max_stock < inf
        for _, level in levels(
            (m.time_h, m.quantity) for m in workload.fixed_ledger.transfers[material.name]
        )
    )
