"""Solves a small plan to a proven optimum, with every block, group and order open."""

from collections.abc import Sequence
from math import floor, inf

from batchline.planning.bounds import affordable_blocks
from batchline.planning.links import ChangeoverHours, bridged_changeovers
from batchline.planning.period_work import StartedModel
from batchline.planning.plan_model import ANY_SHORTFALL, PlanModel
from batchline.planning.quantities import settle
from batchline.planning.search import PlanSearch
from batchline.planning.slots import Slot, SlotPeriod
from batchline.planning.stock_model import Window
from batchline.planning.ways import Catalogue
from batchline.solver.budget import Budget
from batchline.solver.mip import Outcome
from batchline.solver.status import indistinguishable
from batchline.solver.tuning import plain_branching
from batchline.verify.plan_appraisal import Unmet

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
    plant = catalogue.plant
    bridged = bridged_changeovers(plant)
    complete = plant.is_one_stage and bridged is None
    slots = _slot_counts(search, catalogue, budget.share(0.2))
    model = _model(search, catalogue, slots, plant.family_changeover_h)
    model.wait_for_intermediates()
    allowance = budget if complete else budget.share(0.6)
    solved = _solve(search, catalogue, model, allowance, proves=complete)
    if not complete and not search.finished:
        looser = _model(search, catalogue, slots, bridged or plant.family_changeover_h)
        _solve(search, catalogue, looser, budget, proves=True)
    return solved


def _slot_counts(search: PlanSearch, catalogue: Catalogue, budget: Budget) -> list[int]:
    """Slots slow the model most, and a plan that betters a good one cannot pay for many cleans."""
    counts = [most_blocks(catalogue, t) for t in range(len(catalogue.problem.periods))]
    if max(counts) <= _FEW_SLOTS or (best := search.best) is None or any(best.unmet):
        return counts
    affordable = affordable_blocks(catalogue, best.profit, budget)
    return [int(min(both)) for both in zip(counts, affordable, strict=True)]


def _model(
    search: PlanSearch, catalogue: Catalogue, counts: Sequence[int], changeover_h: ChangeoverHours
) -> PlanModel:
    model, window = StartedModel(), Window.whole(catalogue.problem)
    spanning = catalogue.plant.family_tasks.keys()
    work = {}
    for period in window.periods:
        slots = [Slot(catalogue.ways)] * counts[period]
        work[period] = SlotPeriod(model, catalogue, period, slots, spanning, changeover_h).work
    known = search.best.unmet if search.best else ANY_SHORTFALL
    allowed = Unmet(known.firm, inf) if known.firm else known
    plan = PlanModel(model, catalogue.problem, work, window, allowed)
    plan.tighten()
    return plan


def _solve(
    search: PlanSearch, catalogue: Catalogue, plan: PlanModel, budget: Budget, proves: bool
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
            found = plan.read(outcome)
            layout = {t: period.blocks for t, period in enumerate(found)}
            shifts = {t: period.overtime_shifts for t, period in enumerate(found)}
            search.offer(settle(catalogue, layout, plan.window, search.budget, shifts) or found)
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
