"""Requests of known behaviour, and how a call was refused."""

import grpc
import pytest
from google.rpc.error_details_pb2 import BadRequest
from grpc_status import rpc_status

from batchline.v1.service_pb2 import StreamPlanRequest
from tests.support.cases import plan_request, schedule_request

SMALL_MAKESPAN_H = 36.75


def small_request():
    return schedule_request("food-small")


def bad_request():
    request = small_request()
    request.problem.orders[1].quantity = -1
    return request


def long_plan(seconds=150):
    """It is not proven optimal within any time that a test waits."""
    request = plan_request("food-quarter")
    request.options.time_limit.FromSeconds(seconds)
    return request


def plan_with_a_result(stub):
    """A running StreamPlan call that has sent a verified plan."""
    call = stub.StreamPlan(StreamPlanRequest(request=long_plan()))
    next(message for message in call if message.response.HasField("plan"))
    return call


def refusal(method, request, **options):
    with pytest.raises(grpc.RpcError) as raised:
        method(request, **options)
    return raised.value


def violations(error):
    assert error.code() == grpc.StatusCode.INVALID_ARGUMENT, error
    details = BadRequest()
    assert rpc_status.from_call(error).details[0].Unpack(details)
    return details.field_violations
