"""A search keeps only verified schedules, and claims no more than is proven."""

from math import inf, nan

import pytest

from batchline.plant.schedule_problem import Objective, Splitting
from batchline.scheduling.proofs import DisprovedBoundWarning, Level, Limits
from batchline.scheduling.search import Search
from batchline.solver.budget import Budget, Options
from batchline.solver.status import Status
from tests.support.small_plants import problem_of, run

WHOLE = [run("A1", 2, 4)]
SPLIT = [run("A1", 0, 2), run("A1", 2, 2)]


def search_for(*orders, **fields):
    return Search(problem_of(orders=orders, **fields), Budget(inf))


def test_a_broken_schedule_is_refused_with_its_reason():
    search = search_for(("a1", 2))
    assert search.offer([run("A1", 9, 2)]) is None
    assert search.rejections[0].rule == "clean_interval"
    assert search.summary().status is Status.NO_SOLUTION


def test_shortfall_outranks_lateness_and_lateness_outranks_makespan():
    search = search_for(("a1", 2), ("b", 1, 1))
    search.offer([run("B", 0, 1)])
    search.offer([run("A1", 0, 2), run("B", 3, 1)])
    assert search.best.unmet == (0, 3)
    search.offer([run("B", 0, 1), run("A1", 7, 2)])
    assert (search.best.unmet, search.best.objective) == ((0, 0), 9)


def test_a_bound_for_full_orders_says_nothing_of_a_short_schedule():
    search = search_for(("a1", 4))
    search.prove(Level.COST, 4.0, Limits(shortfall=0))
    search.offer([run("A1", 3, 1)])
    assert (search.summary().status, search.bound) == (Status.FEASIBLE, None)
    search.offer([run("A1", 0, 4)])
    assert (search.summary().status, search.summary().gap) == (Status.OPTIMAL, 0)


def test_a_late_schedule_is_optimal_only_once_its_lateness_is_proven_least():
    search = search_for(("a1", 4, 1))
    search.offer([run("A1", 0, 4)])
    search.prove(Level.COST, 4.0, Limits(shortfall=0))
    assert search.summary().status is Status.FEASIBLE
    search.prove(Level.SHORTFALL, 1e-10)
    search.prove(Level.LATENESS, 3, Limits(shortfall=0))
    assert search.summary().status is Status.OPTIMAL


def test_a_bound_that_a_schedule_beats_is_dropped():
    search = search_for(("a1", 4))
    search.prove(Level.COST, 5.0)
    with pytest.warns(DisprovedBoundWarning):
        search.offer([run("A1", 0, 4)])
    assert (search.summary().status, search.bound) == (Status.FEASIBLE, None)


def test_a_bound_that_the_best_schedule_already_beats_is_refused():
    search = search_for(("a1", 4))
    search.offer([run("A1", 0, 4)])
    with pytest.warns(DisprovedBoundWarning):
        search.prove(Level.COST, 5.0)
    assert (search.summary().status, search.bound) == (Status.FEASIBLE, None)


def test_the_nearest_of_equal_schedules_wins_and_a_weight_buys_stability():
    hint = (run("A1", 0, 1), run("D", 2, 5))
    early = [run("A1", 3, 1), run("D", 0, 5)]
    near = [run("A1", 0, 1), run("D", 0, 5)]
    for weight, expected in ((0.0, near), (2.0, hint)):
        search = search_for(("a1", 1), ("d", 5), hint=hint, stability_weight=weight)
        for schedule in (early, hint, near):
            search.offer(schedule)
        assert set(search.best.activities) == set(expected)


@pytest.mark.parametrize("offers", [(WHOLE, SPLIT), (SPLIT, WHOLE)])
@pytest.mark.parametrize(
    ("splitting", "due_h", "best"),
    [
        (Splitting.WHEN_NEEDED, inf, WHOLE),
        (Splitting.WHEN_NEEDED, 5, SPLIT),
        (Splitting.FREE, inf, SPLIT),
    ],
)
def test_extra_runs_rank_after_lateness_and_as_splitting_says(offers, splitting, due_h, best):
    search = search_for(("a1", 4, due_h), declared_splitting=splitting)
    for schedule in offers:
        search.offer(schedule)
    assert list(search.best.activities) == best


