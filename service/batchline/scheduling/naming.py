"""Gives a schedule's work its ids, so that what stays on a unit keeps its own."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from batchline.plant.activity import QUANTITY_TOLERANCE, Activity, Kind, in_time_order
from batchline.plant.schedule_problem import ScheduleProblem

_Pair = tuple[Activity, Activity]


def with_ids(problem: ScheduleProblem, activities: list[Activity]) -> Iterator[Activity]:
    """Fixed work keeps its id, and other work takes that of its match in the hint."""
    ids = {id(work): given.id for work in activities if (given := problem.fixed_as(work))}
    ids = {key: name for key, name in ids.items() if name}
    ids |= {id(work): "" for work in activities if work.kind is Kind.CHANGEOVER}
    taken = set(ids.values())
    for keeps_unit in (True, False):
        open_hint = [old for old in problem.hint if old.id and old.id not in taken]
        unnamed = [work for work in activities if id(work) not in ids]
        for old, new in _matches(open_hint, unnamed, keeps_unit):
            if old.id not in taken:
                ids[id(new)] = old.id
                taken.add(old.id)
    taken |= {old.id for old in problem.hint} | {stop.name for stop in problem.downtime}
    taken |= {order.id for order in problem.orders} | {each.id for each in problem.receipts}
    numbers: defaultdict[str, Iterator[int]] = defaultdict(lambda: count(1))
    for work in in_time_order(activities):
        if id(work) not in ids:
            stem = work.task or work.kind.value
            names = (f"{stem}-{number}" for number in numbers[stem])
            ids[id(work)] = next(name for name in names if name not in taken)
            taken.add(ids[id(work)])
        yield replace(work, id=ids[id(work)])


def _matches(
    earlier: Sequence[Activity], later: Sequence[Activity], keeps_unit: bool
) -> Iterator[_Pair]:
    """A clean never passes its id to one of another line."""
    alike = defaultdict[object, tuple[list[Activity], list[Activity]]](lambda: ([], []))
    for side, works in enumerate((earlier, later)):
        for work in in_time_order(works):
            alike[work.kind, work.task, work.line, work.unit * keeps_unit][side].append(work)
    for olds, news in alike.values():
        if len(olds) <= len(news):
            yield from _nearest_in_order(olds, news)
        else:
            yield from ((old, new) for new, old in _nearest_in_order(news, olds))


def _nearest_in_order(few: Sequence[Activity], many: Sequence[Activity]) -> Iterator[_Pair]:
    """Pairs each of the few with one of the many, in their order and with the least difference."""
    spare = len(many) - len(few)
    starts_h, sizes = np.array([(work.start_h, work.quantity) for work in many]).reshape(-1, 2).T
    totals, least = [], np.zeros(spare + 1)
    for place, work in enumerate(few):
        choices = slice(place, place + spare + 1)
        resized = np.abs(sizes[choices] - work.quantity) > QUANTITY_TOLERANCE
        totals.append(least + np.abs(starts_h[choices] - work.start_h) + work.duration_h * resized)
        least = np.minimum.accumulate(totals[-1])
    for place in reversed(range(len(few))):
        spare = int(totals[place][: spare + 1].argmin())
        yield few[place], many[place + spare]
