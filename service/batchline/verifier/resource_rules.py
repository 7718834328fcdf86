"""Rules on stock, storage and utilities."""

from collections.abc import Iterator

from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H, Activity
from batchline.plant.model import Storage
from batchline.verifier.ledger import Ledger
from batchline.verifier.levels import levels
from batchline.verifier.timeline import Timeline
from batchline.verifier.violation import Violation


def stock_and_storage(timeline: Timeline) -> Iterator[Violation]:
    for name in timeline.plant.material:
        yield from _stock_limits(timeline.ledger, name)


def _stock_limits(ledger: Ledger, name: str) -> Iterator[Violation]:
    material, tolerance = ledger.problem.plant.material[name], ledger.tolerance(name)
    floor = ledger.problem.stock_floor(name)
    zero_wait = material.storage is Storage.ZERO_WAIT
    for time_h, level in ledger.stock_levels(name):
        if level < floor - tolerance:
            rule, message = "stock", f"{name} falls to {level:g}, below {floor:g},"
        elif zero_wait and level > tolerance:
            rule, message = "zero_wait", f"{level:g} of {name} is not taken"
        elif level > material.max_stock + tolerance:
            rule, message = "stock", f"{name} rises to {level:g}, above {material.max_stock:g},"
        else:
            continue
        runs = tuple(move.run for move in ledger.transfers_at(name, time_h) if move.run)
        cause = f" with {runs[0]}" if runs else ""
        yield Violation(rule, f"{message} at {time_h:g} h{cause}", runs, name, time_h)
        return


def utility_draws(timeline: Timeline, utility: str) -> Iterator[tuple[Activity, float]]:
    plant = timeline.plant
    for run in timeline.runs:
        for use in plant.task[run.task].utility_uses:
            if use.utility == utility:
                yield run, use.draw(run.quantity)
    steps = timeline.transitions if plant.has_crewed_changeovers else ()
    cleans = (clean for clean in timeline.cleans if clean.line in plant.cleanings)
    crewed = (
        *((step.row, step.crew) for step in steps if step.row),
        *((clean, plant.cleanings[clean.line].crew) for clean in cleans),
        *timeline.problem.changeovers_begun.values(),
    )
    yield from ((work, 1.0) for work, crew in crewed if utility in crew)


def utility_levels(timeline: Timeline, utility: str) -> list[tuple[float, float]]:
    """(time, draw) after each instant at which the draw changes."""
    draws = utility_draws(timeline, utility)
    return levels(c for work, draw in draws for c in ((work.start_h, draw), (work.end_h, -draw)))


def utility_capacity(timeline: Timeline) -> Iterator[Violation]:
    for utility in timeline.plant.utilities:
        limit = utility.capacity * (1 + 1e-7) + 10 * QUANTITY_TOLERANCE
        for time_h, draw in utility_levels(timeline, utility.name):
            if draw <= limit:
                continue
            drawing = tuple(
                work
                for work, _ in utility_draws(timeline, utility.name)
                if work.start_h <= time_h + TIME_TOLERANCE_H < work.end_h
            )
            message = f"{', '.join(map(str, drawing))} draw {draw:g} of {utility.name}"
            message += f", which has {utility.capacity:g}"
            yield Violation("utility", message, drawing, at_h=time_h)
