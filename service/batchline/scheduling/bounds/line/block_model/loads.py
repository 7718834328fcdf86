"""The hours of work in each family, as expressions in the choice of ways and quantities."""

from collections import defaultdict
from dataclasses import dataclass, field
from math import inf

from batchline.scheduling.bounds.line.demands import Demand, Making, shortfall_of
from batchline.scheduling.bounds.line.line import NO_FAMILY, Line, Step
from batchline.scheduling.bounds.line.line_start import LineStart, shortest_h
from batchline.solver.linear import Expression, Linear, total
from batchline.solver.mip import Model


@dataclass
class Load:
    """One family's work."""

    steps: list[Step] = field(default_factory=list)
    hours: list[Linear] = field(default_factory=list)
    runs: list[Linear] = field(default_factory=list)
    task_used: dict[str, Linear] = field(default_factory=dict)
    most_runs: int = 0
    shortest_run_h: float = inf
    most_h: float = 0.0

    @property
    def together(self) -> bool:
        return all(step.together for step in self.steps)


class Loads:
    def __init__(self, model: Model, line: Line, line_start: LineStart, in_full: bool) -> None:
        self._model, self._line, self._in_full = model, line, in_full
        self.families: defaultdict[int, Load] = defaultdict(Load)
        self.made: dict[Step, Linear] = {}
        """For one step of each demand and way, the quantity made that way."""
        for pin in line.pins[line_start.pins :]:
            if pin.family != NO_FAMILY:
                self._add(pin, runs=1.0, hours=pin.hours, most_runs=1, most_h=pin.hours)
        for demand, lot in {lot.demand: lot for lot in line.lots if lot.demand}.items():
            steps = [s for s in lot.choices if not (s.together and s.family in line_start.closed)]
            self._meet(demand, {step.way: step for step in steps if step.way})
        self.shortfall = total([line.beyond_reach])
        if not in_full:
            made = ((step.product, quantity) for step, quantity in self.made.items())
            self.shortfall += shortfall_of(model, line.demands, made)
        for index, supply in enumerate(line.supplies):
            model.add(_taken(self.made, index) <= supply.totals[-1])
            if not in_full and line.problem.horizon_h < inf:
                self._fit_after_receipts(index)

    def _fit_after_receipts(self, index: int) -> None:
        """What is made from a receipt is made between its arrival and the horizon."""
        model, supply = self._model, self._line.supplies[index]
        takers = [step for step in self.made if index in dict(step.takes)]
        for arrival_h, had in zip(supply.times_h[1:], supply.totals, strict=False):
            late: dict[Step, Linear] = {step: model.variable() for step in takers}
            for step, quantity in late.items():
                model.add(total([quantity]) <= self.made[step])
            model.add(_taken(self.made, index) - _taken(late, index) <= had)
            hours = total(late[step] * step.way.h_per_unit for step in takers if step.way)
            model.add(hours <= max(0.0, self._line.problem.horizon_h - arrival_h))

    def _meet(self, demand: Demand, steps: dict[Making, Step]) -> None:
        model = self._model
        all_runs: list[Linear] = []
        for way, step in steps.items():
            least, most = demand.sizes(way)
            runs: Linear
            made: Linear
            is_forced = self._in_full and len(steps) == 1
            if is_forced and demand.fewest_runs == demand.most_runs:
                runs = float(demand.most_runs)
                made = max(way.least * runs, min(demand.quantity, way.most * runs))
            elif (
                is_forced
                and not way.way.mode.fixed_h
                and way.least * demand.fewest_runs <= demand.quantity
            ):
                # More runs cost nothing, and allow more visits.
                runs, made = float(demand.most_runs), demand.quantity
            else:
                runs, made = model.variable(0, demand.most_runs, integer=True), model.variable()
                model.add(made <= runs * most)
                model.add(made >= runs * (least if self._in_full else way.least))
            all_runs.append(runs)
            self.made[step] = made
            hours = runs * way.way.mode.fixed_h + made * way.h_per_unit
            most_h = demand.most_runs * way.way.mode.fixed_h + way.h_per_unit * max(
                demand.quantity, way.least * demand.most_runs
            )
            self._add(step, runs, hours, demand.most_runs, most_h)
        model.add(total(all_runs) <= demand.most_runs)
        if self._in_full:
            made = total(self.made[step] for step in steps.values())
            model.add(made >= demand.quantity * (1 - 1e-7))

    def _add(self, step: Step, runs: Linear, hours: Linear, most_runs: int, most_h: float) -> None:
        load = self.families[step.family]
        load.steps.append(step)
        load.hours.append(hours)
        load.runs.append(runs)
        load.most_runs += most_runs
        load.most_h += most_h
        load.shortest_run_h = min(load.shortest_run_h, shortest_h(step, self._in_full))
        if isinstance(runs, float):
            load.task_used[step.task] = 1.0
            return
        if step.task not in load.task_used:
            load.task_used[step.task] = self._model.binary()
        self._model.add(total([runs]) <= load.task_used[step.task] * most_runs)


def _taken(made: dict[Step, Linear], supply: int) -> Expression:
    return total(quantity * dict(step.takes).get(supply, 0.0) for step, quantity in made.items())
