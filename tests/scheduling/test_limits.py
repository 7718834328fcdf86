"""How a solve ends: at its work limit, which repeats exactly, or once it has stalled."""

from dataclasses import replace

import pytest

from batchline.scheduling.formulations import formulation_named
from batchline.scheduling.solve import solve_schedule
from batchline.solver.budget import Budget, Options
from batchline.solver.status import Status
from tests.support.cases import schedule_problem
from tests.support.line_plants import Shape, large_plant
from tests.support.network_plants import MIX, PACK, chain, flow_shop
from tests.support.parallel_plants import spread_over_lines
from tests.support.small_plants import problem_of
from tests.support.solving import BRIEF_WORK, NEVER_SECONDS, outcome, searching, solved

STALLED = "the search ended once it had stopped improving"
LINE = large_plant(Shape(families=30, orders=70), seed=1)
UNPROVEN = {
    "line": LINE,
    "parallel lines": spread_over_lines(LINE, lines=3, seed=1),
    "network": flow_shop(products=6, stages=3),
    "profit": schedule_problem("kondili-variable"),
}
SIZED = [replace(task, modes=(replace(task.modes[0], h_per_qty=0.1),)) for task in (MIX, PACK)]
SMALL = problem_of(chain(SIZED), [("Box", 8.0)])
"""No model holds every size of batch, so there is no proof to end the search."""


@pytest.mark.parametrize("name", UNPROVEN)
def test_a_work_limit_repeats_a_seed_on_any_number_of_threads(name):
    options = Options(seed=3, work_limit=0.3)
    one, four = (solve_schedule(UNPROVEN[name], Budget(NEVER_SECONDS, n), options) for n in (1, 4))
    assert one.summary.status is Status.FEASIBLE
    assert one.schedule == four.schedule
    assert replace(one.summary, seconds=0) == replace(four.summary, seconds=0)


def test_another_seed_searches_differently():
    first, second = (solved(UNPROVEN["parallel lines"], work=0.2, seed=seed) for seed in (1, 2))
    assert first.schedule.activities != second.schedule.activities


def test_a_time_limit_that_has_passed_leaves_none_of_the_work_limit():
    with_work = solve_schedule(LINE, Budget(0.0), Options(work_limit=BRIEF_WORK))
    assert outcome(with_work) == outcome(solve_schedule(LINE, Budget(0.0)))


def test_a_small_case_ends_long_before_its_limit():
    with searching(SMALL, work=1_000.0) as (search, _):
        formulation_named("auto", search.problem)(search)
        summary = search.summary()
    assert summary.status is Status.FEASIBLE
    assert STALLED in summary.notes
    assert summary.seconds < 20


def test_a_small_case_ends_by_itself_on_two_threads():
    summary = solve_schedule(SMALL, Budget(NEVER_SECONDS, threads=2)).summary
    assert STALLED in summary.notes


def test_a_search_that_its_limit_cuts_short_is_not_said_to_have_stalled():
    problem = spread_over_lines(large_plant(Shape(), seed=1), lines=3, seed=1)
    assert STALLED not in solved(problem, work=BRIEF_WORK).summary.notes


def test_a_work_limit_that_the_time_limit_cuts_short_says_so():
    problem = spread_over_lines(large_plant(Shape(), seed=1), lines=3, seed=1)
    result = solve_schedule(problem, Budget(0.0), Options(work_limit=BRIEF_WORK))
    assert any("may not repeat" in note for note in result.summary.notes)


def test_a_stall_limit_ends_a_search_that_has_no_proof():
    options = Options(work_limit=1_000.0, stall_seconds=0.1)
    summary = solve_schedule(UNPROVEN["parallel lines"], Budget(NEVER_SECONDS), options).summary
    assert summary.status is Status.FEASIBLE
    assert any("stopped improving" in note for note in summary.notes)