def test_under_free_splitting_fewer_runs_break_a_tie():
    search = search_for(("a1", 4), declared_splitting=Splitting.FREE)
    for schedule in (SPLIT, [run("A1", 0, 4)], SPLIT):
        search.offer(schedule)
    assert search.best.extra_runs == 0


def test_a_split_schedule_is_optimal_only_once_fewer_runs_are_ruled_out():
    search = search_for(("a1", 4))
    search.offer(SPLIT)
    search.prove(Level.COST, 4.0)
    assert search.open_level is Level.EXTRA_RUNS
    assert search.summary().notes == ("a schedule that splits fewer orders has not been ruled out",)
    search.prove(Level.SHORTFALL, 1.0, Limits(extra_runs=0))
    assert search.summary().status is Status.OPTIMAL


@pytest.mark.parametrize(
    ("splitting", "status", "bound"),
    [(Splitting.WHEN_NEEDED, Status.OPTIMAL, 6), (Splitting.FREE, Status.FEASIBLE, None)],
)
def test_a_bound_for_whole_orders_counts_only_where_they_rank_first(splitting, status, bound):
    search = search_for(("a1", 4), declared_splitting=splitting)
    search.offer(WHOLE)
    search.prove(Level.COST, 6.0, Limits(0, 0, 0))
    assert (search.summary().status, search.bound) == (status, bound)


def test_lateness_that_is_least_for_whole_orders_proves_nothing():
    search = search_for(("a1", 4, 5))
    search.offer(WHOLE)
    search.prove(Level.LATENESS, 1.0, Limits(0, inf, 0))
    search.prove(Level.COST, 6.0, Limits(0, inf, 0))
    assert (search.open_level, search.bound) == (Level.LATENESS, None)


def test_the_gap_is_that_of_the_shortfall_while_that_is_unproven():
    search = search_for(("a1", 4))
    search.offer([])
    assert search.summary().gap == 1
    search.prove(Level.COST, 0.0)
    assert (search.summary().bound, search.summary().gap) == (0, 1)
    search.prove(Level.SHORTFALL, 3.0)
    summary = search.summary()
    assert (summary.status, summary.shortfall_bound, summary.gap) == (Status.FEASIBLE, 3, 0.25)
    assert summary.notes == ("a schedule with less shortfall or lateness has not been ruled out",)


def test_the_gap_is_the_wider_of_those_of_lateness_and_makespan():
    search = search_for(("a1", 4, 2))
    search.offer(WHOLE)
    search.prove(Level.COST, 4.5)
    search.prove(Level.LATENESS, 2.0)
    assert (search.summary().lateness_bound_h, search.summary().gap) == (2, 0.5)
    search.prove(Level.LATENESS, 4.0)
    assert search.summary().gap == 0.25


def test_a_target_gap_ends_no_search_whose_lateness_is_unproven():
    search = Search(problem_of(orders=[("a1", 4, 5)]), Budget(inf), Options(target_gap=0.5))
    search.offer(WHOLE)
    search.prove(Level.COST, 4.0)
    assert not search.finished
    search.prove(Level.LATENESS, 1.0)
    assert search.finished
    assert not search.proven


def test_the_bound_on_a_maximum_is_above_it():
    search = search_for(("a1", 4), objective=Objective.THROUGHPUT, horizon_h=8)
    search.offer(WHOLE)
    search.prove(Level.COST, -8.0)
    assert (search.summary().objective, search.summary().bound) == (4, 8)


@pytest.mark.parametrize("value", [-inf, nan])
def test_a_solver_with_no_bound_proves_nothing(value):
    search = search_for(("a1", 4))
    search.offer(WHOLE)
    search.prove(Level.COST, value)
    assert search.bound is None


def test_a_restriction_is_noted_only_until_the_result_is_proven():
    search = search_for(("a1", 4))
    search.offer([run("A1", 0, 4)])
    search.note("only a coarse grid was searched")
    assert search.summary().notes == ("only a coarse grid was searched",)
    search.prove(Level.COST, 4.0)
    assert search.summary().notes == ()


def test_infeasibility_ends_the_search_with_its_reason():
    search = search_for(("a1", 4))
    search.prove_infeasible("the tank overflows")
    assert search.finished
    assert search.summary().status is Status.INFEASIBLE
    assert search.summary().notes == ("the tank overflows",)
