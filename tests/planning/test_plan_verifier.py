from dataclasses import replace

import pytest

from batchline.plant.activity import Activity, Kind
from batchline.plant.model import Flow, GroupMember, Material
from batchline.plant.plan import PeriodPlan, Run
from batchline.plant.plan_problem import (
    ClosingStock,
    Overtime,
    Period,
    PeriodQuantities,
    PlanProblem,
)
from batchline.verifier.plan import verify_plan
from batchline.verifier.plan_appraisal import Costs, appraise_plan
from tests.support.small_plants import product_task, two_line_plant

A1, A2, B, C = Run("A1", "U1", 4), Run("A2", "U2", 2), Run("B", "U1", 1), Run("C", "U2", 1)
MATERIALS = (
    Material("a1", 1, 1, 6, price=10, handling_cost=1, storage_cost=0.5),
    Material("a2", purchase_cost=7),
)
PROBLEM = PlanProblem(
    two_line_plant(materials=MATERIALS, max_runs=2),
    periods=(Period("1", 12), Period("2", 12)),
    forecast=(PeriodQuantities("a1", (2, 2)),),
    overtime=Overtime(4, 1, 30),
    changeover_cost_per_h=8,
    max_backlog_fraction=0.5,
    backlog_cost=3,
)
FIRST = PeriodPlan(((A1, A2, C), (B,)), 1, {"a2": 1}, sales={"a1": 1}, backlog={"a1": 1})
SECOND = PeriodPlan(sales={"a1": 3})


def rules_broken(problem=PROBLEM, second=SECOND, **first):
    return {found.rule for found in verify_plan(problem, (replace(FIRST, **first), second))}


def test_a_valid_plan_passes_and_is_costed_from_its_decisions():
    appraisal = appraise_plan(PROBLEM, (FIRST, SECOND))

    assert rules_broken() == set()
    assert appraisal.timings[0].used_h == 4 + 0.25 + 2 + 1 + 1 + 2 + 1
    assert appraisal.accounts["a1"].stock == [4, 1]
    assert appraisal.costs == Costs(
        purchases=7,
        handling=4,
        storage=2.5,
        changeovers=10,
        cleans=16,
        overtime=30,
        backlog=3,
        runs=0,
    )
    assert appraisal.profit == 40 - 72.5
    assert appraisal.controllable_cost == 1.5 + 10 + 16 + 30 + 3
    assert appraisal.shortfalls == ()


def test_a_block_lasts_as_long_as_its_slowest_line():
    plan = (PeriodPlan(((A1, Run("D", "U3", 7)), (B,))), PeriodPlan())

    assert appraise_plan(PROBLEM, plan).timings[0].block_h == [7, 1]


@pytest.mark.parametrize(
    ("rule", "changes"),
    [
        ("run", {"blocks": ((A1, Run("B", "U2", 1)),)}),
        ("run", {"blocks": ((A1,), (Run("B", "U1", 6),))}),
        ("changeover", {"blocks": ((C, A1),)}),
        ("family", {"blocks": ((A1, B), (A2,))}),
        ("clean_interval", {"blocks": ((A1, Run("A2", "U2", 6)),)}),
        ("max_runs", {"blocks": ((A1, B, B, B),)}),
        ("window", {"blocks": ((A1,), (Run("C", "U2", 7),)), "overtime_shifts": 0}),
        ("overtime", {"overtime_shifts": 2}),
        ("stock", {"blocks": ((Run("A1", "U1", 3),),)}),
        ("stock", {"blocks": ((Run("A1", "U1", 7),),)}),
        ("purchase", {"purchases": {"a1": 1}}),
        ("sales", {"sales": {"a1": 1, "a2": 1}}),
        ("backlog", {"sales": {}, "backlog": {"a1": 2}}),
        ("backlog", {"second": PeriodPlan(sales={"a1": 2}, backlog={"a1": 1})}),
    ],
)
def test_each_broken_rule_is_named(rule, changes):
    assert rules_broken(**changes) == {rule}


def test_a_block_needs_a_common_group():
    plant = replace(PROBLEM.plant, groups=(GroupMember("A", "G"), GroupMember("C", "H")))

    assert rules_broken(replace(PROBLEM, plant=plant)) == {"group"}


def test_an_intermediate_is_taken_only_once_it_is_made():
    tasks = (*PROBLEM.plant.tasks, product_task("E", "U4", inputs=(Flow("c"),)))
    problem = replace(PROBLEM, plant=replace(PROBLEM.plant, tasks=tasks))
    packing = (Run("E", "U4", 1),)
    runs = [("A1", "U1", 0, 4), ("C", "U2", 5, 1), ("E", "U4", 6, 1)]
    timetable = tuple(
        Activity(Kind.RUN, h, h + size, task, unit, size) for task, unit, h, size in runs
    )

    assert rules_broken(problem, blocks=((A1, C, *packing),)) == {"stock"}
    assert rules_broken(problem, blocks=((A1, C, *packing),), timetable=timetable) == set()
    assert rules_broken(problem, blocks=((A1, C),), timetable=timetable) == {"period"}
    assert rules_broken(problem, replace(SECOND, blocks=(packing,))) == set()


def test_a_period_that_is_carried_over_keeps_the_last_task_and_the_clock():
    problem = replace(PROBLEM, carry_over=True)
    first = {"blocks": ((A1,), (C,)), "overtime_shifts": 0}

    assert rules_broken(problem, replace(SECOND, blocks=((A2,),)), **first) == {"changeover"}
    assert rules_broken(problem, replace(SECOND, blocks=((), (A2,))), **first) == set()
    assert rules_broken(problem, replace(SECOND, blocks=((A2,),)), blocks=((A1,),)) == {
        "clean_interval"
    }
    assert rules_broken(problem, replace(SECOND, blocks=((A2,),)), blocks=((A1,), ())) == set()


def test_only_what_does_not_keep_is_wasted_and_none_of_it_is_stocked():
    perishing = (replace(MATERIALS[0], max_hold_h=5), MATERIALS[1])
    problem = replace(PROBLEM, plant=replace(PROBLEM.plant, materials=perishing))

    assert rules_broken(problem) == {"hold"}
    assert rules_broken(problem, PeriodPlan(), waste={"a1": 3}) == set()
    assert rules_broken(PROBLEM, PeriodPlan(), waste={"a1": 3}) == {"waste"}


def test_shortfalls_break_no_rule_and_are_listed():
    problem = replace(
        PROBLEM, targets=(PeriodQuantities("b", (3, 0)),), closing_stock=(ClosingStock("a1", 5),)
    )
    plan = (FIRST, PeriodPlan(sales={"a1": 2.5}))

    found = [
        (s.kind.value, s.material, s.period, s.quantity)
        for s in appraise_plan(problem, plan).shortfalls
    ]
    assert verify_plan(problem, plan) == []
    assert found == [
        ("target", "b", 0, 2),
        ("demand", "a1", 1, 0.5),
        ("closing_stock", "a1", 1, 3.5),
    ]
