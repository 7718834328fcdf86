"""Reads the details of a refusal."""

from typing import Any

import grpc
from google.rpc.error_details_pb2 import BadRequest
from google.rpc.status_pb2 import Status

from batchline_client.v1.common_pb2 import Finding


def field_violations(error: grpc.RpcError) -> list[Finding]:
    """The fields that an INVALID_ARGUMENT error names, each with its likely fix."""
    trailers: Any = error.trailing_metadata() or ()
    findings = []
    for key, value in trailers:
        details = Status.FromString(value).details if key == "grpc-status-details-bin" else ()
        for detail in details:
            if detail.Unpack(bad_request := BadRequest()):
                findings += [
                    Finding(field=violation.field, description=violation.description)
                    for violation in bad_request.field_violations
                ]
    return findings
