"""Pinning part of a best schedule, as it was saved, leaves that schedule within reach."""

from dataclasses import replace
from random import Random

import pytest

from batchline.plant.activity import Kind
from batchline.plant.model import Cleaning, Plant, Unit
from batchline.scheduling.bounds.line.findings import Findings
from batchline.scheduling.bounds.line.line import Line
from batchline.scheduling.bounds.line.sweep.search import sweep_for
from batchline.scheduling.prepare.allowance import Allowance
from batchline.scheduling.prepare.workload import workload_of
from tests.support.small_plants import clean, problem_of, product_task, run
from tests.support.solving import (
    proven,
    searching,
)


def line_of(*rates, **fields):
    tasks = (product_task(n, "U", n, h_per_qty=r) for n, r in zip("ABCDEF", rates, strict=False))
    return Plant(tuple(tasks), (Unit("U", "L"),), default_changeover_h=0.5, **fields)


def saved(work):
    return replace(work, start_h=round(work.start_h, 4), end_h=round(work.end_h, 4))


def test_a_run_still_fits_between_its_rounded_neighbours():
    plant = line_of(1.00006, 2.11118, 1.0)
    pins = (saved(run("A", 0.0, 1, plant)), saved(run("C", 4.11124, 1, plant)))
    problem = problem_of(plant, [("a", 1), ("b", 1), ("c", 1)], pinned=pins)
    assert proven(problem).summary.objective == pytest.approx(5.1112, abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_pinning_runs_and_cleans_of_the_best_schedule_costs_nothing(seed):
    random = Random(seed)
    plant = line_of(*(random.uniform(1, 4) for _ in range(6)), cleaning=Cleaning(2.0, 8.0))
    problem = problem_of(plant, [(name, 1) for name in "abcdef"])
    free = proven(problem)
    work = (a for a in free.schedule.activities if a.kind is not Kind.CHANGEOVER)
    pins = tuple(saved(a) for a in work if a.kind is Kind.CLEAN or random.random() < 0.4)
    pinned = proven(replace(problem, pinned=pins))
    assert pinned.summary.objective == pytest.approx(free.summary.objective, abs=1e-3)


def test_the_sweep_fills_the_blocks_on_both_sides_of_a_pinned_clean():
    plant = line_of(3.0, 4.0, 5.0, 2.0, cleaning=Cleaning(2.0, 8.0))
    problem = problem_of(plant, [(name, 1) for name in "abcd"], pinned=(clean(7.5),))
    with searching(problem) as (search, retimer):
        line = Line(Allowance(workload_of(search.problem), extra_runs=0, in_full=True))
        assert sweep_for(Findings(retimer, line)).improve(1_000, search.budget)
    assert search.proven
    assert search.best.makespan_h == pytest.approx(17.0)
