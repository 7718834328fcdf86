"""The best schedule of a tiny line, by trying every sequence with every choice of cleans.

It shares no code with the formulations. Each product has one task, one unit and one order.
"""

from itertools import groupby, permutations, product
from math import inf


def best_by_enumeration(problem):
    """(lateness, makespan) of the best schedule that makes every order, or None."""
    plant = problem.plant
    work = [(plant.makers[order.material][0], order) for order in problem.orders]
    results = (
        _earliest(problem, sequence, cleans)
        for sequence in permutations(work)
        if _families_stay_together(task for task, _ in sequence)
        for cleans in product((False, True), repeat=len(work))
    )
    return min(filter(None, results), default=None)


def _families_stay_together(tasks):
    stretches = [family for family, _ in groupby(task.declared_family for task in tasks) if family]
    return len(stretches) == len(set(stretches))


def _earliest(problem, sequence, cleans):
    """Start everything early, and put a clean off only while its block runs over the interval."""
    every_h, clean_from_h = problem.plant.clean_every_h, {}
    while (ends := _ends(problem, sequence, cleans, clean_from_h)) is not None:
        over = [
            (end_h, block) for end_h, block, since_h in ends if end_h > since_h + every_h + 1e-9
        ]
        if not over:
            late = (end[0] - order.due_h for end, (_, order) in zip(ends, sequence, strict=True))
            return round(sum(max(0.0, hours) for hours in late), 6), round(ends[-1][0], 6)
        end_h, block = over[0]
        if block is None:
            return None
        clean_from_h[block] = end_h - every_h - problem.plant.cleaning.duration_h
    return None


def _ends(problem, sequence, cleans, clean_from_h):
    """For each run: its end, the place of the clean before its block, and that clean's end."""
    plant, opening = problem.plant, problem.opening
    last = opening.last_runs[0] if opening.last_runs else None
    family, now_h = (last.family, last.end_h) if last else (None, 0.0)
    block, since_h, families = None, opening.last_clean_end_h, set(opening.block_families)
    taken, busy_h, ends = 0.0, 0.0, []
    for place, ((task, order), cleaned) in enumerate(zip(sequence, cleans, strict=True)):
        if cleaned:
            hours = plant.cleaning.duration_h
            now_h = _clear(problem, max(0.0, now_h, clean_from_h.get(place, 0.0)), hours) + hours
            block, since_h, families, busy_h = place, now_h, set(), 0.0
        elif family:
            pause_h = plant.family_changeover_h(family, task.family)
            now_h, busy_h = now_h + pause_h, busy_h + pause_h * bool(place)
        families.add(family := task.family)
        hours = task.modes[0].duration_h(order.quantity)
        busy_h += hours
        if (
            now_h == inf
            or busy_h > plant.clean_every_h + 1e-9
            or not plant.may_share_block(families)
        ):
            return None
        if task.inputs:
            taken += task.inputs[0].fraction * order.quantity
            now_h = max(now_h, _arrival_h(problem, taken))
        now_h = _clear(problem, max(0.0, now_h), hours, task.modes[0].unit) + hours
        ends.append((now_h, block, since_h))
    return ends


def _arrival_h(problem, taken):
    stock, at_h = problem.plant.material["raw"].initial, 0.0
    for receipt in sorted(problem.receipts, key=lambda receipt: receipt.at_h):
        if stock < taken - 1e-9:
            stock, at_h = stock + receipt.quantity, receipt.at_h
    return at_h


def _clear(problem, start_h, hours, unit=""):
    for stop in sorted(problem.downtime, key=lambda stop: stop.start_h):
        if (
            stop.unit in ("", unit)
            and start_h < stop.end_h
            and start_h + hours > stop.start_h + 1e-9
        ):
            start_h = stop.end_h
    return start_h
