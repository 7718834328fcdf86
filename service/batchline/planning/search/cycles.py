"""The thesis's planning model (M_P, M_P* and M_P^T), as the baseline for `lots`.

Each group runs at most once a period, as a cycle of families on each line with one link broken.
It departs from the printed equations only where they are wrong: a family keeps to one group in
a period, a link that needs a clean must be the broken one, and an idle period earns no clean.
The cycles may still fall into sub-cycles, so each block is put in order and sized again.
"""

from collections import defaultdict
from collections.abc import Mapping
from itertools import product

from batchline.planning.best import PlanSearch
from batchline.planning.bounds.relaxations import prove_by_hours, prove_by_pooling
from batchline.planning.model import sequence
from batchline.planning.model.line_lots import LineLots, lots_by_line
from batchline.planning.model.plan import ANY_SHORTFALL, PlanModel
from batchline.planning.model.quantities import offer_hint, settle, without_idle_runs
from batchline.planning.model.stock import Window
from batchline.planning.model.work import PeriodWork, StartedModel
from batchline.planning.ways import Catalogue
from batchline.plant.model import NEEDS_CLEAN, Plant
from batchline.plant.plan import Block, PeriodPlan, Run
from batchline.solver.budget import Budget
from batchline.solver.linear import Expression, Linear, Variable, total
from batchline.solver.mip import Model, Outcome
from batchline.verifier.plan_appraisal import Unmet

_SOLVING_SHARE = 0.88
"""The rest of the time is for the repair and the bound."""
_MOST_LINKS = 400_000


def solve_cycles(search: PlanSearch, catalogue: Catalogue) -> None:
    draft_cycles(search, catalogue)
    if best := search.best:
        prove_by_hours(search, catalogue, search.budget, best.unmet)
        prove_by_pooling(search, catalogue, search.budget, best.unmet)


def draft_cycles(search: PlanSearch, catalogue: Catalogue) -> None:
    search.note("cycles runs each group at most once a period, and no family spans a clean")
    offer_hint(search, catalogue)
    if (links := _link_count(catalogue)) > _MOST_LINKS:
        search.note(f"its model would have {links:,} links, too many to solve; use lots")
        return
    budget = search.budget.share(_SOLVING_SHARE)
    if _solve(search, catalogue, Unmet(), budget).infeasible:
        _solve(search, catalogue, ANY_SHORTFALL, budget)


def _link_count(catalogue: Catalogue) -> int:
    per_period = sum(
        len({way.family for way in ways if way.line == line}) ** 2
        for ways in catalogue.ways_in.values()
        for line in catalogue.plant.lines
    )
    return per_period * len(catalogue.problem.periods)


def _solve(search: PlanSearch, catalogue: Catalogue, allowed: Unmet, budget: Budget) -> Outcome:
    model, window = StartedModel(), Window.whole(search.problem)
    work = {period: _period(model, catalogue, period) for period in window.periods}
    plan = PlanModel(model, catalogue, work, window, allowed)
    plan.price_misses(Unmet(1.0, 1.0))
    options = search.options
    outcome = model.solve(budget.remaining, gap=options.target_gap, seed=options.seed)
    if outcome.values is not None:
        layout = {
            t: without_idle_runs(catalogue, work[t].read(outcome).blocks) for t in window.periods
        }
        shifts = {t: round(outcome.value(plan.shifts[t])) for t in window.periods}
        # The repair may lengthen a period, so overtime is also tried afresh.
        for overtime in (shifts, None):
            if repaired := settle(catalogue, layout, window, search.grace, overtime):
                search.offer(repaired)
    return outcome


def _period(model: StartedModel, catalogue: Catalogue, period: int) -> PeriodWork:
    plant, block_h = catalogue.plant, catalogue.block_h(period)
    groups: list[Mapping[str, LineLots]] = []
    work, active, lengths = PeriodWork(catalogue), [], []
    for ways in catalogue.ways_in.values():
        active.append(runs := model.binary())
        lengths.append(length := model.variable())
        model.add(length <= runs * block_h)  # 5.20
        groups.append(lots_by_line(model, catalogue, period, block_h, ways))
        for lots in groups[-1].values():
            model.add(lots.add_to(work, *_cycle(model, catalogue, lots, runs)) <= length)  # 5.19
    visits: defaultdict[tuple[str, str], list[Linear]] = defaultdict(list)
    for line, lots in (item for lines in groups for item in lines.items()):
        for family, present in lots.present.items():
            visits[line, family].append(present)
    for parts in visits.values():
        model.add(total(parts) <= 1.0)
    cleans = model.variable(0.0, len(groups) if plant.cleaning else 0.0)
    model.add(cleans >= total(active) - 1.0)  # 5.21
    work.hold_to_max_runs(model)

    def read(outcome: Outcome) -> PeriodPlan:
        return PeriodPlan(tuple(b for lines in groups for b in _repaired(plant, lines, outcome)))

    work.used_h, work.read = total(lengths) + work.add_cleans(cleans), read
    return work


def _cycle(
    model: Model, catalogue: Catalogue, lots: LineLots, active: Variable
) -> tuple[Expression, Expression]:
    """The hours and cost of changing between the families of one line in one group (5.18)."""
    present = lots.present
    linked = {pair: model.binary() for pair in product(present, repeat=2)}
    broken = {pair: model.binary() for pair in linked}
    breaks = total(broken.values())
    model.add(breaks <= active)  # 5.6 and 5.12, where a line may also stay idle
    for family, runs in present.items():
        model.add(breaks >= runs)
        model.add(total(linked[family, after] for after in present).equals(runs))  # 5.10, 5.14
        model.add(total(linked[before, family] for before in present).equals(runs))  # 5.11
        others = [other_runs for other, other_runs in present.items() if other != family]
        for other_runs in others:
            model.add(linked[family, family] + other_runs <= 1.0)  # 5.15
        model.add(linked[family, family] >= runs - total(others))  # 5.16
    hours, costs = [], []
    for (before, after), link in linked.items():
        kept = link - broken[before, after]
        length_h, cost = catalogue.change(before, after, lots.line)
        model.add(kept.equals(0.0) if length_h == NEEDS_CLEAN else kept >= 0.0)  # 5.13
        if length_h != NEEDS_CLEAN:
            hours.append(kept * length_h)
            costs.append(kept * cost)
    return total(hours), total(costs)


def _repaired(plant: Plant, lines: Mapping[str, LineLots], outcome: Outcome) -> list[Block]:
    """One path through each line's families, with a clean added where none can avoid one."""
    blocks: defaultdict[int, list[Run]] = defaultdict(list)
    for line, lots in lines.items():
        order = sequence.with_inserted(plant, line, (), lots.families_chosen(outcome))
        cleans, before = 0, None
        for family in sequence.improved(plant, line, order):
            cleans += sequence.step_h(plant, line, before, family) == sequence.BARRED_H
            blocks[cleans] += lots.read(outcome, [family])
            before = family
    return [tuple(runs) for runs in blocks.values()]
