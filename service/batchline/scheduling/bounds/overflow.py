"""Finds a tank that is filled faster than the plant can empty it, which no horizon mends."""

from collections import defaultdict
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H
from batchline.plant.model import Storage
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.scheduling.prepare.ways import largest_batch, smallest_batch
from batchline.scheduling.prepare.workload import workload_of
from batchline.verifier.levels import levels
from batchline.verifier.remainders import fixed_ledger_of


def unavoidable_overflow(problem: ScheduleProblem) -> str | None:
    """Says which tank overflows even if its takers and orders draw all that they can."""
    ledger = fixed_ledger_of(problem)
    for name, material in problem.plant.material.items():
        room, orders = material.room, problem.orders_for.get(name, ())
        if room == inf:
            continue
        changes = [(move.time_h, move.quantity) for move in ledger.transfers[name]]
        changes += [(order.due_h, -order.quantity) for order in orders if order.due_h < inf]
        for time_h, level in levels(changes):
            excess = level - room - ledger.tolerance(name)
            if excess > 0 and excess > (drawn := _most_drawn(problem, name, time_h)):
                if material.storage is Storage.ZERO_WAIT:
                    return (
                        f"receipts and fixed runs break the zero_wait rule ({name}): they bring "
                        f"{level:g} when new runs can have taken at most {drawn:g}"
                    )
                return (
                    f"stock, receipts and fixed runs bring {name} to {level:g} when it has room "
                    f"for {room:g} and new runs can have taken at most {drawn:g}; "
                    "give it more room, or bring in less or later"
                )
    return None


def _most_drawn(problem: ScheduleProblem, material: str, by_h: float) -> float:
    """Each line starts its largest lot as often as its shortest run allows."""
    lots: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
    for task in problem.plant.takers.get(material, ()):
        fraction = sum(flow.fraction for flow in task.inputs if flow.material == material)
        for mode in task.modes:
            windows = workload_of(problem).windows(mode.unit)
            is_open = bool(windows) and windows[0][0] <= by_h + 2 * TIME_TOLERANCE_H
            if is_open and (largest := largest_batch(problem, task, mode)) > 0:
                shortest_h = mode.duration_h(smallest_batch(problem, task, mode))
                lots[problem.plant.line_of[mode.unit]].append((fraction * largest, shortest_h))
    drawn = 0.0
    for options in lots.values():
        # Each start may come early by the verifier's tolerance.
        gap_h = min(hours for _, hours in options) - TIME_TOLERANCE_H
        starts = (by_h + TIME_TOLERANCE_H) // gap_h + 1 if gap_h > 0 else inf
        drawn += starts * max(lot for lot, _ in options)
    return drawn
