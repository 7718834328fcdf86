"""The best quantities, purchases and sales for blocks that are given: a linear program."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from batchline.planning.period_work import PeriodWork, StartedModel
from batchline.planning.plan_model import ANY_SHORTFALL, PlanModel
from batchline.planning.sequence import pauses_h, runs_by_line
from batchline.planning.stock_model import Window
from batchline.planning.ways import Catalogue
from batchline.plant.plan import SMALLEST_RUN, Block, Plan, Run
from batchline.solver.budget import Budget
from batchline.solver.linear import Linear, Variable, total
from batchline.solver.mip import Outcome
from batchline.verify.plan_appraisal import Unmet

Layout = Mapping[int, Sequence[Block]]
"""The blocks of some periods. Their quantities do not matter."""


def fixed_work(
    model: StartedModel, catalogue: Catalogue, period: int, blocks: Sequence[Block]
) -> PeriodWork:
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
                    quantity = model.variable(way.least, way.most)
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

    Unless `shifts` is given, overtime is priced by the hour and then rounded up.
    """
    for attempt in dict.fromkeys([Unmet(), allowed]):
        model = StartedModel(whole_counts=False)
        work = {t: fixed_work(model, catalogue, t, layout[t]) for t in window.periods}
        plan = PlanModel(model, catalogue.problem, work, window, attempt, shifts)
        plan.wait_for_intermediates()
        if (outcome := _solve_in_order(plan, budget)) is not None:
            return plan.read(outcome)
    return None


def settle_roughly_laid(catalogue: Catalogue, layout: Layout, budget: Budget) -> Plan | None:
    """Settle a whole plan whose overtime is open and some of whose runs may be needless."""
    window = Window.whole(catalogue.problem)
    if (first := settle(catalogue, layout, window, budget)) is None:
        return None
    trimmed = {t: without_idle_runs(catalogue, first[t].blocks) for t in window.periods}
    shifts = {t: first[t].overtime_shifts for t in window.periods}
    return settle(catalogue, trimmed, window, budget, shifts) or first


def without_idle_runs(catalogue: Catalogue, blocks: Sequence[Block]) -> tuple[Block, ...]:
    """Drop the runs that make next to nothing, except those that shorten a changeover."""
    plant, kept = catalogue.plant, []
    for block in blocks:
        block_runs: list[Run] = []
        for runs in runs_by_line(plant, block).values():
            idle = [run for run in runs if run.quantity <= SMALLEST_RUN * (1 + 1e-6)]
            for dropped in (idle, *([run] for run in idle)):
                rest = [run for run in runs if run not in dropped]
                if dropped and pauses_h(plant, rest) <= pauses_h(plant, runs):
                    runs = rest
            block_runs += runs
        kept.append(tuple(block_runs))
    return tuple(filter(None, kept))


def _solve_in_order(plan: PlanModel, budget: Budget) -> Outcome | None:
    found = None
    for rank, misses in enumerate(plan.misses):
        if misses.terms:
            plan.model.minimise(misses)
            if (outcome := plan.model.solve(budget.remaining)).values is None:
                return found
            plan.limit_misses(rank, outcome.objective)
            found = outcome
    plan.model.maximise(plan.profit)
    outcome = plan.model.solve(budget.remaining)
    return found if outcome.values is None else outcome
