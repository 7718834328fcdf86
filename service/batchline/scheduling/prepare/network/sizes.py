"""How large a batch can be, and how large it is worth being."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf

from batchline.plant.features import Feature
from batchline.plant.model import Mode, Storage, Task
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.scheduling.prepare.network.jobs import EPSILON
from batchline.scheduling.prepare.workload import workload_of


def open_orders(problem: ScheduleProblem, material: str) -> Iterator[float]:
    """What each order still needs once the opening stock is shared out."""
    spare = problem.opening_stock(material) - problem.stock_floor(material)
    for order in problem.orders_for.get(material, ()):
        if order.quantity > spare + EPSILON:
            yield order.quantity - spare
        spare = max(0.0, spare - order.quantity)


class Totals:
    """Bounds on a batch, and on all the runs of a task together, that follow from the recipes."""

    def __init__(self, problem: ScheduleProblem, horizon_h: float) -> None:
        self._problem = problem
        self._plant = problem.plant
        self._horizon_h = horizon_h
        self._way = workload_of(problem).way
        self._has_steps = Feature.STEPS in workload_of(problem).features
        self._possible: dict[str, float] = {}
        self._at_once: dict[tuple[str, str], float] = {}
        self._useful: dict[str, float] = {}

    def possible(self, task: Task) -> float:
        """What its units have time for and its inputs can supply."""
        if task.name not in self._possible:
            # A recycle that leads back here sees the bound that time alone gives.
            self._possible[task.name] = by_time = sum(self._by_time(task, m) for m in task.modes)
            by_input = (self._supply(flow.material) / flow.fraction for flow in task.inputs)
            self._possible[task.name] = min([by_time, *by_input])
        return self._possible[task.name]

    def at_once(self, task: Task, mode: Mode) -> float:
        """The largest batch that limited storage, and the runs that meet it there, can serve."""
        if (task.name, mode.unit) not in self._at_once:
            self._at_once[task.name, mode.unit] = largest = self._way[task.name, mode.unit].largest
            inputs = (self._most_available(f.material) / f.fraction for f in task.inputs)
            outputs = (self._most_room(f.material) / f.fraction for f in task.outputs)
            self._at_once[task.name, mode.unit] = min([largest, *inputs, *outputs])
        return self._at_once[task.name, mode.unit]

    def room(self, material: str) -> float:
        """Unlimited for a tank that could hold all there can ever be."""
        room = self._plant.material[material].room
        if 0 < room < inf and self._supply(material) + self._problem.stock_floor(material) <= room:
            return inf
        return room

    def _most_available(self, name: str) -> float:
        material, problem = self._plant.material[name], self._problem
        if material.is_freely_stored:
            return inf
        lots: defaultdict[str, float] = defaultdict(float)
        given = sum(r.quantity for r in problem.receipts if r.material == name)
        for task in self._plant.makers.get(name, ()):
            given += task.yield_of(name) * self._fixed_quantity(task)
            for mode in task.modes:
                lots[mode.unit] = max(
                    lots[mode.unit], task.yield_of(name) * self.at_once(task, mode)
                )
        in_unit = material.storage is Storage.IN_UNIT
        return (
            sum(lots.values()) + given + (problem.opening_stock(name) if in_unit else material.room)
        )

    def _most_room(self, name: str) -> float:
        room = self._plant.material[name].room
        if room == inf:
            return inf
        draws: defaultdict[str, float] = defaultdict(float)
        for task in self._plant.takers.get(name, ()):
            fraction = sum(flow.fraction for flow in task.inputs if flow.material == name)
            for mode in task.modes:
                draws[mode.unit] = max(draws[mode.unit], fraction * self.at_once(task, mode))
        ordered = sum(order.quantity for order in self._problem.orders_for.get(name, ()))
        return room + sum(draws.values()) + ordered

    def useful(self, task: Task) -> float:
        """Under `makespan`, more than this serves no order and can be left out."""
        if task.name not in self._useful:
            self._useful[task.name] = inf
            if self._may_shrink(task):
                needs = (self._need(flow.material) / flow.fraction for flow in task.outputs)
                self._useful[task.name] = max(needs, default=0.0)
        return self._useful[task.name]

    def _may_shrink(self, task: Task) -> bool:
        """A smaller batch leaves inputs in stock, and may end sooner."""
        shortens = any(mode.h_per_qty for mode in task.modes)
        flows = (*task.inputs, *(task.outputs if shortens else ()))
        return (
            self._problem.objective.makes_to_order
            and not (self._problem.perishables or self._problem.served_by_lot or self._has_steps)
            and not (shortens and self._plant.couplings)
            and all(self._plant.material[flow.material].is_freely_stored for flow in flows)
        )

    def _need(self, material: str) -> float:
        need = sum(open_orders(self._problem, material))
        for task in self._plant.takers.get(material, ()):
            floors = [(self._way[task.name, mode.unit].smallest, mode) for mode in task.modes]
            forced = sum(size * self._most_runs(task, mode) for size, mode in floors if size)
            taken = self.useful(task) + forced + self._fixed_quantity(task)
            need += taken * sum(f.fraction for f in task.inputs if f.material == material)
        return need

    def _supply(self, material: str) -> float:
        problem = self._problem
        received = sum(r.quantity for r in problem.receipts if r.material == material)
        made = sum(
            task.yield_of(material) * (self.possible(task) + self._fixed_quantity(task))
            for task in self._plant.makers.get(material, ())
        )
        return problem.opening_stock(material) - problem.stock_floor(material) + received + made

    def _fixed_quantity(self, task: Task) -> float:
        return sum(work.quantity for work in self._problem.fixed if work.task == task.name)

    def _by_time(self, task: Task, mode: Mode) -> float:
        largest, runs = self._way[task.name, mode.unit].largest, self._most_runs(task, mode)
        if largest <= 0 or runs < 1:
            return 0.0
        return min(largest * runs, self._horizon_h / mode.h_per_qty if mode.h_per_qty else inf)

    def _most_runs(self, task: Task, mode: Mode) -> float:
        shortest_h = mode.duration_h(self._way[task.name, mode.unit].smallest)
        by_time = self._horizon_h / shortest_h + EPSILON if shortest_h else inf
        return min(by_time, self._plant.most_runs(task) or inf)
