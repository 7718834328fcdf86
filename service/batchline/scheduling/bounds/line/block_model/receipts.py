"""A bound from the work that cannot begin until a receipt has come."""

from collections import Counter
from collections.abc import Iterator
from math import ceil

from batchline.scheduling.bounds.line.demands import Demand
from batchline.scheduling.bounds.line.line import Line, Step
from batchline.solver.budget import Budget
from batchline.solver.linear import Linear, total
from batchline.solver.mip import Backend, Model

_LEAST_TAIL_H = 1e-3


def receipt_bounds_h(line: Line, budget: Budget) -> Iterator[float]:
    """For each receipt, latest first, a makespan that no schedule in full can beat."""
    arrivals_h = {time_h for supply in line.supplies for time_h in supply.times_h[1:]}
    pauses_h = _least_pauses_h(line) if arrivals_h else {}
    for arrival_h in sorted(arrivals_h, reverse=True):
        if budget.spent:
            return
        longest_h = max(pauses_h.values(), default=0.0)
        work_h = _least_tail_h(line, pauses_h, arrival_h, budget) - longest_h
        if work_h > _LEAST_TAIL_H:
            if work_h > line.every_h:
                cleans = ceil((work_h - line.every_h) / (line.every_h + longest_h) - 1e-6)
                work_h += cleans * (line.clean_h - longest_h)
            yield arrival_h + work_h


def _least_tail_h(
    line: Line, pauses_h: dict[Demand, float], arrival_h: float, budget: Budget
) -> float:
    """The runs, each with a pause, that the stock before this moment does not cover."""
    model = Model()
    stock = [supply.totals[supply.step_at(arrival_h - 1e-5)] for supply in line.supplies]
    hours: list[Linear] = []
    taken: list[list[Linear]] = [[] for _ in stock]
    for demand, pause_h in pauses_h.items():
        needs = [
            min(w.takes(s.material) for w in demand.ways) * demand.quantity for s in line.supplies
        ]
        waits = any(need > had + 1e-6 for need, had in zip(needs, stock, strict=True))
        early = model.variable(0.0, 0.0 if waits and demand.most_runs == 1 else 1.0)
        hours.append((1 - early) * (pause_h + min(w.hours(demand.quantity) for w in demand.ways)))
        for index, need in enumerate(needs):
            taken[index].append(early * need)
    for index, had in enumerate(stock):
        model.add(total(taken[index]) <= had + 1e-6)
    model.minimise(total(hours))
    outcome = model.solve(budget.remaining, backend=Backend.GLOP)
    return outcome.objective if outcome.optimal else 0.0


def _least_pauses_h(line: Line) -> dict[Demand, float]:
    """For each demand that takes scarce material, the shortest pause before its run."""
    steps = [
        *line.pins,
        *(
            step
            for lot in line.lots
            for step in lot.choices
            for _ in range(min(2, lot.demand.most_runs if lot.demand else 1))
        ),
    ]
    runs = [step for step in steps if step.task]
    of_task, of_family = Counter(s.task for s in runs), Counter(s.family for s in runs)

    def pause_h(step: Step) -> float:
        others = (f for f, count in of_family.items() if count > (f == step.family))
        pauses_h = (line.family_changeover_h[family][step.family] for family in others)
        least_h = min([line.clean_h, line.longest_changeover_h, *pauses_h])
        return 0.0 if of_task[step.task] > 1 else least_h

    return {
        lot.demand: min(map(pause_h, lot.choices)) for lot in line.lots if lot.demand and lot.takes
    }
