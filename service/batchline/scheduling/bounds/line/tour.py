"""A line on which nothing depends on the time, as a travelling salesman's path for CP-SAT."""

from collections.abc import Iterator, Sequence
from math import inf

from ortools.sat.python import cp_model

from batchline.plant.activity import Activity, Kind
from batchline.scheduling.bounds.line.campaigns import campaigns_of
from batchline.scheduling.bounds.line.findings import Findings
from batchline.scheduling.bounds.line.line import Line, Step
from batchline.scheduling.bounds.line.line_start import LineStart, start_of
from batchline.scheduling.intervals.solving import new_solver, solve_until
from batchline.scheduling.prepare.groups import ANY_GROUP
from batchline.scheduling.proofs import Level
from batchline.solver.budget import Budget

_CAMPAIGNS = range(9, 300)
"""The sweep is quicker for fewer, and the model too large for more."""

_TICKS_PER_H = 10**7
_TIE_H = 4e-5


def is_a_tour(line: Line) -> bool:
    problem = line.problem
    return (
        not (line.supplies or problem.downtime or problem.maintenance)
        and line.every_h > 2 * sum(lot.hours for lot in line.lots)
        and all(len(demand.ways) == demand.most_runs == 1 for demand in line.demands)
        and start_of(line, in_full=True).pins == len(line.pins)
        and len(campaigns_of(line.lots)) in _CAMPAIGNS
    )


def solve_tour(findings: Findings, budget: Budget) -> bool:
    """Offer the shortest path through the campaigns, whose length bounds any schedule in full.

    False if more time might show more.
    """
    line, model = findings.line, cp_model.CpModel()
    line_start, campaigns = start_of(line, in_full=True), campaigns_of(line.lots)
    pauses_h = {(a, b): h for a, b, h in _pauses_h(line, line_start, campaigns) if h < inf}
    arcs = {pair: model.new_bool_var("") for pair in pauses_h}
    if len({after for _, after in arcs}) <= len(campaigns):
        return True
    model.add_circuit([(*pair, arc) for pair, arc in arcs.items()])
    ticks = [int(hours * _TICKS_PER_H) for hours in pauses_h.values()]
    model.minimize(cp_model.LinearExpr.weighted_sum(list(arcs.values()), ticks))
    solver = new_solver(budget, findings.search.options.seed, _TIE_H * _TICKS_PER_H)
    solver.parameters.linearization_level = 2
    solver.parameters.cp_model_presolve, solver.parameters.cp_model_probing_level = False, 0
    status = solve_until(solver, model, lambda: findings.search.finished)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return status == cp_model.INFEASIBLE
    following = dict(pair for pair, arc in arcs.items() if solver.value(arc))
    steps, node = list[Step](), 0
    while node := following[node]:
        steps += campaigns[node - 1]
    findings.offer(list(_back_to_back(line, line_start, steps)))
    work_h = line_start.free_h + sum(_least_h(line, campaign) for campaign in campaigns)
    findings.prove(
        Level.COST, work_h + solver.best_objective_bound / _TICKS_PER_H, line.beyond_reach
    )
    return status == cp_model.OPTIMAL


def _back_to_back(line: Line, start: LineStart, steps: Sequence[Step]) -> Iterator[Activity]:
    last, free_h, groups = None, start.free_h, start.groups
    for step in steps:
        assert step.way is not None
        pause_h = line.changeover_h(last, step) if last else start.pause_h(line, step)
        if pause_h > line.clean_h or not groups & step.groups:
            pause_h, groups = line.clean_h, ANY_GROUP
            yield Activity(Kind.CLEAN, free_h, free_h + pause_h)
        run = step.way.run(free_h + pause_h, step.quantity)
        last, free_h, groups = step, run.end_h, groups & step.groups
        yield run


def _least_h(line: Line, campaign: Sequence[Step]) -> float:
    family, changes = campaign[0].family, len({step.task for step in campaign}) - 1
    within_h = min(line.family_changeover_h[family][family], line.clean_h) if changes else 0.0
    return sum(step.hours for step in campaign) + changes * within_h


def _pauses_h(
    line: Line, line_start: LineStart, campaigns: Sequence[Sequence[Step]]
) -> Iterator[tuple[int, int, float]]:
    """Node 0 is the line's start and the end, and the campaigns count from 1."""
    for node, campaign in enumerate(campaigns, 1):
        first = campaign[0]
        yield node, 0, 0.0
        yield 0, node, min(line.clean_h, *(line_start.pause_h(line, step) for step in campaign))
        if first.together and first.family == line_start.family:
            continue
        for other, before in enumerate(campaigns, 1):
            last = before[-1]
            if other != node:
                direct_h = line.changeover_h(last, first) if last.groups & first.groups else inf
                yield other, node, min(direct_h, line.clean_h)
