"""Reads a case: a folder of CSV tables, a workbook, or a request as protobuf JSON.

Each reader returns a valid request, or raises InvalidInputError with every fault at its place.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Generic, NoReturn, TypeVar

from batchline.plant.faults import Fault, InvalidInputError, suggestion
from batchline.tables.columns import CaseKind
from batchline.tables.json_file import read_json_request
from batchline.tables.judging import located_faults, validation_faults
from batchline.tables.loading import Loaded, load
from batchline.tables.places import Places
from batchline.tables.plan_problem import fill_plan_problem
from batchline.tables.reading import Reading
from batchline.tables.schedule_problem import fill_schedule_problem
from batchline.tables.source import Origin, Source, open_source
from batchline.tables.workbooks.formats import WORKBOOK_SUFFIXES
from batchline.v1.plan_pb2 import PlanRequest
from batchline.v1.policy_pb2 import EvaluatePolicyRequest
from batchline.v1.schedule_pb2 import ScheduleRequest
from batchline.wire.bulk import in_bulk
from batchline.wire.limits import MOST_ENTRIES, MOST_REQUEST_BYTES

__all__ = [
    "Case",
    "CaseKind",
    "base_of",
    "is_json",
    "read_evaluation_case",
    "read_plan_case",
    "read_schedule_case",
]

_Request = TypeVar("_Request", covariant=True)
_Single = TypeVar("_Single", ScheduleRequest, PlanRequest)
_EVALUATED_PROBLEM = re.compile(r"(?:policies\[(\d+)\]\.changes\[0\]\.)?(?:schedule|plan)_problem")


@dataclass(frozen=True)
class Case(Generic[_Request]):
    request: _Request
    warnings: tuple[Fault, ...] = ()
    """What was passed over or guessed in reading. The response has the validator's warnings."""
    broken_policies: Mapping[str, tuple[Fault, ...]] = field(default_factory=dict)
    """The policies that are unreadable or invalid, and so are left out of the request."""
    zone: tzinfo = UTC
    """The zone in which its dates are written."""
    places: Places = field(default_factory=Places)
    policy_places: Mapping[str, Places] = field(default_factory=dict)
    tables: Loaded | None = None
    """As they were written. JSON has none."""

    def locate(self, fault: Fault, policy: str | None = None) -> Fault:
        """Turn a field path into file, row and column; for a policy's result, name the policy."""
        path = fault.place
        if evaluated := _EVALUATED_PROBLEM.match(path):
            path = "problem" + path[evaluated.end() :]
            if evaluated[1]:
                policy = dict(enumerate(self.policy_places)).get(int(evaluated[1]))
        spot = self.policy_places.get(policy or "", self.places).find(path)
        return Fault(str(spot), fault.message) if spot else fault


def read_schedule_case(source: Origin, policy: str | None = None) -> Case[ScheduleRequest]:
    return _read_case(source, policy, ScheduleRequest())


def read_plan_case(source: Origin, policy: str | None = None) -> Case[PlanRequest]:
    return _read_case(source, policy, PlanRequest())


@in_bulk()
def read_evaluation_case(
    source: Origin, kind: CaseKind | None = None
) -> Case[EvaluatePolicyRequest]:
    """Any case will do: one without policies gives a request with only a base.

    `kind` decides for tables that have both orders and a forecast.
    """
    if isinstance(source, Path) and is_json(source):
        request = _json_evaluation(source)
        _check_json(source, base_of(request))
        return Case(request)
    opened = open_source(source)
    if len(opened.policies) > MOST_ENTRIES["policies"]:
        _refuse(source, f"is over the limit of {MOST_ENTRIES['policies']} policies; remove some")
    tables = load(opened.base)
    if (kind or tables.kind) is CaseKind.PLAN:
        return _evaluation(opened, tables, PlanRequest, "plan_problem")
    return _evaluation(opened, tables, ScheduleRequest, "schedule_problem")


def _evaluation(
    opened: Source, tables: Loaded, kind: type[_Single], problem_field: str
) -> Case[EvaluatePolicyRequest]:
    base, request = _build(opened, [tables], kind()), EvaluatePolicyRequest()
    getattr(request, problem_field).CopyFrom(base.request.problem)
    warnings, broken, places = list(base.warnings), {}, {}
    for name, shelf in opened.policies.items():
        try:
            if name.casefold() == "base":
                _refuse(f"policy {name}", "has the name of the base case; rename it")
            case = _build(opened, [tables, load(shelf, tables)], kind())
        except InvalidInputError as error:
            broken[name] = error.faults
            continue
        change = request.policies.add(name=name).changes.add()
        getattr(change, problem_field).CopyFrom(case.request.problem)
        if request.ByteSize() > MOST_REQUEST_BYTES:
            _refuse(
                f"policy {name}", "takes the request over its size limit; compare fewer at once"
            )
        places[name] = case.places
        warnings += case.warnings
        if not shelf.sheets:
            warnings.append(Fault(f"policy {name}", "has no tables, so it is the same as the base"))
    return Case(
        request, tuple(dict.fromkeys(warnings)), broken, base.zone, base.places, places, tables
    )


