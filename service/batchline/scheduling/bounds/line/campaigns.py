"""New runs that go one after another: a whole family, or one run of a task with no family."""

from collections import defaultdict
from collections.abc import Iterable
from math import inf

from batchline.scheduling.bounds.line.line import Step


def campaigns_of(lots: Iterable[Step]) -> list[list[Step]]:
    grouped: defaultdict[object, list[Step]] = defaultdict(list)
    for lot in sorted(lots, key=lambda lot: (lot.task, lot.demand.due_h if lot.demand else inf)):
        grouped[lot.family if lot.together else lot].append(lot)
    return list(grouped.values())
