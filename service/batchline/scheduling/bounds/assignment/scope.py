"""The problems that the assignment models hold for."""

from collections import Counter
from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE, Kind
from batchline.scheduling.bounds.one_stage import has_plain_stock
from batchline.scheduling.prepare.workload import Workload
from batchline.verifier.resource_rules import utility_levels
from batchline.verifier.timeline import Timeline

_FEW_TASKS = 12


def suits_assignment(workload: Workload) -> bool:
    return (
        has_plain_stock(workload)
        and not any(job.recurs for job in workload.problem.maintenance)
        and not (
            _opens_in_breach(workload) or _orders_make_room(workload) or _suits_a_grid(workload)
        )
    )


def _suits_a_grid(workload: Workload) -> bool:
    """The number of a few fixed-length batches depends on their times, which blocks only bound."""
    problem, plant = workload.problem, workload.plant
    if (
        workload.makes_to_order
        or len(plant.tasks) > _FEW_TASKS
        or max(workload.runs_left.values()) < inf
    ):
        return False
    is_dated = any(order.due_h < inf for order in problem.orders)
    timed = (
        plant.couplings,
        plant.utilities,
        problem.receipts,
        problem.downtime,
        problem.maintenance,
        problem.pinned,
    )
    return not any(way.mode.h_per_qty for way in workload.ways) and (is_dated or any(timed))


def _opens_in_breach(workload: Workload) -> bool:
    """Work in progress may break rules that the models keep."""
    problem = workload.problem
    runs = [work for work in problem.opening.in_progress if work.kind is Kind.RUN]
    on_line = Counter(problem.plant.line_of[run.unit] for run in runs)
    return (
        max(on_line.values(), default=0) > 1
        or bool(runs and workload.clean_in_progress)
        or any(
            draw > utility.capacity
            for utility in problem.plant.utilities
            for _, draw in utility_levels(Timeline(problem, runs), utility.name)
        )
    )


def _orders_make_room(workload: Workload) -> bool:
    """A tank is only a cap on the total here, so nothing may depend on when it empties."""
    problem = workload.problem
    for tank in (
        m for m in problem.plant.materials if m.max_stock < inf and m.name in workload.makers
    ):
        orders = problem.orders_for.get(tank.name, ())
        surplus = max(
            way.smallest * way.task.yield_of(tank.name) for way in workload.makers[tank.name]
        )
        most = (
            workload.fixed_ledger.closing_stock(tank.name)
            + sum(o.quantity for o in orders)
            + surplus
        )
        may_fill = (
            not workload.makes_to_order
            or problem.plant.couplings
            or most > tank.max_stock + QUANTITY_TOLERANCE
        )
        if may_fill and any(order.due_h < inf for order in orders):
            return True
    return False
