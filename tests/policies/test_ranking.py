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
from tests.support.rehearsal import at, small_line, track_request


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


def late(name, makespan, bound, late_h=0, least_h=0, extra_runs=0, splitting="WHEN_NEEDED"):
    """Its plain lateness is the same as every other's. `bound` is None for an optimal one."""
    made = result(name, makespan, bound or makespan, kind=schedule_pb2.OBJECTIVE_MAKESPAN)
    made.schedule.splitting = schedule_pb2.Splitting.Value(f"SPLITTING_{splitting}")
    made.figures.lateness.FromTimedelta(timedelta(hours=1))
    made.figures.weighted_lateness.FromTimedelta(timedelta(hours=late_h))
    made.figures.extra_runs = extra_runs
    made.summary.lateness_bound.FromTimedelta(timedelta(hours=least_h))
    return made


@pytest.mark.parametrize(
    ("better", "worse", "verdict"),
    [
        ((50, 40, 3, 0), (30, 20, 12, 4), "PROVEN"),
        ((10, 5, 5, 0), (30, 20, 12, 4), "WITHIN_GAPS"),
        ((10, 5, 4, 0), (30, 20, 4, 4), "PROVEN"),
        ((10, 5, 4, 0), (30, 20, 4, 2), "WITHIN_GAPS"),
        ((50, 40, 0, 0, 0), (30, None, 0, 0, 1), "PROVEN"),
        ((10, None, 0, 0, 1), (30, 20, 0, 0, 1), "WITHIN_GAPS"),
        ((10, 5, 0, 0, 1), (30, 20, 0, 0, 0, "FREE"), "WITHIN_GAPS"),
        ((10, None, 0, 0, 1), (30, 20, 0, 0, 0, "FREE"), "PROVEN"),
        ((10, 5, 0, 0, 3, "FREE"), (30, 20, 0, 0, 0), "PROVEN"),
    ],
)
def test_verdict_with_weighted_lateness_and_extra_runs(better, worse, verdict):
    (comparison,) = comparisons(ranked([late("a", *better), late("b", *worse)]))
    assert comparison.better == "a"
    assert policy_pb2.Verdict.Name(comparison.verdict) == f"VERDICT_{verdict}"


@pytest.mark.parametrize(("least_h", "gap"), [(1, 0.75), (4, 0), (6, 1)])
def test_an_adopted_schedule_s_gap_covers_its_lateness(least_h, gap):
    """It is 2 h late at weight 2, and its makespan meets the bound."""
    order = {"id": "O", "material": "a", "quantity": 2, "dueTime": at(0), "weight": 2}
    problem = track_request(small_line(orders=[order])).problem
    run = {"task": "A", "unit": "mixer", "quantity": 2, "start_time": problem.start_time}
    other = PolicyResult(name="other", schedule={"activities": [run]})

    summary = with_best_offer(problem, late("own", 9, 2, 18, least_h), [other]).summary

    assert (summary.objective, summary.gap) == (2, gap)
    assert (summary.status == common_pb2.SOLVE_STATUS_OPTIMAL) is (gap == 0)
    assert summary.HasField("lateness_bound") is (least_h <= 4)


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
