"""EvaluatePolicy over a real channel."""

from datetime import timedelta

import grpc
import pytest
from pytest import approx

from batchline.v1 import common_pb2, policy_pb2
from batchline.v1.plan_pb2 import PlanProblem
from batchline.v1.policy_pb2 import EvaluatePolicyRequest
from batchline.v1.service_pb2 import StreamEvaluatePolicyRequest
from batchline.wire.times import hours
from tests.support.cases import schedule_request
from tests.support.floor_cases import TWO_LINES_ONE_CREW, on_days, request_of
from tests.support.service import Service


@pytest.fixture(scope="module")
def stub():
    with Service() as service:
        yield service.stub


def setting(name, value):
    return {"setting": {"name": name, "value": value}}


def small_week(**fields):
    return EvaluatePolicyRequest(schedule_problem=schedule_request("food-small").problem, **fields)


def test_bad_policies_are_reported_and_the_others_are_ranked(stub):
    request = small_week(
        policies=[
            {"name": "no forced clean", "changes": [setting("min_cleans", 0)]},
            {"name": "misspelt", "changes": [setting("min_clean", 0)]},
            {"name": "invalid", "changes": [setting("max_runs", 0)]},
        ],
        sweeps=[{"setting": "clean_duration_h", "values": [3, 4]}],
    )
    response = stub.EvaluatePolicy(request)
    base, relaxed, misspelt, invalid, same, slower = response.results
    assert [r.summary.objective for r in (base, relaxed, same, slower)] == approx(
        [36.75, 34.75, 36.75, 37.75], abs=0.01
    )
    assert response.ranking == [
        "no forced clean",
        "base",
        "clean_duration_h=3",
        "clean_duration_h=4",
    ]
    assert (relaxed.change.clean_count, hours(relaxed.change.changeover_time.cleans)) == (-1, -3)
    assert "did you mean 'min_cleans'?" in misspelt.faults[0].description
    assert invalid.faults[0].field == "problem.plant.max_runs"
    verdicts = {(c.better, c.worse): c.verdict for c in response.comparisons}
    assert verdicts["no forced clean", "base"] == policy_pb2.VERDICT_PROVEN
    assert verdicts["base", "clean_duration_h=3"] == policy_pb2.VERDICT_EQUAL


def test_an_invalid_base_refuses_the_request(stub):
    request = small_week()
    request.schedule_problem.orders[2].quantity = -1
    with pytest.raises(grpc.RpcError) as raised:
        stub.EvaluatePolicy(request)
    assert raised.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    assert "schedule_problem.orders[2].quantity" in raised.value.details()


def test_the_stream_ends_with_every_result(stub):
    request = small_week(sweeps=[{"setting": "clean_every_h", "values": [20, 30]}])
    *_, last = stub.StreamEvaluatePolicy(StreamEvaluatePolicyRequest(request=request))
    assert last.finished
    assert {r.summary.status for r in last.response.results} == {common_pb2.SOLVE_STATUS_OPTIMAL}


def test_overtime_is_priced_for_a_plan(stub):
    bake = {"unit": "Oven", "hours_per_quantity": 1}
    problem = PlanProblem(
        plant={
            "tasks": [
                {"name": "Bake", "modes": [bake], "outputs": [{"material": "Bun", "fraction": 1}]}
            ],
            "materials": [{"name": "Bun", "price": 10}],
        },
        periods=[{"name": "1", "working_time": timedelta(hours=10)}],
        forecast=[{"material": "Bun", "quantities": [10]}],
        max_sales_factor=2,
    )
    overtime = {"shift_duration": timedelta(hours=5), "max_shifts": 1, "shift_cost": 20}
    policy = {"name": "Saturday", "changes": [{"overtime": overtime}]}
    response = stub.EvaluatePolicy(EvaluatePolicyRequest(plan_problem=problem, policies=[policy]))
    change = response.results[1].change
    assert (change.objective, change.throughput, change.cost) == approx((30, 5, 20), abs=1e-3)
    assert response.comparisons[0].verdict == policy_pb2.VERDICT_PROVEN


EVENING = {
    "calendar": "Days",
    "days": "Mon-Fri",
    "from_time": timedelta(hours=6),
    "to_time": timedelta(hours=22),
}


@pytest.mark.parametrize(
    ("tables", "change", "makespans_h"),
    [
        (on_days("fit"), {"calendars": {"calendars": [EVENING]}}, [30, 12]),
        (TWO_LINES_ONE_CREW, {"utility": {"name": "Crew", "capacity": 2}}, [6, 4]),
    ],
    ids=["a second shift", "a second crew"],
)
def test_a_policy_changes_shifts_and_crews(stub, tables, change, makespans_h):
    request = EvaluatePolicyRequest(
        schedule_problem=request_of(tables).problem,
        policies=[{"name": "more", "changes": [change]}],
    )
    response = stub.EvaluatePolicy(request)
    assert [result.summary.objective for result in response.results] == approx(makespans_h)
    assert response.comparisons[0].verdict == policy_pb2.VERDICT_PROVEN
