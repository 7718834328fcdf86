"""The runs that a line has to make. Quantities are in units of the product."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import ceil, inf

from batchline.plant.activity import Activity
from batchline.scheduling.prepare.allowance import Allowance, largest_run, makeable
from batchline.scheduling.prepare.needs import Need
from batchline.scheduling.prepare.ways import EPSILON, Way
from batchline.solver.linear import Expression, Linear, total
from batchline.solver.mip import Model


@dataclass(frozen=True, eq=False)
class Making:
    """A way, as one of making a product."""

    way: Way
    output: float
    """Product per unit of batch."""
    least: float
    most: float

    @property
    def h_per_unit(self) -> float:
        return self.way.mode.h_per_qty / self.output

    def hours(self, quantity: float) -> float:
        return self.way.hours(quantity / self.output)

    def takes(self, material: str) -> float:
        """Raw material per unit of product."""
        return self.way.use_of(material) / self.output

    def run(self, start_h: float, quantity: float) -> Activity:
        return self.way.run(start_h, quantity / self.output)


@dataclass(frozen=True, eq=False)
class Demand:
    """What a product's orders still need, or one order where each has a run of its own."""

    product: str
    quantity: float
    due_h: float
    ways: tuple[Making, ...]
    most_runs: int

    @property
    def fewest_runs(self) -> int:
        needed = ceil(self.quantity / max(way.most for way in self.ways) - EPSILON)
        return min(self.most_runs, max(1, needed))

    def sizes(self, way: Making) -> tuple[float, float]:
        """The least and the most that one run makes when the demand is met in full."""
        by_others = (
            (self.most_runs - 1) * max(w.most for w in self.ways) if self.most_runs > 1 else 0.0
        )
        most = max(way.least, min(way.most, self.quantity))
        return min(most, max(way.least, self.quantity - by_others)), most


def demands_of(allowance: Allowance) -> Iterator[Demand]:
    workload = allowance.workload
    by_order = whole_orders_suffice(allowance)
    for product, need in workload.needs.items():
        if not (ways := tuple(_makings(allowance, need))):
            continue
        if by_order:
            yield from (
                Demand(product, order.quantity, order.due_h, ways, 1) for order in need.orders
            )
        else:
            due_h = min((order.due_h for order in need.orders), default=inf)
            yield Demand(product, makeable(workload, need), due_h, ways, allowance.most_runs(need))


def whole_orders_suffice(allowance: Allowance) -> bool:
    """Whether no schedule in full beats the best that has one run for each order.

    If nothing interrupts the line, the earlier pieces of an order can join its last at no cost.
    """
    workload, problem = allowance.workload, allowance.workload.problem
    is_interrupted = problem.downtime or problem.maintenance or problem.pinned or problem.min_cleans
    is_fed_later = any(r.at_h > 0 and r.material in workload.plant.takers for r in problem.receipts)
    if (
        is_interrupted
        or is_fed_later
        or workload.plant.clean_every_h < inf
        or not allowance.in_full
    ):
        return False
    return all(_has_plain_orders(allowance, need) for need in workload.needs.values())


def _has_plain_orders(allowance: Allowance, need: Need) -> bool:
    ways = list(_makings(allowance, need))
    if len(ways) != 1:
        return not ways
    (making,), count = ways, len(need.orders)
    shares_nothing = count == 1 or not making.way.mode.fixed_h
    fits = all(making.least <= order.quantity <= making.most for order in need.orders)
    has_runs = count <= min(need.free_runs, allowance.workload.runs_left[making.way.task.name])
    return (
        fits
        and has_runs
        and shares_nothing
        and (count == 1 or not allowance.workload.plant.changeovers or _is_metric(allowance))
    )


def _is_metric(allowance: Allowance) -> bool:
    """Taking a piece out from between two others must not lengthen their changeover."""
    return allowance.spare_runs > 0 or not Allowance(allowance.workload, inf, True).has_bridges


def _makings(allowance: Allowance, need: Need) -> Iterator[Making]:
    for way in allowance.workload.makers.get(need.product, ()):
        output = way.task.yield_of(need.product)
        yield Making(
            way, output, way.smallest * output, largest_run(allowance.workload, way) * output
        )


def shortfall_of(
    model: Model, demands: Iterable[Demand], made: Iterable[tuple[str, Linear]]
) -> Expression:
    missing: dict[str, list[Linear]] = {demand.product: [demand.quantity] for demand in demands}
    for product, quantity in made:
        missing[product].append(quantity * -1.0)
    shorts = [model.variable() for _ in missing]
    for short, parts in zip(shorts, missing.values(), strict=True):
        model.add(short >= total(parts))
    return total(shorts)
