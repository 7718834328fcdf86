"""How good a draft is, as the verifier would find, but several times faster."""

from math import inf
from typing import NamedTuple

from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H
from batchline.scheduling.lines.draft import Draft, serving
from batchline.scheduling.lines.options import EPSILON
from batchline.scheduling.lines.shop import Shop
from batchline.verify.appraisal import movement_h


class Score(NamedTuple):
    """Less is better."""

    shortfall: float
    lateness_h: float
    cost: float
    movement_h: float
    spread_h: float
    """The lines' mean end, which rewards a move that does not yet shorten the schedule."""


def score(shop: Shop, draft: Draft) -> Score:
    problem, made = shop.problem, draft.by_product()
    if not _is_complete(shop, draft):
        return Score(inf, inf, inf, inf, inf)
    shortfall = lateness_h = 0.0
    for product, need in shop.needs.items():
        for _, amount, run in made.get(product, ()):
            need -= 0.0 if run.lot.fixed else amount
        shortfall += need if need > QUANTITY_TOLERANCE else 0.0
    for product, dues in shop.dues.items():
        for due, runs in serving(dues, made.get(product, ())):
            late_h = (runs[-1].end_h if runs else 0.0) - due.due_h
            lateness_h += late_h if late_h > TIME_TOLERANCE_H else 0.0
    ends = {run.option.line: run.end_h for run in draft.runs}
    if shop.by_makespan:
        cost = max(ends.values(), default=0.0)
    else:
        cost = -sum(run.option.value * run.quantity for run in draft.runs)
    moved_h = movement_h(shop.open_hint, draft.activities(shop)) if shop.open_hint else 0.0
    figures = (shortfall, lateness_h, cost + problem.stability_weight * moved_h, moved_h)
    return Score._make(
        [round(x, 5) for x in (*figures, sum(ends.values()) / len(shop.plant.lines))]
    )


def _is_complete(shop: Shop, draft: Draft) -> bool:
    """Checks the rules that a board cannot, as they depend on what comes later."""
    new = [run for run in draft.runs if not run.lot.started]
    if new and len(draft.clean_starts) < shop.least_cleans:
        return False
    for run in new if shop.during else ():
        for partner in shop.during.get(run.option.family, ()):
            span = [other for other in draft.runs if other.option.family == partner]
            if not any(other.start_h <= run.start_h + EPSILON for other in span):
                return False
            if not any(other.end_h >= run.end_h - EPSILON for other in span):
                return False
    return True