@in_bulk()
def _read_case(source: Origin, policy: str | None, request: _Single) -> Case[_Single]:
    if isinstance(source, Path) and is_json(source):
        if policy is not None:
            _refuse(source, "is JSON; a policy can be picked only from a folder or a workbook")
        given = base_of(_json_evaluation(source))
        if not isinstance(given, type(request)):
            kind = _kind_of(given)
            _refuse(source, f"holds a request for a {kind}; use `batchline {kind}`")
        request.CopyFrom(given)
        _check_json(source, request)
        return Case(request)
    opened = open_source(source)
    layers = [load(opened.base)]
    if policy is not None:
        if policy not in opened.policies:
            _refuse(source, f"has no policy {policy!r}; {suggestion(policy, opened.policies)}")
        layers.append(load(opened.policies[policy], layers[0]))
    return _build(opened, layers, request)


def _build(opened: Source, layers: list[Loaded], request: _Single) -> Case[_Single]:
    """`layers` are the base's tables, then those of the policy if there is one."""
    top = layers[-1]
    reading: Reading = Reading(_kind_of(request), top.tables, top.settings, opened.label_pattern)
    faults: list[Fault] = [fault for layer in layers for fault in layer.findings.faults]
    if "tasks" not in top.tables:
        missing = Fault(str(reading.table_spot("tasks")), "is missing; every case needs its tasks")
        raise InvalidInputError([*faults, missing, *reading.findings.faults])
    if len(layers) > 1:
        reading.base_names = layers[0].task_and_family_names
    if isinstance(request, PlanRequest):
        fill_plan_problem(reading, request.problem)
    else:
        fill_schedule_problem(reading, request.problem)
    reading.warn_of_unused()
    faults += reading.findings.faults + located_faults(reading, validation_faults(request))
    if faults:
        # What was passed over is the likely cause of a name that is then unknown.
        raise InvalidInputError(dict.fromkeys([*faults, *reading.passed_over]))
    warnings: list[Fault] = [warning for layer in layers for warning in layer.findings.warnings]
    warnings += reading.findings.warnings
    if top.kinds == [CaseKind.PLAN] and isinstance(request, ScheduleRequest):
        message = "has no orders to schedule; to meet the forecast, use plan in place of schedule"
        warnings.append(Fault(str(reading.table_spot("orders")), message))
    return Case(request, tuple(warnings), zone=reading.zone, places=reading.places, tables=top)


def is_json(source: Path) -> bool:
    """Raises InvalidInputError if the source is no kind of case."""
    if not source.exists():
        _refuse(source, "does not exist; give a folder of CSV tables, a workbook or a JSON request")
    suffix = source.suffix.lower()
    if source.is_dir() or suffix in WORKBOOK_SUFFIXES:
        return False
    if suffix in (".csv", ".tsv"):
        _refuse(source, f"is one table; give the folder that holds them all, {source.parent}")
    if suffix in (".xlsb", ".numbers", ".zip"):
        _refuse(source, "is in a format that is not read; save it as .xlsx")
    return True


def _json_evaluation(source: Path) -> EvaluatePolicyRequest:
    given = read_json_request(source)
    if isinstance(given, EvaluatePolicyRequest):
        return given
    options = given.options if given.HasField("options") else None
    if isinstance(given, PlanRequest):
        return EvaluatePolicyRequest(plan_problem=given.problem, options=options)
    return EvaluatePolicyRequest(schedule_problem=given.problem, options=options)


def base_of(request: EvaluatePolicyRequest) -> ScheduleRequest | PlanRequest:
    options = request.options if request.HasField("options") else None
    if request.HasField("plan_problem"):
        return PlanRequest(problem=request.plan_problem, options=options)
    return ScheduleRequest(problem=request.schedule_problem, options=options)


def _check_json(source: Path, request: ScheduleRequest | PlanRequest) -> None:
    if faults := validation_faults(request):
        raise InvalidInputError(Fault(f"{source.name}, {f.place}", f.message) for f in faults)


def _kind_of(request: ScheduleRequest | PlanRequest) -> CaseKind:
    return CaseKind.PLAN if isinstance(request, PlanRequest) else CaseKind.SCHEDULE


def _refuse(place: Origin | str, message: str) -> NoReturn:
    raise InvalidInputError([Fault(str(place), message)])
