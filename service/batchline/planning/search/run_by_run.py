"""Solves a small plan with its runs' times, for lines that wait for each other and carry-over."""

from collections import Counter
from collections.abc import Callable, Iterator
from math import ceil, floor, inf

from batchline.planning.best import PlanSearch
from batchline.planning.bounds.relaxations import prove_by_relaxing
from batchline.planning.model.covering import add_start_up_rows
from batchline.planning.model.handovers import Handovers
from batchline.planning.model.links import bridged_changeovers
from batchline.planning.model.plan import PlanModel
from batchline.planning.model.positions import Positions, Shape
from batchline.planning.model.quantities import settle_work
from batchline.planning.model.stock import Window
from batchline.planning.model.work import StartedModel
from batchline.planning.search.exact import allowed_shortfall, most_blocks, solve_in_ranks
from batchline.planning.timing.outline import needs_scheduler
from batchline.planning.ways import Catalogue
from batchline.plant.features import Feature, features_of_plant
from batchline.plant.model import Plant, Storage
from batchline.plant.plan import Plan
from batchline.solver.budget import Budget
from batchline.solver.linear import total
from batchline.verifier.plan_appraisal import Unmet

_CARRIED = {Feature.TASK_ATTRIBUTES, Feature.LOOSE_FAMILIES, Feature.STEPS, Feature.HOLDS}
_MOST_CHANGES, _CHANGES_A_SECOND = 40_000, 2_500
_MOST_TIED_POSITIONS, _MOST_TIED_IN_ALL = 14, 48
"""In a period and in a plan, where lines wait for each other."""
_FEW_POSITIONS = 4
_TIE_SECONDS = 0.5


def solve_run_by_run(
    search: PlanSearch, catalogue: Catalogue, budget: Budget, allowed: Unmet | None = None
) -> bool:
    """Whether no search could find a better plan.

    Where a period could hold more runs than the model can, it finds plans but proves nothing.
    """
    if not _is_carried(catalogue.plant):
        return False
    shapes = list(_shapes(catalogue))
    is_whole = _is_small(catalogue, shapes)
    if not is_whole:
        shapes = [
            Shape(
                min(shape.blocks, 2),
                {line: min(n, _FEW_POSITIONS) for line, n in shape.positions.items()},
            )
            for shape in shapes
        ]
        budget = budget.share(0.3)
        if not _is_small(catalogue, shapes) or len(catalogue.ways) > 2 * _FEW_POSITIONS:
            return False
    if (changes := _change_count(catalogue, shapes)) > _CHANGES_A_SECOND * budget.remaining:
        return False
    plan = _model(catalogue, shapes, allowed or allowed_shortfall(search))
    proves = is_whole and _is_exact(catalogue)
    if proves and changes > _CHANGES_A_SECOND:
        # Branching may not get past its first node, which the barrier method solves far sooner.
        prove_by_relaxing(search, plan.model, budget, plan.allowed)
    before = search.best
    is_solved = solve_in_ranks(search, plan, budget, proves, _finisher(search, catalogue))
    if needs_scheduler(catalogue.problem) and search.best is not before:
        _break_ties(search, plan, min(_TIE_SECONDS, budget.seconds - budget.elapsed))
    return is_solved and proves


def _break_ties(search: PlanSearch, plan: PlanModel, seconds: float) -> None:
    """A plan with times is not sized again, which would have done this."""
    best = search.best
    if best and seconds > 0 and (best.unmet.firm or any(period.waste for period in best.plan)):
        plan.model.add(plan.profit >= best.profit)
        plan.model.minimise(plan.regrets)
        if (outcome := plan.model.solve(seconds)).optimal:
            search.offer(plan.read(outcome), wins_ties=True)


def _finisher(search: PlanSearch, catalogue: Catalogue) -> Callable[[Plan], Plan]:
    """Where lines wait for nothing, the plan needs no timetable."""
    if needs_scheduler(catalogue.problem):
        return lambda found: found
    return lambda found: settle_work(catalogue, found, search.grace) or found


def _is_carried(plant: Plant) -> bool:
    releases_early = any(flow.after_h is not None for task in plant.tasks for flow in task.outputs)
    return not (plant.couplings or releases_early or features_of_plant(plant) - _CARRIED)


