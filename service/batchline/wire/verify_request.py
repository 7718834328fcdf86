"""A schedule to verify, from protobuf."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count

from batchline.plant.activity import Activity, Kind, MaterialFlow
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.v1 import schedule_pb2
from batchline.v1.verify_pb2 import VerifyScheduleRequest
from batchline.validate.findings import Findings
from batchline.validate.given_schedule import (
    check_given_changeovers,
    check_given_flows,
    check_given_work,
)
from batchline.wire.limits import check_size
from batchline.wire.schedule_request import (
    ActivityReader,
    ValidScheduleRequest,
    read_schedule_request,
)


@dataclass(frozen=True)
class ValidVerifyRequest:
    case: ValidScheduleRequest
    activities: Sequence[Activity]
    """Each but the changeovers has an id of its own."""
    listed_count: int
    """So many are the request's own, in its order. The rest are the problem's work in progress."""
    flows: Sequence[MaterialFlow]


def read_verify_request(request: VerifyScheduleRequest) -> ValidVerifyRequest:
    """Convert and validate a request, or raise InvalidInputError with every fault."""
    check_size(request)
    asked = schedule_pb2.ScheduleRequest(problem=request.problem, options=request.options)
    case, findings = _read_case(asked.SerializeToString()), Findings()
    problem = case.problem
    jobs = {job.name: job for job in problem.maintenance}
    reader = ActivityReader(findings, case.clock, problem.plant, jobs, problem)
    given = reader.read_all("activities", request.activities)
    for index, (work, message) in enumerate(zip(given, request.activities, strict=True)):
        check_given_work(findings, f"activities[{index}]", problem, work)
        _check_place(findings, f"activities[{index}]", problem, work.kind, message)
    findings.raise_faults()
    placed = map(_placed, given, request.activities)
    listed = [_as_fixed(problem, work) for work in placed]
    if not request.place_changeovers:
        check_given_changeovers(findings, problem, listed)
    activities = list(_with_ids(findings, problem, [*listed, *_unlisted_facts(problem, listed)]))
    flows = [MaterialFlow(f.source, f.target, f.material, f.quantity) for f in request.flows]
    check_given_flows(findings, problem, activities, flows)
    findings.raise_faults()
    case = replace(case, warnings=(*case.warnings, *findings.warnings))
    return ValidVerifyRequest(case, activities, len(listed), flows)


def best_request(
    request: VerifyScheduleRequest, given: schedule_pb2.Schedule
) -> schedule_pb2.ScheduleRequest:
    """Starts from the given schedule, and gives up nothing to stay near it."""
    best = schedule_pb2.ScheduleRequest(problem=request.problem, options=request.options)
    best.problem.ClearField("stability_weight")
    start_from(best.problem, given)
    return best


def start_from(problem: schedule_pb2.ScheduleProblem, earlier: schedule_pb2.Schedule) -> None:
    del problem.hint[:], problem.hint_flows[:]
    problem.hint.extend(earlier.activities)
    problem.hint_flows.extend(earlier.flows)


@lru_cache(maxsize=1)
def _read_case(request: bytes) -> ValidScheduleRequest:
    """A planner tries one schedule after another on one problem."""
    return read_schedule_request(schedule_pb2.ScheduleRequest.FromString(request))


def _check_place(
    findings: Findings, place: str, problem: ScheduleProblem, kind: Kind, row: schedule_pb2.Activity
) -> None:
    """A slip in a line's name must not turn its clean into the whole plant's."""
    if kind in (Kind.CLEAN, Kind.CHANGEOVER) and row.line:
        findings.known(f"{place}.line", row.line, problem.plant.lines, "line")
    elif kind is Kind.CLEAN and row.unit:
        findings.known(f"{place}.unit", row.unit, problem.plant.line_of, "unit")


def _placed(work: Activity, row: schedule_pb2.Activity) -> Activity:
    is_by_line = work.kind is Kind.CHANGEOVER and (row.line or row.unit)
    return replace(work, line=row.line or row.unit) if is_by_line else work


def _as_fixed(problem: ScheduleProblem, work: Activity) -> Activity:
    fixed = problem.fixed_as(work) if problem.fixed else None
    return replace(work, started=fixed.started, id=work.id or fixed.id) if fixed else work


def _unlisted_facts(problem: ScheduleProblem, listed: Sequence[Activity]) -> Iterator[Activity]:
    """Work in progress is a fact, which a schedule need not repeat."""
    now_h = problem.opening.now_h
    begun = {(w.kind, w.task, w.unit, w.line) for w in listed if w.started or w.start_h < now_h}
    facts = (work for work in problem.fixed if work.started)
    return (work for work in facts if (work.kind, work.task, work.unit, work.line) not in begun)


def _with_ids(
    findings: Findings, problem: ScheduleProblem, activities: Sequence[Activity]
) -> Iterator[Activity]:
    others = {each.id for each in problem.orders} | {each.id for each in problem.receipts}
    taken, seen = others | {work.id for work in activities}, set[str]()
    numbers: defaultdict[str, Iterator[int]] = defaultdict(lambda: count(1))
    for index, work in enumerate(activities):
        name = "" if work.kind is Kind.CHANGEOVER else work.id
        if work.kind is not Kind.CHANGEOVER and (not name or name in seen or name in others):
            stem = work.task or work.kind.value
            name = next(new for n in numbers[stem] if (new := f"{stem}-{n}") not in taken)
            taken.add(name)
            if work.id:
                message = f"{work.id!r} is in use already, so this work is called {name!r}"
                findings.warn(f"activities[{index}].id", message)
        seen.add(name)
        yield work if name == work.id else replace(work, id=name)
