"""A line on which nothing depends on the time, as a travelling salesman's path for CP-SAT."""

from collections.abc import Iterator, Sequence
from math import inf

from ortools.sat.python import cp_model

from batchline.scheduling.blocks.exact.solving import new_solver
from batchline.scheduling.blocks.incumbent import Incumbent
from batchline.scheduling.blocks.line import Line
from batchline.scheduling.blocks.outset import Outset, outset_of
from batchline.scheduling.blocks.sequences.campaigns import Campaign, campaigns_of
from batchline.scheduling.blocks.sequences.sequence import time_steps
from batchline.scheduling.blocks.sequences.timing import Timing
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
        and outset_of(line, in_full=True).pins == len(line.pins)
        and len(campaigns_of(line, line.lots)) in _CAMPAIGNS
    )


def solve_tour(incumbent: Incumbent, budget: Budget) -> None:
    """Offer the shortest path through the campaigns, whose length bounds any schedule in full."""
    line, model = incumbent.line, cp_model.CpModel()
    outset, campaigns = outset_of(line, in_full=True), campaigns_of(line, line.lots)
    pauses_h = {(a, b): h for a, b, h in _pauses_h(line, outset, campaigns) if h < inf}
    arcs = {pair: model.new_bool_var("") for pair in pauses_h}
    if len({after for _, after in arcs}) <= len(campaigns):
        return
    model.add_circuit([(*pair, arc) for pair, arc in arcs.items()])
    ticks = [int(hours * _TICKS_PER_H) for hours in pauses_h.values()]
    model.minimize(cp_model.LinearExpr.weighted_sum(list(arcs.values()), ticks))
    solver = new_solver(budget, incumbent.search.options.seed, _TIE_H * _TICKS_PER_H)
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return
    following = dict(pair for pair, arc in arcs.items() if solver.value(arc))
    steps, node = line.pins[:], 0
    while node := following[node]:
        steps += campaigns[node - 1].steps
    incumbent.offer(time_steps(Timing(line), steps))
    work_h = outset.free_h + sum(_least_h(line, campaign) for campaign in campaigns)
    bound_h = work_h + solver.best_objective_bound / _TICKS_PER_H
    incumbent.search.prove_bound(bound_h, line.beyond_reach)


def _least_h(line: Line, campaign: Campaign) -> float:
    family, changes = campaign.steps[0].family, len({step.task for step in campaign.steps}) - 1
    within_h = min(line.family_changeover_h[family][family], line.clean_h) if changes else 0.0
    return sum(step.hours for step in campaign.steps) + changes * within_h


def _pauses_h(
    line: Line, outset: Outset, campaigns: Sequence[Campaign]
) -> Iterator[tuple[int, int, float]]:
    """Node 0 is the outset and the end, and the campaigns count from 1."""
    for node, campaign in enumerate(campaigns, 1):
        first = campaign.steps[0]
        yield node, 0, 0.0
        yield 0, node, min(line.clean_h, *(outset.pause_h(line, step) for step in campaign.steps))
        if first.together and first.family == outset.family:
            continue
        for other, before in enumerate(campaigns, 1):
            last = before.steps[-1]
            if other != node:
                direct_h = line.changeover_h(last, first) if last.groups & first.groups else inf
                yield other, node, min(direct_h, line.clean_h)
