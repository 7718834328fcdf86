"""The verdict on a schedule, to protobuf."""

from collections.abc import Iterator
from math import isfinite

from batchline.plant.activity import Kind
from batchline.scheduling.checking import Verdict
from batchline.v1.verify_pb2 import BrokenRule, VerifyScheduleResponse, Wait
from batchline.wire.common import finding_messages
from batchline.wire.schedule_response import schedule_message
from batchline.wire.verify_request import ValidVerifyRequest

_MOST_BROKEN_RULES = 1_000


def verify_response(request: ValidVerifyRequest, verdict: Verdict) -> VerifyScheduleResponse:
    return VerifyScheduleResponse(
        valid=not verdict.violations,
        broken_rules=_broken_rules(request, verdict),
        broken_rule_count=len(verdict.violations),
        schedule=schedule_message(request.case, verdict.schedule),
        objective=verdict.objective,
        warnings=finding_messages(request.case.warnings),
        waits=[
            Wait(
                activity_id=run.id,
                rule=wait.rule,
                description=wait.text,
                blocker_id=wait.blocker.id if wait.blocker else "",
            )
            for run, wait in verdict.waits
        ],
    )


def _broken_rules(request: ValidVerifyRequest, verdict: Verdict) -> Iterator[BrokenRule]:
    given = request.activities[: request.listed_count]
    # Pinned work that has moved is known only by its id.
    indexes = {key: n for n, work in enumerate(given) for key in (id(work), work.id) if key}
    for violation in verdict.violations[:_MOST_BROKEN_RULES]:
        found = (indexes.get(id(work), indexes.get(work.id)) for work in violation.activities)
        rows, time_h = sorted({index for index in found if index is not None}), violation.time_h
        is_timed = time_h is not None and isfinite(time_h)
        yield BrokenRule(
            rule=violation.rule,
            description=violation.message,
            time=request.case.clock.timestamp(time_h or 0.0) if is_timed else None,
            activity_indexes=rows,
            activity_ids=[given[n].id for n in rows if given[n].kind is not Kind.CHANGEOVER],
        )
