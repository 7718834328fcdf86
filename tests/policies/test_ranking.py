"""A difference is called proven only where the bounds prove it."""

from datetime import timedelta

import pytest

from batchline.jobs.plan import run_plan
from batchline.jobs.schedule import run_schedule
from batchline.policies.adoption import with_best_offer
from batchline.policies.changes import changed_problem
from batchline.policies.figures import schedule_figures
from batchline.policies.ranking import comparisons, ranked
from batchline.v1 import common_pb2, plan_pb2, policy_pb2, schedule_pb2
from batchline.v1.plan_pb2 import PlanProblem, PlanRequest
from batchline.v1.policy_pb2 import Policy, PolicyResult
from tests.support.cases import schedule_request


def result(name, objective, bound, shortfall=0.0, kind=schedule_pb2.OBJECTIVE_THROUGHPUT):
    proven = objective == bound
    status = common_pb2.SOLVE_STATUS_OPTIMAL if proven else common_pb2.SOLVE_STATUS_FEASIBLE
    return PolicyResult(
        name=name,
        summary={"status": status, "objective": objective, "bound": bound},
        schedule={"objective": kind},
        figures={"objective": objective, "shortfall": shortfall},
    )


@pytest.mark.parametrize(
    ("better", "worse", "verdict"),
    [
        ((110, 120), (100, 105), "PROVEN"),
        ((110, 120), (100, 110), "WITHIN_GAPS"),
        ((110, 120), (100, None), "WITHIN_GAPS"),
        ((100, 100), (100, 100), "EQUAL"),
        ((100, 100), (100, 101), "WITHIN_GAPS"),
        ((90, 90), (100, 100, 5), "PROVEN"),
        ((110, 110), (100, 105, 5), "WITHIN_GAPS"),
        ((90, 80, 0, 1), (100, 95, 0, 1), "PROVEN"),
        ((90, 80, 0, 1), (100, 85, 0, 1), "WITHIN_GAPS"),
    ],
)
def test_verdict(better, worse, verdict):
    (comparison,) = comparisons(ranked([result("a", *better), result("b", *worse)]))
    assert comparison.better == "a"
    assert policy_pb2.Verdict.Name(comparison.verdict) == f"VERDICT_{verdict}"


@pytest.mark.parametrize(
    ("change", "adopts"),
    [
        ({"setting": {"name": "clean_every_h", "value": 48}}, True),
        ({"setting": {"name": "clean_duration_h", "value": 2}}, True),
        ({"rate": {"factor": 1.1}}, True),
        ({"rate": {"factor": 0.9}}, False),
    ],
)
def test_a_relaxation_takes_the_base_schedule_when_its_own_is_worse(change, adopts):
    request = schedule_request("food-small")
    response = run_schedule(request)
    figures = schedule_figures(response.schedule, response.summary.objective)
    base = PolicyResult(
        name="base", summary=response.summary, schedule=response.schedule, figures=figures
    )
    own = result("trial", 39.0, 30.0, kind=schedule_pb2.OBJECTIVE_MAKESPAN)
    problem = changed_problem(request.problem, Policy(changes=[change]))
    best = with_best_offer(problem, own, [base])
    assert (best.summary.objective <= base.summary.objective + 1e-6) is adopts
    assert (best.name, best.summary.bound) == ("trial", 30.0)


def test_a_verified_offer_overrules_a_claim_to_be_optimal():
    request = schedule_request("food-small")
    base = PolicyResult(name="base", schedule=run_schedule(request).schedule)
    own = result("trial", 39.0, 39.0, kind=schedule_pb2.OBJECTIVE_MAKESPAN)

    summary = with_best_offer(request.problem, own, [base]).summary

    assert summary.objective == pytest.approx(36.75, abs=0.01)
    assert summary.status == common_pb2.SOLVE_STATUS_FEASIBLE
    assert not summary.HasField("bound")


def test_missed_demand_ranks_below_more_missing_safety_stock():
    def short_of(name, kind, quantity):
        plan = {"shortfalls": [{"kind": kind, "quantity": quantity}]}
        return PolicyResult(name=name, plan=plan, figures={"shortfall": quantity})

    results = [
        short_of("refuses demand", plan_pb2.SHORTFALL_KIND_DEMAND, 5),
        short_of("runs low", plan_pb2.SHORTFALL_KIND_SAFETY_STOCK, 30),
    ]
    assert [result.name for result in ranked(results)] == ["runs low", "refuses demand"]


def test_an_adopted_plan_is_simulated_under_its_new_policy():
    oven = {"unit": "Oven", "hours_per_quantity": 1}
    problem = PlanProblem(
        plant={
            "tasks": [
                {"name": "Bake", "modes": [oven], "outputs": [{"material": "Bun", "fraction": 1}]}
            ],
            "materials": [{"name": "Bun", "price": 10, "storage_cost": 1}],
        },
        periods=[{"name": "1", "working_time": timedelta(hours=20)}],
        forecast=[{"material": "Bun", "quantities": [10]}],
        uncertainty={
            "service_level": 0.9,
            "forecast_errors": [{"material": "Bun", "relative_deviation": 0.2}],
        },
    )
    response = run_plan(PlanRequest(problem=problem))
    other = PolicyResult(name="other", summary=response.summary, plan=response.plan)
    simulation = {"fill_rate": 0.1, "plain_fill_rate": 0.5}
    own = PolicyResult(name="own", summary={"objective": 1}, plan={"simulation": simulation})
    adopted = with_best_offer(problem, own, [other]).plan.simulation
    assert (adopted.fill_rate, adopted.plain_fill_rate) == (response.plan.simulation.fill_rate, 0.5)
