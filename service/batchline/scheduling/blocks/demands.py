"""Turns orders into the runs that have to be made. Quantities are in units of the product."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import ceil, inf

from batchline.plant.activity import QUANTITY_TOLERANCE, Activity, Kind, run_of
from batchline.plant.model import Mode, Plant, Task
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.scheduling.batches import Splitting, largest_batch, runs_left
from batchline.solver.linear import Expression, Linear, total
from batchline.solver.mip import Model

NEGLIGIBLE = 1e-9
SMALLEST_RUN = 10 * QUANTITY_TOLERANCE


@dataclass(frozen=True, eq=False)
class Way:
    """A task on a unit, as a way to make one product."""

    task: Task
    mode: Mode
    output: float
    """Product per unit of batch."""
    least: float
    most: float

    @property
    def h_per_unit(self) -> float:
        return self.mode.h_per_qty / self.output

    def hours(self, quantity: float) -> float:
        return self.mode.duration_h(quantity / self.output)

    def quantity_within(self, hours: float) -> float:
        spare_h = hours - self.mode.fixed_h
        if spare_h < -NEGLIGIBLE:
            return 0.0
        return spare_h / self.h_per_unit if self.mode.h_per_qty else inf

    def takes(self, material: str) -> float:
        """Raw material per unit of product."""
        return sum(f.fraction for f in self.task.inputs if f.material == material) / self.output

    def run(self, start_h: float, quantity: float) -> Activity:
        return run_of(self.task, self.mode, start_h, quantity / self.output)


@dataclass(frozen=True, eq=False)
class Demand:
    """What one order still needs, or all of a product's orders where they must share runs."""

    product: str
    quantity: float
    due_h: float
    ways: tuple[Way, ...]
    marks: tuple[float, ...]
    """For each run allowed, the total beyond which there is no reason to go with it."""

    @property
    def most_runs(self) -> int:
        return len(self.marks)

    @property
    def fewest_runs(self) -> int:
        return min(self.most_runs, runs_needed(self.quantity, self.ways))

    def sizes(self, way: Way) -> tuple[float, float]:
        """The least and the most that one run makes when the demand is met in full."""
        left_by_others = self.quantity - (self.most_runs - 1) * max(w.most for w in self.ways)
        most = max(way.least, min(way.most, self.quantity))
        return min(most, max(way.least, left_by_others, min(SMALLEST_RUN, self.quantity))), most


def runs_needed(quantity: float, ways: Sequence[Way]) -> int:
    return max(1, ceil(quantity / max(way.most for way in ways) - NEGLIGIBLE))


def stock_for_orders(problem: ScheduleProblem, product: str) -> float:
    received = sum(r.quantity for r in problem.receipts if r.material == product)
    return problem.opening_stock(product) - problem.stock_floor(product) + received


def demands_of(problem: ScheduleProblem, most_runs: int) -> Iterator[Demand]:
    """No demand gets more than `most_runs` runs."""
    left, splitting = runs_left(problem), Splitting(problem)
    for product in problem.orders_for:
        ways = tuple(_ways(problem.plant, splitting, product))
        if not ways:
            continue
        needs = list(_open_needs(problem, product, ways))
        counts = [splitting.runs(product, quantity) for quantity, _ in needs]
        allowed = sum(left.get(name, most_runs) for name in {way.task.name for way in ways})
        if left and sum(counts) > allowed:
            yield _shared(product, needs, ways, min(allowed, most_runs))
            continue
        for (quantity, due_h), count in zip(needs, counts, strict=True):
            yield Demand(product, quantity, due_h, ways, (quantity,) * min(count, most_runs))


def _ways(plant: Plant, splitting: Splitting, product: str) -> Iterator[Way]:
    for task in plant.makers.get(product, ()):
        output = task.yield_of(product)
        for mode in task.modes:
            if output > 0 and splitting.can_run(task, mode):
                most = largest_batch(plant, task, mode)
                yield Way(task, mode, output, mode.min_batch * output, most * output)


def _open_needs(
    problem: ScheduleProblem, product: str, ways: Sequence[Way]
) -> Iterator[tuple[float, float]]:
    """(quantity, due time) of each order after stock, fixed runs and surplus batches."""
    orders = problem.orders_for[product]
    needs = [order.quantity for order in orders]
    supplies = [(-inf, stock_for_orders(problem, product))]
    supplies += sorted(
        (work.end_h, work.quantity * problem.plant.task[work.task].yield_of(product))
        for work in problem.fixed
        if work.kind is Kind.RUN
    )
    for at_h, supply in supplies:
        # A fixed run goes to the orders that it is in time for, so new runs can serve earlier ones.
        in_time = [i for i, order in enumerate(orders) if order.due_h >= at_h]
        for index in (*in_time, *reversed(range(len(orders) - len(in_time)))):
            taken = min(needs[index], supply)
            needs[index] -= taken
            supply -= taken
    smallest, surplus, open_total = min(way.least for way in ways), 0.0, sum(needs)
    for order, need in zip(orders, needs, strict=True):
        need, surplus = max(0.0, need - surplus), max(0.0, surplus - need)
        if need > QUANTITY_TOLERANCE:
            surplus = max(0.0, smallest * runs_needed(need, ways) - need)
            yield max(need, min(need + surplus, open_total)), order.due_h
            open_total -= need + surplus


def _shared(
    product: str, needs: Sequence[tuple[float, float]], ways: tuple[Way, ...], runs: int
) -> Demand:
    """The runs aim at equal numbers of whole orders."""
    quantities = [quantity for quantity, _ in needs]
    marks = tuple(sum(quantities[: ceil(len(needs) * (run + 1) / runs)]) for run in range(runs))
    quantity = min(sum(quantities), runs * max(way.most for way in ways))
    return Demand(product, quantity, needs[0][1], ways, marks)


def shortfall_of(
    model: Model, demands: Iterable[Demand], made: Iterable[tuple[str, Linear]]
) -> Expression:
    """Counted by product, since a batch larger than its order makes up for the other orders."""
    missing: defaultdict[str, list[Linear]] = defaultdict(list)
    for demand in demands:
        missing[demand.product].append(demand.quantity)
    for product, quantity in made:
        missing[product].append(quantity * -1.0)
    shorts = [model.variable() for _ in missing]
    for short, parts in zip(shorts, missing.values(), strict=True):
        model.add(short >= total(parts))
    return total(shorts)
