"""Solves a small plan to a proven optimum, with every block, group and order open."""

from collections.abc import Callable, Sequence
from math import floor, inf

from batchline.planning.best import PlanSearch
from batchline.planning.bounds.relaxations import affordable_blocks
from batchline.planning.model.links import Changes, bridged_changeovers
from batchline.planning.model.plan import ANY_SHORTFALL, PlanModel
from batchline.planning.model.quantities import settle_work
from batchline.planning.model.slots import Slot, SlotPeriod
from batchline.planning.model.stock import Window
from batchline.planning.model.work import StartedModel
from batchline.planning.ways import Catalogue
from batchline.plant.plan import Plan
from batchline.solver.budget import Budget
from batchline.solver.mip import Outcome
from batchline.solver.status import indistinguishable
from batchline.solver.tuning import plain_branching
from batchline.verifier.plan_appraisal import Unmet

_MOST_CHOICES = 2_500
_FEW_SLOTS, _MOST_SLOTS = 2, 30


def is_small(catalogue: Catalogue) -> bool:
    counts = [most_blocks(catalogue, t) for t in range(len(catalogue.problem.periods))]
    families = [
        {w.family for w in catalogue.ways if w.line == line} for line in catalogue.plant.lines
    ]
    in_a_slot = len(catalogue.ways) + sum(len(on_line) ** 2 for on_line in families)
    return max(counts) <= _MOST_SLOTS and sum(counts) * in_a_slot <= _MOST_CHOICES


def most_blocks(catalogue: Catalogue, period: int) -> int:
    """Some best plan has no more blocks than this in the period.

    With the totals fixed, sharing them among blocks is a linear program. At a vertex of it, no
    more blocks than there are ways are neither full nor hold a run at one of its batch limits.
    """
    plant, clean_h = catalogue.plant, catalogue.problem.clean_h
    if plant.cleaning is None:
        return 1
    span_h = catalogue.problem.longest_h(period) + clean_h + 1e-9
    limited_h = shortest_h = plant.clean_every_h
    for way in catalogue.ways:
        shortest_h = min(shortest_h, way.mode.duration_h(way.least))
        if (limit := way.least if way.has_least_size else way.most) < inf:
            limited_h = min(limited_h, way.mode.duration_h(limit))
    by_vertex = len(catalogue.ways) + floor(span_h / (clean_h + limited_h))
    by_runs = sum(plant.most_runs(task) or by_vertex for task in plant.tasks)
    return min(by_vertex, by_runs, floor(span_h / (clean_h + shortest_h)))


def solve_exactly(search: PlanSearch, catalogue: Catalogue, budget: Budget) -> bool:
    """Whether no search could find a better plan, even if the bound does not show it.

    Where the model that finds plans leaves some out, a second, looser one gives the proof.
    """
    bridged = bridged_changeovers(catalogue)

    def finish(found: Plan) -> Plan:
        return settle_work(catalogue, found, search.grace) or found

    slots = _slot_counts(search, catalogue, budget.share(0.2))
    model = _model(search, catalogue, slots, catalogue.change)
    solved = solve_in_ranks(search, model, budget.share(0.6 if bridged else 1), not bridged, finish)
    if bridged and not search.finished:
        solve_in_ranks(search, _model(search, catalogue, slots, bridged), budget, True, finish)
    return solved


def _slot_counts(search: PlanSearch, catalogue: Catalogue, budget: Budget) -> list[int]:
    """Slots slow the model most, and a plan that betters a good one cannot pay for many cleans."""
    counts = [most_blocks(catalogue, t) for t in range(len(catalogue.problem.periods))]
    if max(counts) <= _FEW_SLOTS or (best := search.best) is None or any(best.unmet):
        return counts
    affordable = affordable_blocks(catalogue, best.profit, budget)
    return [int(min(both)) for both in zip(counts, affordable, strict=True)]


def _model(
    search: PlanSearch, catalogue: Catalogue, counts: Sequence[int], changes: Changes
) -> PlanModel:
    model, window = StartedModel(), Window.whole(catalogue.problem)
    spanning = catalogue.plant.family_tasks.keys()
    work = {}
    for period in window.periods:
        slots = [Slot(catalogue.ways)] * counts[period]
        work[period] = SlotPeriod(model, catalogue, period, slots, spanning, changes).work
    plan = PlanModel(model, catalogue, work, window, allowed_shortfall(search))
    plan.tighten()
    return plan


def allowed_shortfall(search: PlanSearch) -> Unmet:
    """What a plan that betters the best may leave short."""
    known = search.best.unmet if search.best else ANY_SHORTFALL
    return Unmet(known.firm, inf) if known.firm else known


def solve_in_ranks(
    search: PlanSearch,
    plan: PlanModel,
    budget: Budget,
    proves: bool,
    finish: Callable[[Plan], Plan],
) -> bool:
    """Least shortfall, then least missing safety stock, then most profit. False if cut short."""

    def solve(gap: float = 0.0) -> Outcome:
        tuning = plain_branching()
        # A setup that is all but off must not let a noticeable quantity through.
        tuning.highs.double_options["mip_feasibility_tolerance"] = 1e-8
        outcome = plan.model.solve(
            budget.remaining, gap=gap, seed=search.options.seed, tuning=tuning
        )
        if outcome.values is not None:
            search.offer(finish(plan.read(outcome)))
        return outcome

    least = [0.0, 0.0]
    for rank, misses in enumerate(plan.misses):
        if misses.terms:
            plan.model.minimise(misses)
            if not (outcome := solve()).optimal:
                return False
            least[rank] = outcome.objective
            plan.limit_misses(rank, outcome.objective + 1e-7)
            if proves:
                search.prove_unmet(Unmet(*least))
    plan.model.maximise(plan.profit)
    outcome = solve(search.options.target_gap)
    if proves:
        search.prove_bound(outcome.bound, Unmet(*least))
    if not outcome.optimal or (best := search.best) is None:
        return False
    # The verifier may have refused the model's plan.
    return best.profit >= outcome.objective or indistinguishable(best.profit, outcome.objective)
