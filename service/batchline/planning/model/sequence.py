"""Puts the families of one line and block in an order with little changeover."""

from collections.abc import Iterable, Sequence
from itertools import groupby

from batchline.planning.ways import Catalogue, Step
from batchline.plant.model import Plant
from batchline.plant.plan import Block, Run

BARRED_H = 1e7
"""Stands for a changeover that needs a clean, so that sums stay comparable."""
_LONGEST_MOVE = 4


def step_h(plant: Plant, line: str, before: str | None, after: str | None) -> float:
    """None is the start or the end of the block."""
    if before is None or after is None:
        return 0.0
    return min(plant.family_changeover_h(before, after, line), BARRED_H)


def best_insertion(
    plant: Plant, line: str, order: Sequence[str], head: str, tail: str, places: range | None = None
) -> tuple[float, int]:
    """The hours added by a stretch of families from `head` to `tail`, and where it goes."""
    padded = [None, *order, None]
    return min(
        (
            step_h(plant, line, padded[place], head)
            + step_h(plant, line, tail, padded[place + 1])
            - step_h(plant, line, padded[place], padded[place + 1]),
            place,
        )
        for place in (range(len(order) + 1) if places is None else places)
    )


def with_inserted(
    plant: Plant, line: str, order: Sequence[str], families: Iterable[str]
) -> list[str]:
    longer = list(order)
    for family in families:
        longer.insert(best_insertion(plant, line, longer, family, family)[1], family)
    return longer


def improved(
    plant: Plant, line: str, order: Sequence[str], keep_first: bool = False, keep_last: bool = False
) -> list[str]:
    """Move short stretches until none saves time."""
    best = list(order)
    while (moved := _better_move(plant, line, best, int(keep_first), int(keep_last))) is not None:
        best = moved
    return best


def _better_move(
    plant: Plant, line: str, order: list[str], front: int, back: int
) -> list[str] | None:
    for start in range(front, len(order) - back):
        for end in range(start + 1, min(start + _LONGEST_MOVE, len(order) - back) + 1):
            rest, head, tail = order[:start] + order[end:], order[start], order[end - 1]
            now_h, _ = best_insertion(plant, line, rest, head, tail, range(start, start + 1))
            if now_h <= 0:
                continue
            places = range(front, len(rest) + 1 - back)
            moved_h, place = best_insertion(plant, line, rest, head, tail, places)
            if moved_h < now_h - 1e-6:
                return rest[:place] + order[start:end] + rest[place:]
    return None


def family_order(plant: Plant, runs: Iterable[Run]) -> list[str]:
    return [family for family, _ in groupby(plant.task[run.task].family for run in runs)]


def runs_by_line(plant: Plant, block: Block) -> dict[str, list[Run]]:
    lines: dict[str, list[Run]] = {}
    for run in block:
        lines.setdefault(plant.line_of[run.unit], []).append(run)
    return lines


def changeovers_of(catalogue: Catalogue, runs: Iterable[Run], last_task: str = "") -> Step:
    """Between the runs of one line, and from the task that it ran before them."""
    plant, hours, cost = catalogue.plant, 0.0, 0.0
    for run in runs:
        if last_task and last_task != run.task:
            families = plant.task[last_task].family, plant.task[run.task].family
            step = catalogue.change(*families, plant.line_of[run.unit])
            hours, cost = hours + min(step.hours, BARRED_H), cost + min(step.cost, BARRED_H)
        last_task = run.task
    return Step(hours, cost)
