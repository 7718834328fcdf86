"""The best quantities, purchases and sales for blocks that are given: a linear program."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import inf
from operator import le

from batchline.planning.best import PlanSearch, is_better
from batchline.planning.model.plan import ANY_SHORTFALL, PlanModel
from batchline.planning.model.sequence import changeovers_of, runs_by_line
from batchline.planning.model.stock import Window
from batchline.planning.model.work import PeriodWork, StartedModel
from batchline.planning.ways import Catalogue
from batchline.plant.plan import SMALLEST_RUN, Block, PeriodPlan, Plan, Run
from batchline.solver.budget import Budget
from batchline.solver.linear import Expression, Linear, Variable, total
from batchline.solver.mip import Outcome
from batchline.verifier.plan_appraisal import Unmet, appraise_plan
from batchline.verifier.plan_timing import with_fewest_shifts

Layout = Mapping[int, Sequence[Block]]
"""The blocks of some periods. Their quantities do not matter."""

_TIE_BREAK = 1e-6
"""Charged on each unit that would be made, wasted or refused for nothing."""


class FixedBlocks:
    """Gives periods their work in turn, each from how the last one closed under carry-over."""

    def __init__(self, model: StartedModel, catalogue: Catalogue) -> None:
        self._model, self._catalogue = model, catalogue
        self._last_tasks: dict[str, str] = {}
        self._clock_h: Linear = 0.0

    def work(self, period: int, blocks: Sequence[Block], shifts: int = 0) -> PeriodWork:
        problem, work = self._catalogue.problem, PeriodWork(self._catalogue)
        sized, lengths = [], list[Linear]()
        for number, block in enumerate(blocks):
            if number or not problem.carry_over:
                self._last_tasks = {}
            lengths.append(self._model.variable(0.0, self._catalogue.block_h(period)))
            sized.append(self._add_block(work, block, lengths[-1]))
        if problem.carry_over and problem.plant.clean_every_h < inf:
            if blocks and blocks[0]:
                self._model.add(total([self._clock_h, lengths[0]]) <= problem.plant.clean_every_h)
            self._clock_h += problem.elapsed_h(period, shifts)
            if len(blocks) > 1:
                idle_h = problem.elapsed_h(period, shifts) - problem.available_h(period, shifts)
                self._clock_h = lengths[-1] + idle_h

        def read(outcome: Outcome) -> PeriodPlan:
            found = (
                tuple(Run(run.task, run.unit, outcome.value(size)) for run, size in block)
                for block in sized
            )
            return PeriodPlan(tuple(block for block in found if block or problem.carry_over))

        work.used_h, work.read = total(lengths) + work.add_cleans(max(0, len(blocks) - 1)), read
        return work

    def _add_block(
        self, work: PeriodWork, block: Block, length: Linear
    ) -> list[tuple[Run, Variable]]:
        sized = []
        for line, runs in runs_by_line(self._catalogue.plant, block).items():
            pauses = changeovers_of(self._catalogue, runs, self._last_tasks.get(line, ""))
            work.add_changeovers(line, *pauses)
            self._last_tasks[line], hours = runs[-1].task, list[Linear]([pauses.hours])
            for run in runs:
                if way := self._catalogue.way_of(run):
                    sized.append((run, quantity := self._model.variable(way.least, way.most)))
                    hours += (way.mode.fixed_h, quantity * way.mode.h_per_qty)
                    work.add_lot(way, 1.0, quantity)
                    work.add_setup(run.task, 1.0)
            self._model.add(total(hours) <= length)
        return sized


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


def settle_work(catalogue: Catalogue, work: Plan, budget: Budget) -> Plan | None:
    """Of every period. It buys other overtime only if that leaves less short."""
    problem, window = catalogue.problem, Window.whole(catalogue.problem)
    layout = {t: period.blocks for t, period in enumerate(work)}
    shifts = {
        t: min(period.overtime_shifts, problem.max_shifts(t)) for t, period in enumerate(work)
    }
    plan = settle(catalogue, layout, window, budget, shifts)
    is_full = plan and not any(appraise_plan(problem, plan).unmet)
    if is_full or all(count == problem.max_shifts(t) for t, count in shifts.items()):
        return plan
    other = settle(catalogue, layout, window, budget)
    if plan and other and is_better(appraise_plan(problem, plan), appraise_plan(problem, other)):
        return plan
    return other or plan


def offer_hint(search: PlanSearch, catalogue: Catalogue) -> None:
    """With the overtime that it needs, so that a valid hint can only be bettered."""
    if hint := tuple(replace(period, timetable=()) for period in search.problem.hint):
        work = hint if catalogue.limits else with_fewest_shifts(search.problem, hint)
        search.offer(settle_work(catalogue, work, search.grace))


def without_idle_runs(catalogue: Catalogue, blocks: Sequence[Block]) -> tuple[Block, ...]:
    """Drop the runs that are empty. Those that shorten a changeover stay."""

    def is_idle(run: Run) -> bool:
        return catalogue.way_of(run) is None or run.quantity < SMALLEST_RUN * (1 + 1e-6)

    kept = []
    for block in blocks:
        block_runs: list[Run] = []
        for runs in runs_by_line(catalogue.plant, block).values():
            idle = list(filter(is_idle, runs))
            for dropped in (idle, *([run] for run in idle)):
                rest = [run for run in runs if run not in dropped]
                if len(rest) < len(runs):
                    steps = changeovers_of(catalogue, rest), changeovers_of(catalogue, runs)
                    runs = rest if all(map(le, *steps)) else runs
            block_runs += runs
        kept.append(tuple(block_runs))
    return tuple(block for block in kept if block or catalogue.problem.carry_over)


def _sized(
    catalogue: Catalogue,
    layout: Layout,
    window: Window,
    budget: Budget,
    shifts: Mapping[int, int] | None,
    allowed: Unmet,
) -> Plan | None:
    def build(within: Unmet) -> PlanModel:
        model, most = StartedModel(whole_counts=False), catalogue.problem.max_shifts
        blocks = FixedBlocks(model, catalogue)
        work = {
            t: blocks.work(t, layout[t], shifts[t] if shifts else most(t)) for t in window.periods
        }
        return PlanModel(model, catalogue, work, window, within, shifts)

    return best_of(build, budget, allowed)


def best_of(
    build: Callable[[Unmet], PlanModel], budget: Budget, allowed: Unmet = ANY_SHORTFALL
) -> Plan | None:
    """Least shortfall, then most profit. A model with no shortfall is smaller, so it goes first."""
    for attempt in dict.fromkeys([Unmet(), allowed]):
        if budget.spent:
            break
        plan = build(attempt)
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
    plan.model.maximise(plan.profit - (_made_for_free(plan) + plan.regrets) * _TIE_BREAK)
    outcome = plan.model.solve(budget.remaining)
    return found if outcome.values is None else outcome


def _made_for_free(plan: PlanModel) -> Expression:
    return total(
        made
        for stock in plan.stocks
        if not stock.material.handling_cost and not stock.material.storage_cost
        for made in stock.made.values()
    )
