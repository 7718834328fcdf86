"""A case that has been read, and the way from a finding back to the cell that it is about."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from datetime import tzinfo
from pathlib import Path
from typing import Any

from google.protobuf.internal.containers import RepeatedCompositeFieldContainer

from batchline.casework.messages import Request, Response
from batchline.casework.outcome import Outcome
from batchline.examples import example_names, example_path
from batchline.plant.faults import Fault, InvalidInputError, suggestion
from batchline.reports.evaluation import own_warnings
from batchline.reports.wording import counted, finding_text
from batchline.tables.cases import Case
from batchline.tables.given_schedule import row_numbers
from batchline.v1.common_pb2 import Finding, Summary
from batchline.v1.policy_pb2 import EvaluatePolicyRequest, EvaluatePolicyResponse, PolicyResult
from batchline.v1.verify_pb2 import VerifyScheduleResponse
from batchline.wire.common import finding_messages


def case_path(name: str) -> Path:
    """A file or folder of that name comes before an example."""
    if os.path.lexists(name):
        return Path(name)
    if name in example_names():
        return example_path(name)
    advice = "" if Path(name).name != name else f" or example; {suggestion(name, example_names())}"
    raise InvalidInputError([Fault(name, f"no such file or folder{advice}")])


def case_title(name: str, policy: str | None = None) -> str:
    return policy_title(Path(name).resolve().name, policy)


def policy_title(title: str, policy: str | None) -> str:
    return f"{title}, policy {policy}" if policy else title


class OpenCase:
    def __init__(self, case: Case[Any], title: str, zone: tzinfo | None = None) -> None:
        self._case = case
        self.request: Request = case.request
        self.title, self.zone = title, zone or case.zone

    def outcome(self, response: Response, title: str = "") -> Outcome:
        readable = self.readable(response)
        if isinstance(response, EvaluatePolicyResponse):
            response.results.extend(self._broken_policies())
        rows = row_numbers(self._case) if isinstance(response, VerifyScheduleResponse) else ()
        return Outcome(response, readable, title or self.title, self.zone, rows)

    def readable(self, response: Response) -> Response:
        """A copy with its findings placed in the user's files, and those from reading them."""
        shown = deepcopy(response)
        from_reading = finding_messages(self._case.warnings)
        if isinstance(shown, EvaluatePolicyResponse):
            for result in shown.results:
                self._place([*result.faults, *result.warnings], result.name)
            _add_new(shown.results[0].warnings, from_reading)
            shown.results.extend(self._broken_policies())
        else:
            self._place(shown.warnings)
            _add_new(shown.warnings, from_reading)
        if isinstance(shown, VerifyScheduleResponse) and shown.HasField("best"):
            self._place(shown.best.warnings)
        return shown

    @contextmanager
    def placing_faults(self) -> Iterator[None]:
        try:
            yield
        except InvalidInputError as error:
            raise InvalidInputError(map(self._placed, error.faults)) from None

    def _broken_policies(self) -> list[PolicyResult]:
        """Those that could not be read, and so were never sent."""
        return [
            PolicyResult(name=name, summary=Summary(), faults=finding_messages(faults))
            for name, faults in self._case.broken_policies.items()
        ]

    def _place(self, findings: Iterable[Finding], policy: str | None = None) -> None:
        for finding in findings:
            placed = self._placed(Fault(finding.field, finding.description), policy)
            finding.field, finding.description = placed.place, placed.message

    def _placed(self, fault: Fault, policy: str | None = None) -> Fault:
        return self._case.locate(fault, policy)


def _add_new(findings: RepeatedCompositeFieldContainer[Finding], more: Iterable[Finding]) -> None:
    """Both the reader of tables and the service look for misspelt names."""
    said = {(finding.field, finding.description) for finding in findings}
    findings.extend(each for each in more if (each.field, each.description) not in said)


def policy_faults(checked: EvaluatePolicyResponse) -> list[Fault]:
    return [
        Fault(f"policy {result.name}", finding_text(fault))
        for result in checked.results
        for fault in result.faults
    ]


def all_warnings(checked: EvaluatePolicyResponse) -> list[Fault]:
    warnings = (each for result in checked.results for each in own_warnings(checked, result))
    return [Fault(warning.field, warning.description) for warning in warnings]


def contents_of(request: EvaluatePolicyRequest) -> str:
    if request.HasField("plan_problem"):
        plant, demand = (
            request.plan_problem.plant,
            counted(len(request.plan_problem.periods), "period"),
        )
    else:
        plant = request.schedule_problem.plant
        demand = counted(len(request.schedule_problem.orders), "order")
    units = {mode.unit for task in plant.tasks for mode in task.modes}
    text = f"{counted(len(plant.tasks), 'task')} on {counted(len(units), 'unit')}, {demand}"
    policies = ", ".join(policy.name for policy in request.policies)
    return f"{text}; policies: {policies}" if policies else text
