"""What one line makes between two cleans (thesis 5.1, 5.2, 5.5 and 5.17)."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

from batchline.planning.model.work import PeriodWork, StartedModel
from batchline.planning.ways import Catalogue, Way
from batchline.plant.model import NEEDS_CLEAN
from batchline.plant.plan import Run
from batchline.solver.linear import Expression, Linear, Variable, total
from batchline.solver.mip import Outcome


class LineLots:
    def __init__(
        self,
        model: StartedModel,
        catalogue: Catalogue,
        line: str,
        most: Mapping[Way, float],
        current: Iterable[Run] = (),
        kept: Collection[str] = (),
    ) -> None:
        """`most` limits each way's quantity. The `kept` tasks, which are current, must run."""
        self._model, self._catalogue, self.line = model, catalogue, line
        self._current = Counter(map(catalogue.way_of, current))
        self.quantity: dict[Way, Variable] = {}
        self.runs: dict[Way, Linear] = {}
        self.setups: dict[str, Linear] = {}
        """By task: 1 if it runs."""
        self.present: dict[str, Linear] = {}
        """By family: 1 if it runs."""
        self.changes: dict[str, Expression] = {}
        """By family of several tasks: how many run after its first."""
        by_family: defaultdict[str, dict[str, list[Way]]] = defaultdict(dict)
        for way in most:
            by_family[way.family].setdefault(way.task.name, []).append(way)
        for family, tasks in by_family.items():
            for task, ways in tasks.items():
                self._add_task(task, {way: most[way] for way in ways}, task in kept)
            self._add_family(family, tasks, any(task in kept for task in tasks))

    def add_to(
        self,
        work: PeriodWork,
        hours: Linear,
        cost: Linear,
        spans: Mapping[str, Variable] | None = None,
    ) -> Expression:
        """With these changeovers between its families. Returns the line's hours.

        `spans` counts the cleans inside a family, each of which replaces a changeover.
        """
        all_hours, costs = [hours], [cost]
        for family, changes in self.changes.items():
            step = self._catalogue.change(family, family, self.line)
            needed = changes - (spans or {}).get(family, 0.0)
            if step.hours == NEEDS_CLEAN:
                self._model.add(needed <= 0.0)
            else:
                all_hours.append(needed * step.hours)
                costs.append(needed * step.cost)
        work.add_changeovers(self.line, total(all_hours), total(costs))
        for task, setup in self.setups.items():
            work.add_setup(task, setup)
        for way, quantity in self.quantity.items():
            work.add_lot(way, self.runs[way], quantity)
            all_hours += (self.runs[way] * way.mode.fixed_h, quantity * way.mode.h_per_qty)
        return total(all_hours)

    def forbid_empty_runs(self) -> None:
        """Otherwise a run may be empty: it is dropped or filled later, and the model is smaller."""
        for way, quantity in self.quantity.items():
            self._model.add(quantity >= self.runs[way] * way.least)

    def families_chosen(self, outcome: Outcome) -> list[str]:
        return [family for family, present in self.present.items() if outcome.chosen(present)]

    def read(self, outcome: Outcome, order: Sequence[str]) -> list[Run]:
        by_family: defaultdict[str, list[Run]] = defaultdict(list)
        for way, quantity in self.quantity.items():
            if count := round(outcome.value(self.runs[way])):
                by_family[way.family] += [way.run(outcome.value(quantity) / count)] * count
        return [run for family in order for run in by_family[family]]

    def _add_task(self, task: str, most: Mapping[Way, float], kept: bool) -> None:
        model = self._model
        setup = self.setups[task] = (
            1.0 if kept else model.count(any(self._current[w] for w in most))
        )
        for way, limit in most.items():
            most_runs = way.runs_for(limit)
            if len(most) == 1 and most_runs == 1:
                runs = setup
            else:
                runs = model.count(min(self._current[way], most_runs), most_runs)
                model.add(runs <= setup * most_runs)
            quantity = model.variable(0.0, limit)
            if isinstance(runs, Expression):
                model.add(quantity <= runs * min(way.most, limit))
            if most_runs > 1:
                model.add(quantity <= setup * limit)
            if way.has_least_size:
                model.add(quantity >= runs * way.least)
            self.quantity[way], self.runs[way] = quantity, runs
        if any(self.runs[way] is not setup for way in most):
            model.add(total(self.runs[way] for way in most) >= setup)

    def _add_family(self, family: str, tasks: Mapping[str, list[Way]], kept: bool) -> None:
        setups = [self.setups[task] for task in tasks]
        if len(setups) == 1:
            self.present[family] = setups[0]
            return
        present: Linear = 1.0
        if not kept:
            present = self._model.count(
                any(self._current[w] for ways in tasks.values() for w in ways)
            )
            for setup in setups:
                self._model.add(present >= setup)
            self._model.add(present <= total(setups))
        self.present[family] = present
        self.changes[family] = total(setups) - present


def lots_by_line(
    model: StartedModel,
    catalogue: Catalogue,
    period: int,
    hours: float,
    ways: Iterable[Way],
    current: Sequence[Run] = (),
    kept: Collection[str] = (),
) -> dict[str, LineLots]:
    """The lots that these ways can make in so many hours of a period."""
    most: defaultdict[str, dict[Way, float]] = defaultdict(dict)
    for way in ways:
        limit = min(catalogue.most_in_period(way, period), way.most_in(hours))
        if limit >= way.least:
            most[way.line][way] = limit
    return {
        line: LineLots(model, catalogue, line, ways, current, kept) for line, ways in most.items()
    }
