"""When orders are split or share a run, and the settings that bear on that."""

from dataclasses import replace
from math import inf

import pytest

from batchline.plant.model import Changeover, Flow, Material, Mode, Plant, Task, Unit
from batchline.plant.schedule_problem import Downtime, Splitting
from batchline.solver.status import Status
from tests.support.network_plants import MIX, chain
from tests.support.small_plants import problem_of, product_task
from tests.support.solving import BRIEF_WORK, near, outcome, proven, runs_of, solved

FREE = {"declared_splitting": Splitting.FREE}
WHEN_NEEDED = {"declared_splitting": Splitting.WHEN_NEEDED}
ONE_LINE = (Unit("large", "L"), Unit("small", "L"))
SLOW_OR_SMALL = (Mode("large", 4.0, max_batch=10.0), Mode("small", 1.0, max_batch=5.0))
KETTLES = Plant((Task("A", SLOW_OR_SMALL, outputs=(Flow("a"),)),))
PACKERS = chain((MIX, Task("Pack", SLOW_OR_SMALL, None, (Flow("Mid"),), (Flow("Box"),))))
FILLERS = Plant((Task("A", (Mode("L1", 0, 1.0), Mode("L2", 0, 1.0)), outputs=(Flow("a"),)),))
FILLER = Plant((product_task("A", "L1"),))
BREAK = (Downtime("break", 0.5, 3.0),)


def batch(name, hours=1.0, units=("L1",), max_runs=None):
    modes = tuple(Mode(unit, hours, max_batch=5.0) for unit in units)
    return Task(name, modes, outputs=(Flow(name.lower()),), max_runs=max_runs)


def nearly_in_stock(**fields):
    return problem_of(replace(FILLER, materials=(Material("a", 9.95),)), [("a", 10)], **fields)


def changing_over(*changeovers):
    """A and B share L1, and C has L2 to itself. A changeover takes 2 h unless it is listed."""
    tasks = (batch("A"), batch("B"), batch("C", units=("L2",)))
    plant = Plant(tasks, changeovers=changeovers, default_changeover_h=2.0)
    return problem_of(plant, [(name, 5) for name in "abc"])


def weighted(a_weight, b_weight, *changeovers):
    """If A goes first B is 1 h late, and if B goes first A is 2 h late."""
    plant = Plant((batch("A"), batch("B", 2.0)), changeovers=changeovers, default_changeover_h=0.0)
    return problem_of(plant, [("a", 5, 1, a_weight), ("b", 5, 2, b_weight)])


# Each has its best (shortfall, weighted lateness, makespan), and the runs that this takes.
CASES = {
    "one stage keeps an order whole": (problem_of(KETTLES, [("a", 10)]), (0, 0, 4), 1),
    "free splits to end sooner": (problem_of(KETTLES, [("a", 10)], **FREE), (0, 0, 2), 2),
    "when_needed splits to be on time": (problem_of(KETTLES, [("a", 10, 3)]), (0, 0, 2), 2),
    "when_needed splits to leave nothing short": (
        problem_of(KETTLES, [("a", 10)], horizon_h=3),
        (0, 0, 2),
        2,
    ),
    "free does not split for nothing": (
        problem_of(
            Plant(
                (Task("A", (Mode("large", 2.0), SLOW_OR_SMALL[1]), outputs=(Flow("a"),)),), ONE_LINE
            ),
            [("a", 10)],
            **FREE,
        ),
        (0, 0, 2),
        1,
    ),
    "when_needed leaves a line idle": (problem_of(FILLERS, [("a", 4)]), (0, 0, 4), 1),
    "free fills both lines": (problem_of(FILLERS, [("a", 4)], **FREE), (0, 0, 2), 2),
    "two stages split freely": (problem_of(PACKERS, [("Box", 10)]), (0, 0, 3), 3),
    "two stages may keep an order whole": (
        problem_of(PACKERS, [("Box", 10)], **WHEN_NEEDED),
        (0, 0, 5),
        2,
    ),
    "orders share a batch": (
        problem_of(Plant((batch("A"),)), [("a", 1), ("a", 2), ("a", 2)]),
        (0, 0, 1),
        1,
    ),
    "min_run_h lets a run fill the time before a break": (
        problem_of(FILLER, [("a", 2, 4.5)], downtime=BREAK, min_run_h=0.5),
        (0, 0, 4.5),
        2,
    ),
    "min_run_h keeps a run from the time before a break": (
        problem_of(FILLER, [("a", 2, 4.5)], downtime=BREAK, min_run_h=1.0),
        (0, 0.5, 5),
        1,
    ),
    "min_run_h spares a small order": (problem_of(FILLER, [("a", 0.05)]), (0, 0, 0.05), 1),
    "min_run_h leaves a remainder short": (nearly_in_stock(), (0.05, 0, 0), 0),
    "min_run_h of 0 makes the remainder": (nearly_in_stock(min_run_h=0.0), (0, 0, 0.05), 1),
    "max_runs of a task leaves the rest short": (
        problem_of(Plant((batch("A", max_runs=2), batch("B"))), [("a", 12), ("b", 12)]),
        (2, 0, 5),
        5,
    ),
    "max_runs of a task replaces the plant's": (
        problem_of(Plant((batch("A", max_runs=3), batch("B")), max_runs=1), [("a", 12), ("b", 12)]),
        (7, 0, 4),
        4,
    ),
    "a line's changeover is shorter": (changing_over(Changeover("A", "B", 1, "L1")), (0, 0, 3), 3),
    "a line's changeover is longer": (
        changing_over(Changeover("A", "B", 0), Changeover("A", "B", 3, "L1")),
        (0, 0, 4),
        3,
    ),
    "another line's changeover does not count": (
        changing_over(Changeover("A", "B", 0, "L2")),
        (0, 0, 4),
        3,
    ),
    # C has one line to itself, while A and B take the other, where they change over in 1 h.
    "a line's changeover draws work to it": (
        problem_of(
            Plant(
                tuple(batch(name, units=("L1", "L2")) for name in "ABC"),
                changeovers=(Changeover("A", "B", 1, "L2"),),
                default_changeover_h=3.0,
            ),
            [(name, 5) for name in "abc"],
        ),
        (0, 0, 3),
        3,
    ),
    "equal weights": (weighted(1, 1), (0, 1, 3), 2),
    "a weight puts its order first": (weighted(1, 3), (0, 2, 3), 2),
    "a weight multiplies lateness": (weighted(1, 1.5), (0, 1.5, 3), 2),
    "an order of weight 0 is made last": (weighted(0, 1), (0, 0, 3), 2),
    "weights of 0 leave it to the makespan": (
        weighted(0, 0, Changeover("A", "B", 1)),
        (0, 0, 3),
        2,
    ),
}


