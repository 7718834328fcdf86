"""What a reader is told about a schedule: its figures and ids."""

from dataclasses import replace

from pytest import approx

from batchline.plant.activity import Kind
from batchline.plant.model import Flow, Material, Plant
from batchline.plant.orders import Receipt
from batchline.plant.schedule_problem import Objective
from batchline.scheduling.result import describe
from batchline.verifier.appraisal import appraise
from tests.support.small_plants import clean, problem_of, product_task, run

COCOA_PLANT = Plant(
    tasks=(product_task("Bar", "U1", inputs=(Flow("cocoa", 0.5),)),),
    materials=(Material("cocoa"), Material("bar", price=3.0)),
)


def test_figures_count_each_kind_of_lost_time():
    work = [run("A1", 0, 2), run("A2", 2.25, 1), run("C", 4.25, 1), clean(5.25), run("B", 7.25, 2)]
    schedule = describe(problem_of(), work)
    figures = schedule.figures
    assert (figures.within_family_h, figures.between_families_h, figures.cleans_h) == (0.25, 1, 2)
    assert (figures.makespan_h, figures.run_h) == (9.25, 6)
    assert figures.utilisation == approx(6 / (2 * 9.25))
    bars = [(a.task, a.start_h, a.end_h) for a in schedule.activities if a.kind is Kind.CHANGEOVER]
    assert bars == [("A2", 2, 2.25), ("C", 3.25, 4.25)]


def test_orders_are_served_by_due_time_and_the_last_goes_short():
    problem = problem_of(orders=[("a1", 3), ("a1", 2, 6), ("a1", 2, 1)])
    appraisal = appraise(problem, [run("A1", 0, 2), run("A1", 2, 3)])
    outcome = [(d.order.id, d.quantity, d.lateness_h) for d in appraisal.deliveries]
    assert outcome == [("O3", 2, 1), ("O2", 2, 0), ("O1", 1, 0)]
    assert appraisal.unmet == (2, 1)


def test_profit_counts_what_orders_took():
    problem = problem_of(
        COCOA_PLANT,
        [("bar", 1, 5)],
        objective=Objective.PROFIT,
        receipts=(Receipt("R", "cocoa", 2),),
    )
    assert appraise(problem, [run("Bar", 0, 4, COCOA_PLANT)]).objective == 12


def test_runs_keep_the_ids_of_the_hint_and_new_ones_get_unused_ids():
    hint = (replace(run("A1", 0, 2), id="kept"), replace(run("C", 3, 1), id="B-1"))
    schedule = describe(problem_of(hint=hint), [run("B", 0, 1), run("A1", 2, 3)])
    assert [a.id for a in schedule.activities if a.kind is Kind.RUN] == ["B-2", "kept"]
