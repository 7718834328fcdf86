"""Pinning part of a best schedule, as it was saved, leaves that schedule within reach."""

from dataclasses import replace
from random import Random

import pytest

from batchline.plant.activity import Kind
from batchline.plant.model import Cleaning, Plant, Unit
from batchline.scheduling.bounds.line.findings import Incumbent
from batchline.scheduling.bounds.line.line import Line
from batchline.scheduling.bounds.line.sweep.search import sweep_for
from batchline.scheduling.search import Search
from batchline.scheduling.solve import solve_schedule
from batchline.solver.budget import Budget, Options
from batchline.solver.status import Status
from tests.support.small_plants import clean, problem_of, product_task, run


def line_of(*rates, **fields):
    tasks = (product_task(n, "U", n, h_per_qty=r) for n, r in zip("ABCDEF", rates, strict=False))
    return Plant(tuple(tasks), (Unit("U", "L"),), default_changeover_h=0.5, **fields)


def saved(work):
    return replace(work, start_h=round(work.start_h, 4), end_h=round(work.end_h, 4))


def best(problem, formulation):
    result = solve_schedule(problem, Budget(60), Options(formulation))
    assert result.summary.status is Status.OPTIMAL
    return result


@pytest.mark.parametrize("formulation", ["blocks", "lines"])
def test_a_run_still_fits_between_its_rounded_neighbours(formulation):
    plant = line_of(1.00006, 2.11118, 1.0)
    pins = (saved(run("A", 0.0, 1, plant)), saved(run("C", 4.11124, 1, plant)))
    problem = problem_of(plant, [("a", 1), ("b", 1), ("c", 1)], pinned=pins)
    assert best(problem, formulation).summary.objective == pytest.approx(5.1112, abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_pinning_runs_and_cleans_of_the_best_schedule_costs_nothing(seed):
    random = Random(seed)
    plant = line_of(*(random.uniform(1, 4) for _ in range(6)), cleaning=Cleaning(2.0, 8.0))
    problem = problem_of(plant, [(name, 1) for name in "abcdef"])
    free = best(problem, "auto")
    work = (a for a in free.schedule.activities if a.kind is not Kind.CHANGEOVER)
    pins = tuple(saved(a) for a in work if a.kind is Kind.CLEAN or random.random() < 0.4)
    pinned = best(replace(problem, pinned=pins), "auto")
    assert pinned.summary.objective == pytest.approx(free.summary.objective, abs=1e-3)


def test_the_sweep_fills_the_blocks_on_both_sides_of_a_pinned_clean():
    plant = line_of(3.0, 4.0, 5.0, 2.0, cleaning=Cleaning(2.0, 8.0))
    problem = problem_of(plant, [(name, 1) for name in "abcd"], pinned=(clean(7.5),))
    search = Search(problem, Budget(60))
    assert sweep_for(Incumbent(search, Line(problem))).improve(1_000, search.budget)
    assert search.proven
    assert search.best.makespan_h == pytest.approx(17.0)