@pytest.mark.parametrize("formulation", ["auto", "discrete", "continuous"])
@pytest.mark.parametrize("case", CASES)
def test_the_known_optimum_is_found(case, formulation):
    problem, expected, runs = CASES[case]
    result = solved(problem, formulation)
    assert outcome(result) == near(*expected)
    assert len(runs_of(result)) == runs
    assert formulation != "auto" or result.summary.status is Status.OPTIMAL


def test_a_remainder_that_stays_short_names_the_setting():
    (unmet,) = solved(nearly_in_stock()).schedule.unmet_orders
    assert unmet.cause == "the remainder is too small for a run of A under min_run_h of 0.1 h"


def test_an_order_of_weight_0_is_still_reported_late():
    schedule = solved(weighted(0, 1)).schedule
    assert (schedule.figures.lateness_h, schedule.figures.weighted_lateness_h) == near(2, 0)
    assert [unmet.delivery.order.material for unmet in schedule.unmet_orders] == ["a"]


@pytest.mark.parametrize("formulation", ["auto", "discrete", "continuous", "aggregate"])
@pytest.mark.parametrize("max_runs", [None, 1])
def test_orders_of_a_one_stage_plant_share_a_run(formulation, max_runs):
    """One batch holds all three, and ends two hours before a batch for each would."""
    plant = Plant((product_task("A", "L1", fixed_h=1.0, max_batch=10.0),), max_runs=max_runs)
    result = proven(problem_of(plant, [("a", 2.0), ("a", 3.0), ("a", 2.0)]), formulation)
    assert [run.quantity for run in runs_of(result)] == pytest.approx([7.0])


MODES = (Mode("large", 0.0, 1.0, 0.0, 10.0), Mode("small", 0.0, 1.0, 0.0, 3.0))
on_one_line_or_two = pytest.mark.parametrize("units", [ONE_LINE, ()], ids=["one line", "two lines"])


def proven_runs(units, quantities, **fields):
    names = [f"p{number}" for number in range(len(quantities))]
    plant = Plant(tuple(Task(name.upper(), MODES, outputs=(Flow(name),)) for name in names), units)
    result = proven(problem_of(plant, zip(names, quantities, strict=True), **fields))
    assert result.schedule.figures.shortfall == 0
    return runs_of(result)


@on_one_line_or_two
@pytest.mark.parametrize("down_h", [(0, 50), (0, 15), (5, 15)])
def test_an_order_moves_to_the_small_unit_when_the_large_one_is_down(units, down_h):
    runs = proven_runs(units, [8], horizon_h=20, downtime=(Downtime("broken", *down_h, "large"),))
    # Three runs on the small unit end at 8 h. Two runs are fewer, and rank before the makespan:
    # 5 on the large unit before it stops or once it is back, and 3 on the small one.
    expected = {(0, 50): (3, 8), (0, 15): (2, 20), (5, 15): (2, 8 if units else 5)}
    assert (len(runs), max(run.end_h for run in runs)) == near(*expected[down_h])


def test_orders_spill_to_the_small_line_when_the_large_one_is_full():
    runs = proven_runs((), [6, 6], horizon_h=8)
    assert {run.unit for run in runs} == {"large", "small"}


@on_one_line_or_two
@pytest.mark.parametrize("horizon_h", [20, inf])
def test_an_order_stays_whole_while_the_large_unit_has_time(units, horizon_h):
    downtime = (Downtime("broken", 0, 5, "large"),)
    runs = proven_runs(units, [8], horizon_h=horizon_h, downtime=downtime)
    assert [(run.unit, run.start_h) for run in runs] == [("large", pytest.approx(5))]


@on_one_line_or_two
def test_the_small_unit_makes_what_it_has_time_for(units):
    plant = Plant((Task("A", MODES, outputs=(Flow("a"),)),), units)
    downtime = (Downtime("broken", 0, 50, "large"),)
    result = solved(problem_of(plant, [("a", 8)], horizon_h=7, downtime=downtime), work=BRIEF_WORK)
    assert result.schedule.figures.shortfall == pytest.approx(1, abs=1e-3)
