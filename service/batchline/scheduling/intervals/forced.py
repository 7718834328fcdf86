"""When the best schedule's runs are the only ones worth having, so ordering them is a proof."""

from collections import defaultdict
from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

from batchline.plant.activity import QUANTITY_TOLERANCE, Activity, Kind
from batchline.plant.features import Feature
from batchline.scheduling.intervals.runs import choices_of
from batchline.scheduling.prepare.allowance import Allowance, runs_left_for, sure_shortfall
from batchline.scheduling.prepare.ways import EPSILON
from batchline.scheduling.prepare.workload import Workload
from batchline.verifier.appraisal import Appraisal
from batchline.verifier.ledger import Ledger

_MAY_NEED_SPARES = {
    Feature.HOLDS,
    Feature.SERVICE_BY_LOT,
    Feature.CREWS,
    Feature.CHANGEOVER_OBJECTIVE,
}
"""A spare batch may be fresher, or a way round a crew or a slightly long changeover."""


def runs_are_forced(workload: Workload, best: Appraisal, extra_runs: float) -> bool:
    """Among the schedules that make all that can be made, with at most so many extra runs."""
    problem, plant = workload.problem, workload.plant
    if (
        not workload.makes_to_order
        or best.shortfall > sure_shortfall(workload) + QUANTITY_TOLERANCE
    ):
        return False
    if any(len(way.task.outputs) != 1 for way in workload.ways) or _has_a_recycle(workload):
        return False
    runs = [work for work in best.activities if work.kind is Kind.RUN]
    ledger, allowance = Ledger(problem, runs), Allowance(workload, extra_runs, True)
    made: defaultdict[str, list[Activity]] = defaultdict(list)
    for run in (run for run in runs if not problem.fixed_as(run)):
        made[plant.task[run.task].outputs[0].material].append(run)
    is_plain = _surplus_is_useless(allowance)
    return all(
        _are_forced(allowance, ledger, product, made[product], is_plain)
        for product in workload.makers
    )


def _surplus_is_useless(allowance: Allowance) -> bool:
    workload, problem = allowance.workload, allowance.workload.problem
    return (
        all(material.is_freely_stored for material in problem.plant.materials)
        and not (problem.plant.couplings or problem.min_cleans or allowance.has_bridges)
        and not (allowance.spare_runs and workload.features & _MAY_NEED_SPARES)
        and not any(
            move.time_h > 0 and move.quantity > 0
            for name in workload.makers
            for move in workload.fixed_ledger.transfers[name]
        )
    )


def _has_a_recycle(workload: Workload) -> bool:
    """Ingredients are then forced only by each other."""
    sorter = TopologicalSorter(
        {
            name: [f.material for w in ways for f in w.task.inputs]
            for name, ways in workload.makers.items()
        }
    )
    try:
        sorter.prepare()
    except CycleError:
        return True
    return False


def _are_forced(
    allowance: Allowance, ledger: Ledger, product: str, runs: Sequence[Activity], is_plain: bool
) -> bool:
    workload, ways = allowance.workload, allowance.workload.makers[product]
    if not runs:
        return is_plain
    ordered = sum(order.quantity for order in workload.problem.orders_for.get(product, ()))
    surplus = ledger.closing_stock(product) - workload.problem.stock_floor(product) - ordered
    size, share = runs[0].quantity, ways[0].task.yield_of(product)
    if len(list(choices_of(workload, runs[0]))) < len(ways):
        return False
    is_limit = runs_left_for(workload, product) == len(runs)
    if all(way.largest - way.smallest <= EPSILON for way in ways):
        return surplus < size * share - QUANTITY_TOLERANCE and (is_plain or is_limit)
    need = workload.needs.get(product)
    is_single = is_limit or bool(need and need.free_runs == 1 and not allowance.spare_runs)
    return is_plain and len(runs) == 1 and is_single and surplus <= QUANTITY_TOLERANCE
