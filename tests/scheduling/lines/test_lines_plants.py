"""Whole plants: the retrofit, random small ones against exhaustive search, and large ones."""

from collections import Counter
from itertools import groupby
from random import Random

import pytest

from batchline.plant.faults import InvalidInputError
from batchline.scheduling.bounds.assignment.dispatching.annealing import Annealer
from batchline.scheduling.bounds.assignment.dispatching.dispatch import dispatch
from batchline.scheduling.bounds.assignment.dispatching.greedy import Greedy, Taste
from batchline.scheduling.bounds.assignment.dispatching.moves import Neighbour
from batchline.scheduling.bounds.assignment.dispatching.skeleton import build_skeleton
from batchline.scheduling.bounds.assignment.dispatching.starts import queues_in_blocks
from batchline.scheduling.bounds.assignment.formulation import LinesFormulation
from batchline.scheduling.bounds.assignment.retime import retimed
from batchline.scheduling.bounds.assignment.score import score
from batchline.scheduling.bounds.assignment.hall import Shop
from batchline.scheduling.prepare.rebase import opening_at_zero
from batchline.scheduling.search import Search
from batchline.scheduling.solve import solve_schedule
from batchline.solver.budget import Budget, Options
from batchline.solver.status import Status
from batchline.validate.schedule import validate_schedule_problem
from tests.support.cases import schedule_problem
from tests.support.line_plants import Shape, large_plant
from tests.support.parallel_plants import spread_over_lines, tangled_plant, whole_hour_plant
from tests.support.parallel_search import best_complete

LATEST_H = 10


@pytest.mark.parametrize(("policy", "least"), [(None, 196.85), ("s1", 298.3), ("s2", 324.17)])
def test_the_retrofit_is_proven(policy, least):
    problem = schedule_problem("food-retrofit", policy)
    summary = solve_schedule(problem, Budget(120.0, threads=1)).summary
    assert (summary.status, summary.formulation) == (Status.OPTIMAL, "lines")
    assert least <= summary.objective <= least + 0.1


def test_one_line_gives_the_known_answer():
    result = solve_schedule(schedule_problem("food-week1"), Budget(120.0), Options("lines"))
    assert result.summary.status is Status.OPTIMAL
    assert result.summary.objective == pytest.approx(102.5, abs=0.01)


@pytest.mark.parametrize("seed", range(30))
def test_small_plants_equal_exhaustive_search(seed):
    problem = whole_hour_plant(seed)
    result = solve_schedule(problem, Budget(120.0, threads=1), Options("lines"))
    figures, listed = result.schedule.figures, best_complete(problem, LATEST_H)
    found = (round(figures.lateness_h, 3), round(figures.makespan_h, 3))
    assert result.summary.status is Status.OPTIMAL
    stretched = figures.throughput > sum(order.quantity for order in problem.orders) + 1e-6
    if figures.shortfall:
        assert listed is None
    elif stretched or figures.makespan_h > LATEST_H:
        # The listing has no longer partner runs and no later schedules, so it can only be worse.
        assert listed is None or found <= listed
    else:
        assert found == listed


def first_drafts(shop):
    skeleton = build_skeleton(shop, {})
    entries = Greedy(shop, skeleton, Taste(), Random(0)).entries()
    return [dispatch(shop, queues) for queues in queues_in_blocks(shop, skeleton, entries)]


def tangled_shops(count):
    for seed in range(count):
        problem = tangled_plant(seed, most_tasks=6)
        try:
            validate_schedule_problem(problem)
        except InvalidInputError:
            continue
        if LinesFormulation().refusal(problem := opening_at_zero(problem)) is None:
            yield Shop(problem)


def test_the_dispatcher_and_its_score_agree_with_the_verifier():
    checked = 0
    for shop in tangled_shops(150):
        search = Search(shop.problem, Budget(60.0))
        for draft in first_drafts(shop):
            if (scored := score(shop, draft)).cost == float("inf"):
                continue
            appraisal = search.offer(draft.activities(shop))
            assert appraisal, search.rejections
            expected = (shop.sure_shortfall + scored[0], shop.sure_lateness_h + scored[1])
            assert appraisal.unmet == pytest.approx(expected, abs=2e-3)
            assert search.offer(retimed(shop, draft, 60.0).activities(shop)), search.rejections
            checked += 1
    assert checked > 200


def test_packing_blocks_beats_the_first_schedule_of_a_large_plant():
    shop = Shop(spread_over_lines(large_plant(Shape(), seed=1), lines=3, seed=1))
    skeleton = build_skeleton(shop, {})
    *_, entries = Annealer(shop, Random(0)).anneal(Budget(1e6), 20_000, lambda: False)
    drafts = [dispatch(shop, queues) for queues in queues_in_blocks(shop, skeleton, entries)]
    packed, first = (min(score(shop, d) for d in some) for some in (drafts, first_drafts(shop)))
    assert packed.shortfall == 0
    assert packed.lateness_h < first.lateness_h / 3
    assert packed.cost < first.cost
    assert Search(shop.problem, Budget(60.0)).offer(drafts[-1].activities(shop))


def test_a_large_plant_has_a_schedule_and_a_bound_with_no_time_at_all():
    problem = spread_over_lines(large_plant(Shape(), seed=2), lines=4, seed=2)
    result = solve_schedule(problem, Budget(0.0))
    assert result.schedule.figures.shortfall == 0
    assert 0 < result.summary.bound < result.summary.objective


def test_every_move_keeps_each_run_and_every_packing_keeps_families_together():
    for shop in tangled_shops(40):
        random, skeleton = Random(0), build_skeleton(shop, {})
        entries = Greedy(shop, skeleton, Taste(), random).entries()
        queues = queues_in_blocks(shop, skeleton, entries)[0]
        lots, draft = lots_in(queues.lines.values()), dispatch(shop, queues)
        for _ in range(200):
            queues = Neighbour(shop, queues, draft, random).changed()
        assert lots_in(queues.lines.values()) == lots
        if shop.order_lots and shop.every_h < float("inf"):
            *_, packed = Annealer(shop, random).anneal(Budget(1e6), 500, lambda: False)
            assert lots_in([packed]) == {lot: lot.runs for lot in shop.order_lots}
            for line in shop.plant.lines:
                families = (entry.option.family for entry in packed if entry.option.line == line)
                stretches = [family for family, _ in groupby(families)]
                assert len(stretches) == len(set(stretches))


def lots_in(queues):
    return Counter(entry.lot for queue in queues for entry in queue)
