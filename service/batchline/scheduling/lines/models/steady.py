"""Looks, with the exact model, for a schedule that is as good and nearer the hint."""

from math import inf

from batchline.plant.activity import Kind
from batchline.scheduling.lines.models.assignment import Assignment
from batchline.scheduling.lines.models.goal import Aim, Goal
from batchline.scheduling.lines.models.production import every_place
from batchline.scheduling.lines.models.sizes import (
    assignment_is_small,
    slot_counts,
    timing_is_small,
)
from batchline.scheduling.lines.models.timing import Timing
from batchline.scheduling.lines.offers import Offers
from batchline.scheduling.lines.shop import Shop
from batchline.scheduling.search import Search
from batchline.solver.budget import Budget

_ROUNDING = 1e-6


def steady(shop: Shop, search: Search, offers: Offers, budget: Budget) -> None:
    """Tries the best schedule's number of cleans, and the hint's."""
    if search.best is None:
        return
    counts = [
        sum(work.kind is Kind.CLEAN and not work.started and work.end_h > 0 for work in schedule)
        for schedule in (search.best.activities, shop.problem.hint)
    ]
    for cleans in dict.fromkeys(counts):
        if not assignment_is_small(shop, cleans + 1):
            continue
        places = every_place(shop, cleans + 1)
        slots = slot_counts(shop, cleans, places)
        if cleans < shop.least_cleans or budget.spent or not timing_is_small(slots, places):
            continue
        best = search.best
        cost = Aim.OBJECTIVE.of(shop, best) + shop.problem.stability_weight * best.movement_h
        lateness_h = best.lateness_h if shop.dues else inf
        goal = Goal(Aim.STABILITY, best.shortfall, lateness_h, cost + _ROUNDING)
        assignment = Assignment(shop, goal, cleans, places)
        timing = Timing(assignment, slots)
        outcome = assignment.solve(budget.remaining, search.options.seed)
        if outcome.values:
            offers.offer(timing.draft(outcome))
