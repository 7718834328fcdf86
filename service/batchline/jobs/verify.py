"""Answers a VerifySchedule request, but for its comparison, which is a solve of its own."""

from batchline.scheduling.checking import check_schedule, with_changeovers
from batchline.v1.verify_pb2 import VerifyScheduleRequest, VerifyScheduleResponse
from batchline.wire.bulk import in_bulk
from batchline.wire.common import finding_messages
from batchline.wire.verify_request import read_verify_request
from batchline.wire.verify_response import verify_response


@in_bulk()
def run_verify(request: VerifyScheduleRequest, *_: object) -> VerifyScheduleResponse:
    """Raises InvalidInputError for a bad request. It needs no budget, and has no progress."""
    valid = read_verify_request(request)
    if request.options.validate_only:
        return VerifyScheduleResponse(warnings=finding_messages(valid.case.warnings))
    problem, work = valid.case.problem, valid.activities
    if request.place_changeovers:
        work = with_changeovers(problem, work)
    verdict = check_schedule(problem, work, valid.flows, explain_waits=request.explain_waits)
    return verify_response(valid, verdict)
