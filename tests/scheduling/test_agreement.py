"""With every rule in play there is no enumeration, so the methods check one another."""

from functools import cache
from itertools import cycle

import pytest

from batchline.scheduling.bounds.assignment.prover import AssignmentProver
from batchline.scheduling.bounds.assignment.scope import suits_assignment
from batchline.scheduling.bounds.capacity import capacity_of
from batchline.scheduling.prepare.rebase import opening_at_zero
from batchline.scheduling.prepare.workload import workload_of
from batchline.solver.status import Status
from batchline.verifier.appraisal import appraise, movement_h
from batchline.verifier.schedule import verify_schedule
from tests.support.mixed_lines import mixed_line
from tests.support.random_networks import is_valid, random_network, resumed
from tests.support.solving import (
    near,
    outcome,
    proven,
    runs_of,
    searching,
    solved,
    with_max_runs,
)

HORIZON_H = 4.0
SEEDS = range(16)


def with_few_runs(problem):
    """Without a limit, no model holds every way of splitting the orders."""
    return with_max_runs(problem, problem.plant.max_runs or 1)


LINES = {seed: with_few_runs(mixed_line(seed)) for seed in range(20, 60)}


@pytest.mark.parametrize("seed", [seed for seed, line in LINES.items() if is_valid(line)])
def test_a_line_is_settled_as_the_assignment_models_settle_it(seed):
    problem = LINES[seed]
    together = solved(problem)
    recurs = any(job.recurs for job in problem.maintenance)
    # No prover takes both at once, as docs/methods/bounds.md says.
    is_beyond_proof = recurs and together.schedule and together.schedule.figures.shortfall
    assert is_beyond_proof or together.summary.status in (Status.OPTIMAL, Status.INFEASIBLE)
    # With no schedule to start from, they leave min_cleans to the other methods.
    if suits_assignment(workload_of(opening_at_zero(problem))) and not problem.min_cleans:
        with searching(problem) as (alone, retimer):
            alone.is_opening = False
            AssignmentProver(workload_of(alone.problem), retimer).advance(alone.budget)
        assert alone.summary().status is together.summary.status
        found = (*alone.best.unmet, alone.best.makespan_h) if alone.best else ()
        assert outcome(together) == pytest.approx(found, abs=3e-3)


@cache
def on_grid(seed):
    problem = random_network(seed, horizon_h=HORIZON_H)
    return problem, proven(problem, "discrete")


@pytest.mark.parametrize(
    ("seed", "formulation"), list(zip(SEEDS, cycle(["continuous", "aggregate"])))
)
def test_event_points_agree_with_the_grid(seed, formulation):
    """With whole-hour data, a point for each hour is enough."""
    problem, grid = on_grid(seed)
    points = solved(problem, formulation, event_points=int(HORIZON_H) + 2)
    assert outcome(points) == near(*outcome(grid))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_finer_grid_finds_nothing_better(seed):
    problem, grid = on_grid(seed)
    assert outcome(solved(problem, "discrete", grid_step_h=0.5)) == near(*outcome(grid))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_capacity_bound_never_passes_the_optimum(seed):
    problem, grid = on_grid(seed)
    shortfall, _, objective = outcome(grid)
    with searching(problem) as (search, retimer):
        assert capacity_of(retimer.network, search.budget).least_shortfall <= shortfall + 1e-4
        least_cost = capacity_of(retimer.network, search.budget, shortfall).least_cost
    assert least_cost <= problem.objective.sign * objective + 1e-3


@pytest.mark.parametrize("seed", SEEDS)
def test_resuming_between_grid_points_is_no_worse_than_carrying_on(seed):
    problem, grid = on_grid(seed)
    later, sign = resumed(problem, grid.schedule.activities, now_h=1.37), problem.objective.sign
    result = proven(later)
    if not verify_schedule(later, later.hint):
        shortfall, lateness_h, objective = outcome(result)
        kept = appraise(later, later.hint)
        found = [round(value, 3) for value in (shortfall, lateness_h, sign * objective)]
        carried_on = [round(value, 3) for value in (*kept.unmet, sign * kept.objective)]
        assert found <= carried_on
        if found == carried_on:
            assert movement_h(later.hint, runs_of(result)) == pytest.approx(0.0, abs=1e-3)
