"""The problems that the `blocks` formulation takes."""

from collections.abc import Iterator
from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE, Kind
from batchline.plant.model import CouplingRule, Storage
from batchline.plant.schedule_problem import Objective, ScheduleProblem
from batchline.scheduling.blocks.demands import demands_of
from batchline.scheduling.blocks.line import MOST_RUNS
from batchline.verify.ledger import Ledger
from batchline.verify.timeline import levels


def refusals(problem: ScheduleProblem) -> Iterator[str]:
    """Each rule of the problem that the formulation cannot express."""
    plant = problem.plant
    if problem.objective is not Objective.MAKESPAN:
        yield f"its objective is {problem.objective.value}, not makespan"
    if not plant.is_one_stage:
        yield "it has more than one stage"
    if len(plant.lines) != 1:
        yield f"it has {len(plant.lines)} lines, not one"
    if any(coupling.rule is CouplingRule.DURING for coupling in plant.couplings):
        yield "it has a `during` coupling"
    for name, material in plant.material.items():
        if material.storage is not Storage.TANK:
            yield f"{name} has {material.storage.value} storage"
    yield from _products(problem)
    yield from _sizes(problem)


def _products(problem: ScheduleProblem) -> Iterator[str]:
    for task in problem.plant.tasks:
        ordered = sorted({f.material for f in task.outputs} & problem.orders_for.keys())
        if len(ordered) > 1:
            yield f"{task.name} makes {' and '.join(ordered)} together, and each is ordered"
        if ordered and any(flow.after_h is not None for flow in task.outputs):
            yield f"{task.name} releases an output during its run"
    for name in sorted(problem.orders_for.keys() & problem.plant.takers.keys()):
        yield f"{name} is both ordered and an input"
    for receipt in problem.receipts:
        orders = problem.orders_for.get(receipt.material)
        made = receipt.material in problem.plant.makers
        if orders and made and receipt.at_h > max(0.0, orders[0].due_h):
            yield f"{receipt.material} is made, and also received after an order for it is due"


def _sizes(problem: ScheduleProblem) -> Iterator[str]:
    demands = list(demands_of(problem, MOST_RUNS + 1))
    if sum(demand.most_runs for demand in demands) > MOST_RUNS:
        yield f"its orders need more than {MOST_RUNS:,} runs"
    ledger = Ledger(problem, (work for work in problem.fixed if work.kind is Kind.RUN))
    for name, material in problem.plant.material.items():
        if material.max_stock == inf:
            continue
        most = max(
            level for _, level in levels((m.time_h, m.quantity) for m in ledger.transfers[name])
        )
        for demand in demands:
            most += max(
                way.task.yield_of(name)
                / way.output
                * max(demand.quantity, way.least * demand.most_runs)
                for way in demand.ways
            )
        if most > material.max_stock + QUANTITY_TOLERANCE:
            yield f"the tank of {name} can fill up"
