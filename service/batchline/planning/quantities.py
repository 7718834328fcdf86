"""The best quantities, purchases and sales for blocks that are given: a linear program."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import inf

from batchline.planning.period_work import PeriodWork, StartedModel
from batchline.planning.plan_model import ANY_SHORTFALL, PlanModel
from batchline.planning.search import PlanSearch, is_better
from batchline.planning.sequence import pauses_h, runs_by_line
from batchline.planning.stock_model import Window
from batchline.planning.ways import Catalogue
from batchline.plant.plan import SMALLEST_RUN, Block, Plan, Run
from batchline.solver.budget import Budget
from batchline.solver.linear import Expression, Linear, Variable, total
from batchline.solver.mip import Outcome
from batchline.verify.plan_appraisal import Unmet, appraise_plan
from batchline.verify.plan_timing import time_period

Layout = Mapping[int, Sequence[Block]]
"""The blocks of some periods. Their quantities do not matter."""

_TIE_BREAK = 1e-6
"""Charged on each unit that is free to make and to keep, so that none is made for nothing."""


def fixed_work(
    model: StartedModel,
    catalogue: Catalogue,
    period: int,
    blocks: Sequence[Block],
    loose: bool = False,
) -> PeriodWork:
    """`loose` lets a run be smaller than its least size."""
    plant = catalogue.plant
    sized: list[list[tuple[Run, Variable]]] = []
    by_task: defaultdict[str, list[Variable]] = defaultdict(list)
    cleans_h = catalogue.problem.clean_h * max(0, len(blocks) - 1)
    lost_h, lengths = cleans_h, []
    for block in blocks:
        lengths.append(length := model.variable(0.0, catalogue.block_h(period)))
        sized.append([])
        for runs in runs_by_line(plant, block).values():
            hours: list[Linear] = [pause_h := pauses_h(plant, runs)]
            lost_h += pause_h
            for run in runs:
                if way := catalogue.way_of(run):
                    quantity = model.variable(0.0 if loose else way.least, way.most)
                    hours += (way.mode.fixed_h, quantity * way.mode.h_per_qty)
                    sized[-1].append((run, quantity))
                    by_task[run.task].append(quantity)
            model.add(total(hours) <= length)

    def read(outcome: Outcome) -> tuple[Block, ...]:
        return tuple(
            tuple(Run(run.task, run.unit, outcome.value(quantity)) for run, quantity in block)
            for block in sized
            if block
        )

    quantities = {task: total(parts) for task, parts in by_task.items()}
    return PeriodWork(
        quantities, dict.fromkeys(by_task, 1.0), lost_h, total(lengths) + cleans_h, read
    )


def settle(
    catalogue: Catalogue,
    layout: Layout,
    window: Window,
    budget: Budget,
    shifts: Mapping[int, int] | None = None,
    allowed: Unmet = ANY_SHORTFALL,
) -> Plan | None:
    """The plan with least shortfall and then most profit, or None if the blocks cannot fit.

    Runs that turn out to be needless are dropped. Unless `shifts` is given, overtime is priced
    by the hour and then rounded up.
    """
    problem = catalogue.problem
    plan = _sized(catalogue, layout, window, budget, shifts, allowed)
    while plan:
        layout = {t: without_idle_runs(catalogue, plan[t].blocks) for t in window.periods}
        if all(layout[t] == plan[t].blocks for t in layout):
            break
        leaner = _sized(catalogue, layout, window, budget, shifts, allowed)
        if not leaner or is_better(appraise_plan(problem, plan), appraise_plan(problem, leaner)):
            break
        plan = leaner
    return plan


def settle_roughly_laid(
    catalogue: Catalogue,
    layout: Layout,
    window: Window,
    budget: Budget,
    hoped_shifts: Mapping[int, int] | None = None,
) -> Plan | None:
    """Settle blocks whose overtime is open, and some of whose runs may be impossible."""
    rough = None
    if hoped_shifts:
        rough = _sized(catalogue, layout, window, budget, hoped_shifts, Unmet(), loose=True)
    rough = rough or _sized(catalogue, layout, window, budget, None, ANY_SHORTFALL, loose=True)
    if rough is None:
        return None
    shifts = {t: rough[t].overtime_shifts for t in window.periods}
    for share in (0.3, 1.0):
        trimmed = {t: without_idle_runs(catalogue, rough[t].blocks, share) for t in window.periods}
        if plan := settle(catalogue, trimmed, window, budget, shifts):
            return plan
    return None


def offer_hint(search: PlanSearch, catalogue: Catalogue) -> None:
    """The hint's blocks with their own overtime, so that a valid hint can only be bettered."""
    problem = search.problem
    if layout := dict(enumerate(problem.hint)):
        used_h = {t: time_period(problem.plant, blocks).used_h for t, blocks in layout.items()}
        shifts = {t: problem.shifts_for(t, used_h[t]) for t in layout}
        window = Window.whole(problem)
        search.offer(settle(catalogue, layout, window, search.budget, shifts))
        search.offer(settle_roughly_laid(catalogue, layout, window, search.budget))


def without_idle_runs(
    catalogue: Catalogue, blocks: Sequence[Block], share: float = 0.0
) -> tuple[Block, ...]:
    """Drop the runs that are empty or under this share of their least size.

    Those that shorten a changeover stay.
    """

    def is_idle(run: Run) -> bool:
        way = catalogue.way_of(run)
        least = max(SMALLEST_RUN * (1 + 1e-6), share * way.least - 1e-7) if way else inf
        return run.quantity < least

    plant, kept = catalogue.plant, []
    for block in blocks:
        block_runs: list[Run] = []
        for runs in runs_by_line(plant, block).values():
            idle = list(filter(is_idle, runs))
            for dropped in (idle, *([run] for run in idle)):
                rest = [run for run in runs if run not in dropped]
                if len(rest) < len(runs) and pauses_h(plant, rest) <= pauses_h(plant, runs):
                    runs = rest
            block_runs += runs
        kept.append(tuple(block_runs))
    return tuple(filter(None, kept))


def _sized(
    catalogue: Catalogue,
    layout: Layout,
    window: Window,
    budget: Budget,
    shifts: Mapping[int, int] | None,
    allowed: Unmet,
    loose: bool = False,
) -> Plan | None:
    """A model with no shortfall is smaller, so it is tried first."""
    for attempt in dict.fromkeys([Unmet(), allowed]):
        if budget.spent:
            break
        model = StartedModel(whole_counts=False)
        work = {t: fixed_work(model, catalogue, t, layout[t], loose) for t in window.periods}
        plan = PlanModel(model, catalogue.problem, work, window, attempt, shifts)
        plan.wait_for_intermediates()
        if (outcome := _solve_in_order(plan, budget)) is not None:
            return plan.read(outcome)
    return None


def _solve_in_order(plan: PlanModel, budget: Budget) -> Outcome | None:
    found = None
    for rank, misses in enumerate(plan.misses):
        if misses.terms:
            plan.model.minimise(misses)
            if (outcome := plan.model.solve(budget.remaining)).values is None:
                return found
            plan.limit_misses(rank, outcome.objective)
            found = outcome
    plan.model.maximise(plan.profit - _made_for_free(plan) * _TIE_BREAK)
    outcome = plan.model.solve(budget.remaining)
    return found if outcome.values is None else outcome


def _made_for_free(plan: PlanModel) -> Expression:
    return total(
        made
        for stock in plan.stocks
        if not stock.material.handling_cost and not stock.material.storage_cost
        for made in stock.made.values()
    )
