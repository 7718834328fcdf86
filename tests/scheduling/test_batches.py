"""An order goes to a unit with smaller batches rather than short, and only then."""

from dataclasses import replace
from math import inf

import pytest

from batchline.plant.activity import Kind
from batchline.plant.model import Flow, Mode, Plant, Task, Unit
from batchline.plant.schedule_problem import Downtime
from batchline.scheduling.solve import solve_schedule
from batchline.solver.budget import Budget
from batchline.solver.status import Status
from tests.support.cases import schedule_problem
from tests.support.small_plants import problem_of

MODES = (Mode("large", 0.0, 1.0, 0.0, 10.0), Mode("small", 0.0, 1.0, 0.0, 3.0))
ONE_LINE = (Unit("large", "L"), Unit("small", "L"))


def solved_runs(units, quantities, **fields):
    names = [f"p{number}" for number in range(len(quantities))]
    plant = Plant(tuple(Task(name.upper(), MODES, outputs=(Flow(name),)) for name in names), units)
    problem = problem_of(plant, zip(names, quantities, strict=True), **fields)
    result = solve_schedule(problem, Budget(60))
    assert result.summary.status is Status.OPTIMAL
    assert result.schedule.figures.shortfall == 0
    return [work for work in result.schedule.activities if work.kind is Kind.RUN]


@pytest.mark.parametrize("units", [ONE_LINE, ()], ids=["blocks", "lines"])
@pytest.mark.parametrize("down_h", [(0, 50), (0, 15), (5, 15)])
def test_an_order_moves_to_the_small_unit_when_the_large_one_is_down(units, down_h):
    runs = solved_runs(units, [8], horizon_h=20, downtime=(Downtime("broken", *down_h, "large"),))
    assert max(run.end_h for run in runs) <= 8 + 1e-3


def test_orders_spill_to_the_small_line_when_the_large_one_is_full():
    runs = solved_runs((), [6, 6], horizon_h=8)
    assert {run.unit for run in runs} == {"large", "small"}


@pytest.mark.parametrize("units", [ONE_LINE, ()], ids=["blocks", "lines"])
@pytest.mark.parametrize("horizon_h", [20, inf])
def test_an_order_stays_whole_while_the_large_unit_has_time(units, horizon_h):
    downtime = (Downtime("broken", 0, 5, "large"),)
    runs = solved_runs(units, [8], horizon_h=horizon_h, downtime=downtime)
    assert [(run.unit, run.start_h) for run in runs] == [("large", pytest.approx(5))]


@pytest.mark.parametrize("units", [ONE_LINE, ()], ids=["blocks", "lines"])
def test_the_small_unit_makes_what_it_has_time_for(units):
    plant = Plant((Task("A", MODES, outputs=(Flow("a"),)),), units)
    downtime = (Downtime("broken", 0, 50, "large"),)
    result = solve_schedule(
        problem_of(plant, [("a", 8)], horizon_h=7, downtime=downtime), Budget(60)
    )
    assert result.schedule.figures.shortfall == pytest.approx(1, abs=1e-3)


def test_a_week_with_a_unit_down_throughout_is_still_proven():
    problem = replace(schedule_problem("food-week4"), downtime=(Downtime("broken", 0, 200, "U3"),))
    result = solve_schedule(problem, Budget(60))
    assert result.summary.status is Status.OPTIMAL
    assert result.schedule.figures.shortfall == pytest.approx(42.97, abs=0.01)
