"""Small plants that need one particular guard or bound."""

import pytest

from batchline.plant.model import Flow, Material, Mode, Plant, Storage, Task
from batchline.plant.orders import Order, Receipt
from batchline.plant.schedule_problem import Downtime, ScheduleProblem
from batchline.scheduling.annealing.chains import Chain
from batchline.scheduling.annealing.starts import from_orders
from batchline.scheduling.annealing.tables import Tables
from batchline.scheduling.annealing.tuning import heat_at, set_moves, set_prices
from batchline.scheduling.prepare.workload import workload_of
from batchline.solver.status import Status
from tests.support.line_plants import Shape, large_plant
from tests.support.parallel_plants import spread_over_lines
from tests.support.solving import BRIEF_WORK, solved


def taking_raw(name, unit):
    return Task(name, (Mode(unit, 0.0, 1.0),), None, (Flow("raw"),), (Flow(name.lower()),))


def test_a_tank_that_overflows_while_its_taker_is_down_is_infeasible():
    problem = ScheduleProblem(
        Plant((taking_raw("A", "U"),), materials=(Material("raw", 5.0, max_stock=5.0),)),
        orders=(Order("o", "a", 3.0),),
        receipts=(Receipt("R", "raw", 5.0, 2.0),),
        downtime=(Downtime("D", 0.0, 3.0, "U"),),
    )
    assert solved(problem).summary.status is Status.INFEASIBLE


def test_orders_that_share_a_scarce_material_have_a_bound_on_their_lateness():
    tasks = tuple(taking_raw(f"P{n}", f"U{n}") for n in range(20))
    problem = ScheduleProblem(
        Plant(tasks, materials=(Material("raw", 39.0),)),
        orders=tuple(Order(f"o{n}", f"p{n}", 2.0, 5.0) for n in range(20)),
        receipts=(Receipt("R", "raw", 10.0, 20.0),),
    )
    assert solved(problem, work=BRIEF_WORK).summary.lateness_bound_h == pytest.approx(16, abs=0.01)


def test_a_run_of_unlimited_size_does_not_flood_the_list_with_feeders():
    ferment = Task("Ferment", (Mode("V", 4.0, 0.0, 2.0, 8.0),), outputs=(Flow("curd"),))
    fill = Task("Fill", (Mode("F", 2.0, 0.0),), None, (Flow("curd"),), (Flow("p"),))
    plant = Plant((ferment, fill), materials=(Material("curd", storage=Storage.IN_UNIT),))
    tables = Tables(workload_of(ScheduleProblem(plant, orders=(Order("o", "p", 11.0, 6.0),))))
    chain, steps = Chain(tables, seed=1), 1_000_000
    set_prices(chain.shop, tables)
    assert chain.start_from(next(from_orders(tables)))
    unit = chain.shop["weights"]["temperature"] = set_prices(chain.shop, tables)
    set_moves(chain.shop, tables, may_split=True)
    chain.anneal(steps, *heat_at(0.0, unit))
    assert chain.steps < 3 * steps


def test_many_lines_start_from_blocks_that_are_nearly_full():
    shape = Shape(families=120, orders=700, groups=0, due_share=0, materials=1)
    problem = spread_over_lines(large_plant(shape, seed=2), lines=6, seed=2)
    result = solved(problem, work=0.01)
    assert result.schedule.figures.shortfall == 0
    assert result.summary.gap < 0.2
