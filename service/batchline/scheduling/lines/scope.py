"""Which problems the formulation takes."""

from collections import Counter
from collections.abc import Iterator
from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE, Kind
from batchline.plant.model import Storage
from batchline.plant.schedule_problem import Objective, ScheduleProblem
from batchline.scheduling.lines.shop import Shop
from batchline.verify.ledger import Ledger
from batchline.verify.resource_rules import utility_levels
from batchline.verify.timeline import Timeline

_FEW_TASKS = 12
_MOST_RUNS = 20_000


def obstacles(problem: ScheduleProblem) -> Iterator[str]:
    """The rules of the problem that the formulation cannot express."""
    plant = problem.plant
    if not plant.is_one_stage:
        yield "a task takes what another makes, so the plant has more than one stage"
    for material in plant.materials:
        if material.storage is not Storage.TANK:
            yield f"{material.name} has {material.storage.value} storage"
    for task in plant.tasks:
        if any(flow.after_h is not None for flow in task.outputs):
            yield f"{task.name} releases an output during its run (after_h)"
        ordered = {flow.material for flow in task.outputs} & problem.orders_for.keys()
        if len(ordered) > 1 and problem.objective is Objective.MAKESPAN:
            yield f"a run of {task.name} serves orders for several products"
    for job in problem.maintenance:
        if job.recurs:
            yield f"maintenance {job.name} recurs"
    yield from _orders(problem)
    yield from _work_in_progress(problem)
    shop = Shop(problem)
    yield from _tanks(shop)
    if sum(lot.runs for lot in shop.order_lots) > _MOST_RUNS:
        yield f"its orders need more than {_MOST_RUNS:,} runs"
    if _suits_a_grid(shop):
        yield "the number of its fixed-length batches depends on when they run, which needs a grid"


def _suits_a_grid(shop: Shop) -> bool:
    """A time grid proves these, whereas blocks only bound them."""
    plant = shop.plant
    if shop.by_makespan or plant.max_runs or len(plant.tasks) > _FEW_TASKS:
        return False
    fixed_length = not any(mode.h_per_qty for task in plant.tasks for mode in task.modes)
    return fixed_length and bool(plant.couplings or plant.utilities or shop.has_moments)


def _orders(problem: ScheduleProblem) -> Iterator[str]:
    plant = problem.plant
    for material in problem.orders_for:
        if material in plant.takers:
            yield f"orders and runs compete for the stock of {material}"
    for receipt in problem.usable_receipts:
        orders = problem.orders_for.get(receipt.material)
        if orders and receipt.material in plant.makers and receipt.at_h > max(0, orders[0].due_h):
            yield f"{receipt.material} is both made and received after an order for it is due"


def _work_in_progress(problem: ScheduleProblem) -> Iterator[str]:
    started = [work for work in problem.fixed if work.started]
    runs = [work for work in started if work.kind is Kind.RUN]
    on_line = Counter(problem.plant.line_of[run.unit] for run in runs)
    if max(on_line.values(), default=0) > 1:
        yield "a line has two runs in progress"
    if runs and any(work.kind is Kind.CLEAN for work in started):
        yield "a clean and a run are both in progress"
    for utility in problem.plant.utilities:
        levels = utility_levels(Timeline(problem, runs), utility.name)
        if any(draw > utility.capacity for _, draw in levels):
            yield f"the runs in progress draw more {utility.name} than there is"


def _tanks(shop: Shop) -> Iterator[str]:
    """A tank is only a cap on the total here, so nothing may depend on when it empties."""
    problem, plant = shop.problem, shop.plant
    ledger = Ledger(problem, ())
    for tank in (material for material in plant.materials if material.max_stock < inf):
        name = tank.name
        dated = any(order.due_h < inf for order in problem.orders_for.get(name, ()))
        most = ledger.closing_stock(name)
        if name in plant.makers:
            most += sum(
                run.quantity * plant.task[run.task].yield_of(name) for run in shop.fixed_runs
            )
        if name in plant.makers and dated:
            making = (lot for lot in shop.lots if lot.options[0].task.yield_of(name))
            most += sum(lot.most for lot in making)
        if most > tank.max_stock + QUANTITY_TOLERANCE:
            yield f"the max_stock of {name} limits when runs can be made"
