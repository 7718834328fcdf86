"""What a reader is told about a schedule: figures, ids, and why orders are unmet."""

from dataclasses import replace

from pytest import approx

from batchline.plant.activity import Kind
from batchline.plant.model import Flow, GroupMember, Material, Plant
from batchline.plant.schedule_problem import Downtime, Objective, Receipt
from batchline.scheduling.result import describe
from batchline.verify.appraisal import appraise
from tests.support.small_plants import clean, problem_of, product_task, run, two_line_plant

COCOA_PLANT = Plant(
    tasks=(product_task("Bar", "U1", inputs=(Flow("cocoa", 0.5),)),),
    materials=(Material("cocoa"), Material("bar", price=3.0)),
)


def causes(problem, activities):
    return [unmet.cause for unmet in describe(problem, activities).unmet_orders]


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


def test_a_late_order_names_the_receipt_that_it_waits_for():
    problem = problem_of(COCOA_PLANT, [("bar", 6.8, 20)], receipts=(Receipt("R", "cocoa", 9, 70),))
    work = [run("Bar", 70, 6.8, COCOA_PLANT)]
    assert causes(problem, work) == ["needs 3.4 of cocoa, which arrives at 70 h"]


def test_a_short_order_names_the_material_that_runs_out():
    problem = problem_of(COCOA_PLANT, [("bar", 10)], receipts=(Receipt("R", "cocoa", 2),))
    work = [run("Bar", 0, 4, COCOA_PLANT)]
    assert causes(problem, work) == ["needs 3 more of cocoa than stock and receipts supply"]


def test_a_short_order_names_the_run_limit_or_the_horizon():
    limited = problem_of(two_line_plant(max_runs=1), [("b", 8)])
    assert causes(limited, [run("B", 0, 5)]) == ["max_runs allows B only 1 run(s), of at most 5"]
    rushed = problem_of(orders=[("a1", 8)], horizon_h=5)
    assert causes(rushed, [run("A1", 0, 5)]) == [
        "mixer has no time for it within the horizon of 5 h"
    ]


def test_a_late_order_names_the_downtime_before_it():
    problem = problem_of(orders=[("a1", 2, 3)], downtime=(Downtime("jam", 0, 4, "U1"),))
    assert causes(problem, [run("A1", 4, 2)]) == ["U1 is stopped for jam from 0 to 4 h"]


def test_runs_keep_the_ids_of_the_hint_and_new_ones_get_unused_ids():
    hint = (replace(run("A1", 0, 2), id="kept"), replace(run("C", 3, 1), id="B-1"))
    schedule = describe(problem_of(hint=hint), [run("B", 0, 1), run("A1", 2, 3)])
    assert [a.id for a in schedule.activities if a.kind is Kind.RUN] == ["B-2", "kept"]


def test_a_receipt_that_came_in_good_time_is_not_blamed():
    plant = replace(COCOA_PLANT, tasks=(*COCOA_PLANT.tasks, product_task("Bun", "U1")))
    problem = problem_of(plant, [("bar", 2, 20)], receipts=(Receipt("R", "cocoa", 9, 1),))
    work = [run("Bun", 2, 30, plant), run("Bar", 32, 2, plant)]
    assert causes(problem, work) == ["U1 is taken by Bun and any changeovers and stops until 32 h"]


def test_a_brief_stop_is_not_blamed_for_a_long_delay():
    problem = problem_of(orders=[("b", 3, 3)], downtime=(Downtime("jam", 2, 2.1, "U1"),))
    (cause,) = causes(problem, [run("A1", 0, 2), run("B", 4, 3)])
    assert cause.startswith("mixer is taken by A1")


def test_an_order_that_a_receipt_completes_does_not_blame_an_earlier_run():
    problem = problem_of(orders=[("a1", 5, 4)], receipts=(Receipt("R", "a1", 3, 9),))
    assert causes(problem, [run("A1", 0, 2)]) == ["it waits for a receipt of a1 at 9 h"]


def test_a_late_order_names_the_stage_that_it_waits_for():
    plant = Plant((product_task("Mix", "M"), product_task("Pack", "P", inputs=(Flow("mix"),))))
    work = [run("Mix", 0, 2, plant), run("Pack", 2, 2, plant)]
    assert causes(problem_of(plant, [("pack", 2, 3)]), work) == [
        "its run of Pack waits for mix from Mix until 2 h"
    ]


def test_a_short_order_names_the_smallest_batch_or_the_group():
    bar = product_task("Bar", "U1", inputs=(Flow("cocoa"),), h_per_qty=1.0, min_batch=5.0)
    plant = Plant((bar,), materials=(Material("cocoa", 3.0),))
    assert causes(problem_of(plant, [("bar", 2)]), []) == [
        "its smallest batch needs 2 more of cocoa than stock and receipts supply"
    ]
    apart = two_line_plant(cleaning=None, groups=(GroupMember("A", "1"), GroupMember("B", "2")))
    assert causes(problem_of(apart, [("b", 2)]), [run("A1", 0, 2)]) == [
        "B shares no group with the other work, and the plant has no clean"
    ]
