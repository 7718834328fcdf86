"""Reads the details of a refusal."""

import grpc
from google.rpc.error_details_pb2 import BadRequest
from grpc_status import rpc_status

from batchline_client.v1.common_pb2 import Finding


def field_violations(error: grpc.RpcError) -> list[Finding]:
    """The fields that an INVALID_ARGUMENT error names, each with its likely fix."""
    status, bad_request = rpc_status.from_call(error), BadRequest()
    for detail in status.details if status else ():
        detail.Unpack(bad_request)
    return [
        Finding(field=violation.field, description=violation.description)
        for violation in bad_request.field_violations
    ]
