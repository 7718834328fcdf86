import pytest
from pytest import approx

from batchline.solver.linear import total
from batchline.solver.mip import Backend, Model


def knapsack():
    model = Model()
    picks = [model.binary() for _ in range(3)]
    model.add(total(size * pick for size, pick in zip((3, 4, 5), picks, strict=True)) <= 8)
    model.maximise(1 + total(worth * pick for worth, pick in zip((6, 7, 8), picks, strict=True)))
    return model, picks


@pytest.mark.parametrize("backend", [Backend.HIGHS, Backend.SCIP])
def test_an_integer_program_is_solved_with_its_bound(backend):
    model, picks = knapsack()
    outcome = model.solve(30, backend=backend, hint=dict.fromkeys(picks, 0.0))
    assert (outcome.optimal, outcome.objective, outcome.bound) == (True, approx(15), approx(15))
    assert [outcome.chosen(pick) for pick in picks] == [True, False, True]


def test_the_relaxation_leaves_the_model_whole():
    model, _ = knapsack()
    assert model.solve(30, relaxed=True).objective == approx(15.6)
    assert model.solve(30).objective == approx(15)


def test_an_impossible_program_has_no_values():
    model, picks = knapsack()
    model.add(total(picks).equals(3))
    outcome = model.solve(30)
    assert (outcome.infeasible, outcome.values) == (True, None)


def test_another_back_end_takes_over_when_one_gives_up():
    model = Model()
    count = model.variable(0, 10, integer=True)
    model.add(1e16 * count >= 2.5e16)
    model.minimise(count)
    assert model.solve(30, hint={count: 11}).objective == approx(3)
