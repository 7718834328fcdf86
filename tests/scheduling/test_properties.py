"""What must hold on any small plant, with splits, pins, stops, stages and several orders."""

from operator import mul

import pytest

from batchline.scheduling.annealing.chains import Chain
from batchline.scheduling.annealing.starts import from_orders
from batchline.scheduling.annealing.tables import Tables
from batchline.scheduling.annealing.tuning import heat_at, set_moves, set_prices
from batchline.scheduling.formulations import formulation_named
from batchline.scheduling.prepare.needs import urgency_of
from batchline.scheduling.prepare.rebase import opening_at_zero
from batchline.scheduling.prepare.workload import workload_of
from batchline.solver.status import Status, compare_unmet
from batchline.verifier.appraisal import appraise
from batchline.verifier.schedule import verify_schedule
from tests.support.floor_plants import floor_plant, floor_relaxations
from tests.support.mixed_lines import mixed_line
from tests.support.parallel_plants import tangled_plant
from tests.support.random_networks import is_valid, random_network
from tests.support.solving import BRIEF_WORK, outcome, searching, solved
from tests.support.split_plants import relaxations, split_plant

MODELS = ("discrete", "continuous", "aggregate")
GENERATORS = {
    "split": split_plant,
    "floor": floor_plant,
    "line": mixed_line,
    "lines": tangled_plant,
    "network": random_network,
    "sized": lambda seed: random_network(seed, sized_durations=True),
}


def searched(problem, formulation, work):
    with searching(problem, work) as (search, _):
        formulation_named(formulation, problem)(search)
    return search


@pytest.mark.parametrize("seed", range(24))
def test_no_formulation_beats_the_proof_or_the_bound_of_another(seed):
    problem = split_plant(seed)
    engine = searched(problem, "auto", BRIEF_WORK)
    model = searched(problem, MODELS[seed % len(MODELS)], BRIEF_WORK / 5)
    (ours, own), (theirs, other) = engine.snapshot(), model.snapshot()
    for search, summary, rival in ((engine, ours, other), (model, theirs, own)):
        if rival is not None:
            assert summary.status is not Status.INFEASIBLE
            # A bound that this schedule beats raises DisprovedBoundWarning.
            assert search.offer(rival.activities)
            if summary.status is Status.OPTIMAL:
                assert search.best.objective == pytest.approx(summary.objective, abs=1e-3)


@pytest.mark.parametrize("seed", range(24, 40))
def test_relaxing_a_rule_never_worsens_shortfall_or_lateness(seed):
    problem = split_plant(seed)
    strict = outcome(solved(problem, work=BRIEF_WORK))[:2]
    eased = relaxations(problem)
    relaxed = outcome(solved(eased[seed % len(eased)], work=BRIEF_WORK))[:2]
    assert not strict or (relaxed and compare_unmet(relaxed, strict) <= 0)


@pytest.mark.parametrize("seed", range(24))
def test_on_the_floor_a_looser_plant_takes_no_schedule_that_beats_its_bounds(seed):
    """The thesis's models refuse these rules, so the rival comes from the stricter plant."""
    problem = floor_plant(seed)
    _, strict = searched(problem, "auto", BRIEF_WORK).snapshot()
    for eased in floor_relaxations(problem)[seed % 2 :][:1] or [problem]:
        search = searched(eased, "auto", BRIEF_WORK)
        summary, own = search.snapshot()
        if strict is not None:
            assert own is not None
            assert compare_unmet(own.by_priority, strict.by_priority) <= 0
            # A bound that this schedule beats raises DisprovedBoundWarning.
            search.offer(strict.activities)
            if summary.status is Status.OPTIMAL:
                assert search.best.objective == pytest.approx(summary.objective, abs=1e-3)


@pytest.mark.parametrize("generator", GENERATORS)
def test_the_compiled_score_equals_the_verifiers(generator):
    compared = 0
    for seed in range(30):
        if not is_valid(problem := GENERATORS[generator](seed)):
            continue
        problem = opening_at_zero(problem)
        # The compiled value leaves out what stock and fixed work bring in any case.
        given = (
            0 if workload_of(problem).makes_to_order else appraise(problem, problem.fixed).objective
        )
        for (faults, *score), activities in _annealed(problem, seed):
            if not faults:
                assert not verify_schedule(problem, activities), seed
                found = appraise(problem, activities)
                expected = (
                    *_weighted(problem, found),
                    problem.objective.sign * (found.objective - given),
                )
                assert (score[0], score[1], score[3]) == pytest.approx(expected, abs=2e-3), seed
                compared += 1
    assert compared > 50


def _weighted(problem, found):
    """The compiled sums weigh each priority far above the next."""
    urgencies = [urgency_of(problem, priority) for priority in problem.priorities]
    return [sum(map(mul, urgencies, found.by_priority[place::2])) for place in (0, 1)]


def _annealed(problem, seed):
    """The best list's score and schedule, as it improves."""
    tables = Tables(workload_of(problem))
    chain = Chain(tables, seed)
    set_prices(chain.shop, tables)
    for start in from_orders(tables):
        chain.start_from(start)
    for steps in (1_000, 10_000, 200_000):
        if chain.size and chain.start_from(chain.best):
            yield chain.standing, [*problem.fixed, *chain.activities()]
            unit = chain.shop["weights"]["temperature"] = set_prices(chain.shop, tables)
            set_moves(chain.shop, tables, may_split=True)
            chain.anneal(steps, *heat_at(0.3, unit))
    if chain.size:
        yield chain.standing, [*problem.fixed, *chain.activities()]
