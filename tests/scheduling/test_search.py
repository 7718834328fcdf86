"""A search keeps only verified schedules, and claims no more than is proven."""

from batchline.scheduling.search import Search
from batchline.solver.budget import Budget
from batchline.solver.status import Status
from tests.support.small_plants import problem_of, run


def search_for(*orders, **fields):
    return Search(problem_of(orders=orders, **fields), Budget(60))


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
    search.prove_bound(4.0, shortfall=0)
    search.offer([run("A1", 3, 1)])
    assert (search.summary().status, search.bound) == (Status.FEASIBLE, None)
    search.offer([run("A1", 0, 4)])
    assert (search.summary().status, search.summary().gap) == (Status.OPTIMAL, 0)


def test_a_late_schedule_is_optimal_only_once_its_lateness_is_proven_least():
    search = search_for(("a1", 4, 1))
    search.offer([run("A1", 0, 4)])
    search.prove_bound(4.0, shortfall=0)
    assert search.summary().status is Status.FEASIBLE
    search.prove_unmet(1e-10)
    search.prove_unmet(0, 3)
    assert search.summary().status is Status.OPTIMAL


def test_a_bound_that_a_schedule_beats_is_dropped():
    search = search_for(("a1", 4))
    search.prove_bound(5.0)
    search.offer([run("A1", 0, 4)])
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
