"""A bound counts only for the schedules that keep to its limits."""

from math import inf

import pytest

from batchline.scheduling.proofs import DisprovedBoundWarning, Level, Limits, Proofs

ANY = Limits()


def proofs_of(*bounds):
    proofs = Proofs()
    for bound in bounds:
        proofs.add(*bound)
    return proofs


def test_with_nothing_proven_only_the_cost_is_unbounded():
    assert [Proofs().least(level, ANY) for level in Level] == [0, 0, 0, -inf]


def test_the_highest_bound_is_kept():
    proofs = proofs_of((Level.COST, 5, ANY), (Level.COST, 3, ANY), (Level.COST, 4, Limits(0)))
    assert proofs.least(Level.COST, Limits(0)) == 5


@pytest.mark.parametrize(
    ("rivals", "least"),
    [
        (Limits(1, 2, 3), 9),
        (Limits(0, 0, 0), 9),
        (Limits(1.0005, 2, 3), 9),
        (Limits(1.01, 2, 3), -inf),
        (Limits(1, 2.01, 3), -inf),
        (Limits(1, 2, 4), -inf),
        (ANY, -inf),
    ],
)
def test_a_bound_holds_only_within_its_limits(rivals, least):
    assert proofs_of((Level.COST, 9, Limits(1, 2, 3))).least(Level.COST, rivals) == least


def test_a_limit_on_a_lower_level_makes_a_bound_of_no_use_to_a_higher_one():
    """A schedule with more runs may be less late, and would rank higher."""
    proofs = proofs_of((Level.LATENESS, 4, Limits(0, inf, 0)))
    assert proofs.least(Level.LATENESS, Limits(0, 4, 0)) == 0


def test_a_limit_on_the_bounded_level_itself_is_dropped():
    assert proofs_of((Level.LATENESS, 4, Limits(0, 4))).least(Level.LATENESS, Limits(0)) == 4


@pytest.mark.parametrize(("value", "least"), [(1.2, 2), (2.0, 2), (2.0001, 2), (-1, 0)])
def test_extra_runs_are_whole(value, least):
    assert proofs_of((Level.EXTRA_RUNS, value, ANY)).least(Level.EXTRA_RUNS, ANY) == least


@pytest.mark.parametrize(
    ("bound", "rivals", "least"),
    [
        ((Level.SHORTFALL, 5, Limits(extra_runs=1)), Limits(0, 0), 2),
        ((Level.SHORTFALL, 5, Limits(extra_runs=1)), Limits(5, 0), 0),
        ((Level.LATENESS, 3, Limits(0, inf, 0)), Limits(0, 1), 1),
        ((Level.LATENESS, 3, Limits(0, inf, 0)), Limits(0, 3), 0),
        ((Level.LATENESS, 3, Limits(0, inf, 0)), Limits(2, 1), 0),
        ((Level.COST, 9, Limits(0, 0, 0)), Limits(0, 0), 0),
    ],
)
def test_more_runs_are_needed_where_fewer_leave_more_unmet(bound, rivals, least):
    assert proofs_of(bound).least(Level.EXTRA_RUNS, rivals) == least


def test_a_level_limits_the_rivals_only_once_those_above_it_are_proven():
    proofs, best = Proofs(), (2.0, 3.0, 1, 10.0)
    assert proofs.rivals(best) == Limits(2)
    proofs.add(Level.SHORTFALL, 2, ANY)
    assert proofs.rivals(best) == Limits(2, 3)
    proofs.add(Level.LATENESS, 3, Limits(2))
    assert proofs.rivals(best) == Limits(2, 3, 1)


@pytest.mark.parametrize("level", Level)
def test_a_bound_that_is_beaten_is_dropped_with_a_warning(level):
    proofs = proofs_of((level, 2, ANY))
    with pytest.warns(DisprovedBoundWarning, match=level.name):
        proofs.drop_disproved((1, 1, 1, 1))
    assert proofs.least(level, ANY) == Proofs().least(level, ANY)


@pytest.mark.parametrize(
    "standing", [(1, 0, 0, 5), (0, 1, 0, 5), (0, 0, 1, 5), (0, 0, 0, 9), (0, 0, 0, 8.999)]
)
def test_a_bound_survives_a_schedule_outside_its_limits_or_within_rounding(standing):
    proofs = proofs_of((Level.COST, 9, Limits(0, 0, 0)))
    proofs.drop_disproved(standing)
    assert proofs.least(Level.COST, Limits(0, 0, 0)) == 9
