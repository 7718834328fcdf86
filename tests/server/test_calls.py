import json

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from batchline import __version__
from batchline.v1 import service_pb2 as api
from batchline.v1.common_pb2 import SOLVE_STATUS_OPTIMAL
from batchline.v1.policy_pb2 import EvaluatePolicyRequest, Sweep
from batchline.wire.limits import MOST_REQUEST_BYTES
from tests.support.calls import (
    SMALL_MAKESPAN_H,
    bad_request,
    refusal,
    small_request,
    violations,
)
from tests.support.service import wait_until


def raw_schedule(service):
    return service.channel.unary_unary("/batchline.v1.BatchlineService/Schedule")


def test_schedule_is_answered_and_measured(service):
    summary = service.stub.Schedule(small_request()).summary
    assert summary.status == SOLVE_STATUS_OPTIMAL
    assert summary.objective == pytest.approx(SMALL_MAKESPAN_H, abs=0.01)
    labels = {"rpc": "Schedule", "formulation": summary.formulation, "status": "OPTIMAL"}
    assert service.metric("batchline_solve_duration_seconds_sum", **labels) > 0
    assert service.metric("batchline_solve_gap_ratio_count", **labels) >= 1
    assert service.metric("batchline_requests_total", rpc="Schedule", code="OK") >= 1
    assert service.metric("batchline_queue_wait_seconds_count", queue="schedule") >= 1
    assert service.metric("batchline_build_info", version=__version__) == 1


def test_a_stream_ends_with_its_one_finished_message(service):
    *progress, last = service.stub.StreamSchedule(
        api.StreamScheduleRequest(request=small_request())
    )
    assert last.finished
    assert not any(message.finished for message in progress)
    assert last.response.summary.objective == pytest.approx(SMALL_MAKESPAN_H, abs=0.01)


def test_policies_are_evaluated_and_their_solves_counted(service):
    request = EvaluatePolicyRequest(
        schedule_problem=small_request().problem, sweeps=[Sweep(setting="min_cleans", values=[0])]
    )
    assert service.stub.EvaluatePolicy(request).ranking == ["min_cleans=0", "base"]
    assert service.metric("batchline_solve_duration_seconds_count", rpc="EvaluatePolicy") == 2
    *progress, last = service.stub.StreamEvaluatePolicy(
        api.StreamEvaluatePolicyRequest(request=request)
    )
    assert progress
    assert last.finished
    assert last.response.ranking == ["min_cleans=0", "base"]


def test_a_bad_request_names_its_field(service):
    error = refusal(service.stub.Schedule, bad_request())
    assert [violation.field for violation in violations(error)] == ["problem.orders[1].quantity"]
    assert "problem.orders[1].quantity" in error.details()
    assert service.metric("batchline_errors_total", rpc="Schedule", code="INVALID_ARGUMENT") >= 1


@pytest.mark.parametrize(
    "method",
    [
        "Schedule",
        "Plan",
        "EvaluatePolicy",
        "StreamSchedule",
        "StreamPlan",
        "StreamEvaluatePolicy",
        "ConvertPeriod",
    ],
)
def test_an_empty_request_is_invalid(service, method):
    call = service.channel.unary_stream(f"/batchline.v1.BatchlineService/{method}")
    assert violations(refusal(lambda request: list(call(request)), b""))


def test_many_long_faults_still_fit_in_a_status(service):
    request = small_request()
    for number in range(300):
        request.problem.orders.add(id=str(number), material="é" * 2000, quantity=-1)
    error = refusal(service.stub.Schedule, request)
    assert 1 < len(violations(error)) < 300
    assert "faults; the details list" in error.details()


def test_an_unknown_formulation_never_becomes_a_label(service):
    request = small_request()
    request.options.formulation = "made-up"
    assert violations(refusal(service.stub.Schedule, request))[0].field == "options.formulation"
    assert "made-up" not in service.get("/metrics")


@pytest.mark.parametrize("payload", [b"\xff\xff\xff", b"\x7b" * 100_000], ids=["junk", "nested"])
def test_bytes_that_are_not_a_request_are_invalid(service, payload):
    (violation,) = violations(refusal(raw_schedule(service), payload))
    assert "not a valid ScheduleRequest" in violation.description


@pytest.mark.parametrize("compression", [grpc.Compression.NoCompression, grpc.Compression.Gzip])
def test_an_oversized_request_is_refused(service, compression):
    error = refusal(raw_schedule(service), bytes(MOST_REQUEST_BYTES + 1), compression=compression)
    assert error.code() == grpc.StatusCode.RESOURCE_EXHAUSTED


def test_a_list_past_its_limit_is_refused(service):
    request = small_request()
    for _ in range(20_001):
        request.problem.orders.add()
    assert violations(refusal(service.stub.Schedule, request))[0].field == "problem.orders"


def test_the_request_id_is_returned_and_logged(service):
    _, call = service.stub.Schedule.with_call(small_request(), metadata=[("x-request-id", "mes-1")])
    assert dict(call.trailing_metadata())["x-request-id"] == "mes-1"
    error = refusal(service.stub.Schedule, bad_request(), metadata=[("x-request-id", "x" * 500)])
    made_up = dict(error.trailing_metadata())["x-request-id"]
    assert len(made_up) == 32

    def codes():
        return {entry["request_id"]: entry["code"] for entry in service.logged("call ended")}

    wait_until(lambda: made_up in codes())
    assert (codes()["mes-1"], codes()[made_up]) == ("OK", "INVALID_ARGUMENT")
    assert all(json.loads(line)["timestamp"] for line in service.log_text.splitlines())
    assert service.stdout_text == ""


@pytest.mark.parametrize(
    "name", ["", "batchline.v1.BatchlineService", "batchline.v1.TrackingService"]
)
def test_health(service, name):
    check = health_pb2_grpc.HealthStub(service.channel).Check
    request = health_pb2.HealthCheckRequest(service=name)
    wait_until(lambda: check(request).status == health_pb2.HealthCheckResponse.SERVING)


def test_probes(service):
    assert (service.get("/healthz"), service.get("/readyz")) == ("ok\n", "ready\n")


def test_reflection(service):
    database = ProtoReflectionDescriptorDatabase(service.channel)
    assert "batchline.v1.TrackingService" in database.get_services()
    file = database.FindFileContainingSymbol("batchline.v1.BatchlineService")
    assert "Schedule" in [method.name for method in file.service[0].method]