def _is_exact(catalogue: Catalogue) -> bool:
    """Whether the model allows all that the verifier does. It may allow more."""
    plant, terms = catalogue.plant, catalogue.problem.terms
    has_own_lines = len(set(plant.line_of.values())) == len(plant.line_of)
    for material in (plant.material[name] for name in plant.intermediates):
        is_given = any(terms[material.name].received) or material.purchase_cost is not None
        if (is_given and material.room < inf) or (
            material.storage is Storage.IN_UNIT and not has_own_lines
        ):
            return False
    return True


def _shapes(catalogue: Catalogue) -> Iterator[Shape]:
    """Some best plan has no more blocks and runs than these."""
    problem, plant = catalogue.problem, catalogue.plant
    may_split = needs_scheduler(catalogue.problem) or bridged_changeovers(catalogue) is not None
    for period in range(len(problem.periods)):
        block_h, positions = catalogue.block_h(period), {}
        for line in plant.lines:
            ways = [way for way in catalogue.ways if way.line == line]
            runs = Counter[str]()
            for way in ways:
                size = way.least if may_split else way.most
                length_h = way.mode.duration_h(size) if size < inf else block_h
                runs[way.task.name] += ceil(block_h / length_h - 1e-9) if length_h else 0
            limits = {task: plant.most_runs(plant.task[task]) or inf for task in runs}
            by_runs = sum(int(min(count, limits[task])) for task, count in runs.items())
            # A task may return at the end, to leave the line set up for the next period.
            by_runs += problem.carry_over and any(runs[task] < limits[task] for task in runs)
            shortest_h = min((way.mode.duration_h(way.least) for way in ways), default=inf)
            positions[line] = min(by_runs, floor(block_h / shortest_h + 1e-9))
        yield Shape(_most_blocks(catalogue, period, may_split), positions)


def _most_blocks(catalogue: Catalogue, period: int, may_split: bool) -> int:
    problem, plant = catalogue.problem, catalogue.plant
    if plant.cleaning is None:
        return 1
    by_hours = 1 + floor(problem.longest_h(period) / problem.clean_h) if problem.clean_h else 10**6
    by_runs = sum(plant.most_runs(task) or 10**6 for task in plant.tasks)
    with_runs = by_runs if may_split else most_blocks(catalogue, period)
    return min(by_hours, with_runs + 2 * problem.carry_over)


def _is_small(catalogue: Catalogue, shapes: list[Shape]) -> bool:
    counts = [shape.blocks * sum(shape.positions.values()) for shape in shapes]
    if needs_scheduler(catalogue.problem) and (
        max(counts) > _MOST_TIED_POSITIONS or sum(counts) > _MOST_TIED_IN_ALL
    ):
        return False
    is_short = max(counts) <= 2 * _MOST_TIED_POSITIONS
    return is_short and _change_count(catalogue, shapes) <= _MOST_CHANGES


def _change_count(catalogue: Catalogue, shapes: list[Shape]) -> int:
    """About as many as the model has variables."""
    ways = Counter(way.line for way in catalogue.ways)
    rows = ((line, shape.blocks * n) for shape in shapes for line, n in shape.positions.items())
    return sum(count * (ways[line] + 2) ** 2 for line, count in rows)


def _model(catalogue: Catalogue, shapes: list[Shape], allowed: Unmet) -> PlanModel:
    model, window, plant = StartedModel(), Window.whole(catalogue.problem), catalogue.plant
    positions = Positions(model, catalogue)
    work = {t: positions.add_period(t, shapes[t]) for t in window.periods}
    plan = PlanModel(model, catalogue, work, window, allowed, positions.shifts)
    plan.tighten()
    for stock in plan.stocks if catalogue.problem.carry_over else ():
        makers = plant.makers.get(stock.material.name, ())
        ready, start_ups = (
            {
                t: total(x for task in makers for x in by_period[t][task.name])
                for t in window.periods
            }
            for by_period in (positions.ready, positions.start_ups)
        )
        if makers:
            add_start_up_rows(stock, ready, start_ups)
    for period in window.periods if needs_scheduler(catalogue.problem) else ():
        handovers = Handovers(model, catalogue, period, positions.rows[period])
        for stock in plan.stocks:
            if stock.material.name in plant.intermediates:
                handovers.add_intermediate(stock)
        for utility in plant.utilities:
            handovers.add_utility(utility)
    return plan
