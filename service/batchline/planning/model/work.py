"""What the model of one period's blocks gives to the model of the whole plan."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property

from batchline.planning.ways import Catalogue, Limit, Way
from batchline.plant.plan import PeriodPlan
from batchline.solver.linear import Expression, Linear, Variable, total
from batchline.solver.mip import Model, Outcome


class StartedModel(Model):
    """A model that knows its counts' values in the plan that it sets out to improve."""

    def __init__(self, whole_counts: bool = True) -> None:
        super().__init__()
        self.start: dict[Variable, float] = {}
        self._whole_counts = whole_counts

    def count(self, start: float = 0.0, most: float = 1.0) -> Variable:
        variable = self.variable(0.0, most, integer=self._whole_counts)
        self.start[variable] = float(start)
        return variable

    def has_moved(self, outcome: Outcome) -> bool:
        return any(abs(outcome.value(count) - start) > 0.5 for count, start in self.start.items())


class PeriodWork:
    """Filled in by a model of the period's blocks."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._lots: list[tuple[Way, Linear, Linear]] = []
        self._setups: defaultdict[str, list[Linear]] = defaultdict(list)
        self._pauses_h: defaultdict[str, list[Linear]] = defaultdict(list)
        self._costs: list[Linear] = []
        self.used_h: Linear = 0.0
        self.read: Callable[[Outcome], PeriodPlan] = lambda _: PeriodPlan()

    def add_lot(self, way: Way, runs: Linear, quantity: Linear) -> None:
        self._lots.append((way, runs, quantity))
        if way.mode.run_cost:
            self._costs.append(runs * way.mode.run_cost)

    def add_setup(self, task: str, setup: Linear) -> None:
        """At least 1 in all, if the task runs."""
        self._setups[task].append(setup)

    def add_changeovers(self, line: str, hours: Linear, cost: Linear) -> None:
        self._pauses_h[line].append(hours)
        self._costs.append(cost)

    def add_cleans(self, count: Linear) -> Linear:
        """Returns their hours."""
        problem = self._catalogue.problem
        self._costs.append(count * (problem.clean_h * problem.changeover_cost_per_h))
        return count * problem.clean_h

    def hold_to_max_runs(self, model: Model) -> None:
        plant, counts = self._catalogue.plant, defaultdict[str, list[Linear]](list)
        for way, runs, _ in self._lots:
            counts[way.task.name].append(runs)
        for task, parts in counts.items():
            if (max_runs := plant.most_runs(plant.task[task])) is not None:
                model.add(total(parts) <= max_runs)

    @cached_property
    def quantities(self) -> Mapping[str, Expression]:
        """By task."""
        parts = defaultdict[str, list[Linear]](list)
        for way, _, quantity in self._lots:
            parts[way.task.name].append(quantity)
        return {task: total(own) for task, own in parts.items()}

    def setups(self, tasks: Iterable[str]) -> Expression:
        return total(setup for task in tasks for setup in self._setups.get(task, ()))

    @property
    def cost(self) -> Expression:
        """Of its runs, changeovers and cleans."""
        return total(self._costs)

    def load_on(self, limit: Limit) -> Expression:
        parts = list(self._pauses_h[limit.name]) if limit.is_line else []
        for way, runs, quantity in self._lots:
            per_run, per_qty = limit.uses.get((way.task.name, way.mode.unit), (0.0, 0.0))
            if limit.is_line and way.line == limit.name:
                per_run, per_qty = per_run + way.mode.fixed_h, per_qty + way.mode.h_per_qty
            if per_run or per_qty:
                parts += (runs * per_run, quantity * per_qty)
        return total(parts)
