"""From CASE and the flags to a request, and from its faults back to where they were written."""

import os
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from typing import Any

from google.protobuf.internal.containers import RepeatedCompositeFieldContainer

from batchline.cli.messages import Request, Response
from batchline.cli.output import Outcome
from batchline.examples import example_names, example_path
from batchline.plant.faults import Fault, InvalidInputError, suggestion
from batchline.tables.cases import Case
from batchline.tables.settings import SETTINGS
from batchline.v1.common_pb2 import Finding, SolveOptions, Summary
from batchline.v1.policy_pb2 import EvaluatePolicyResponse, PolicyResult
from batchline.wire.common import finding_messages
from batchline.wire.times import duration

_ARGUMENT_OF_FIELD = {
    "options.time_limit": "time_limit",
    "options.work_limit": "work_limit",
    "options.formulation": "formulation",
    "options.target_gap": "target_gap",
    "options.grid_step": "grid_hours",
    "options.event_points": "event_points",
    "sweeps": "sweep",
    "problem.stability_weight": "stability_weight",
    "tracking.frozen_window": "frozen_hours",
}


def case_path(name: str) -> Path:
    """A file or folder of that name comes before an example."""
    if os.path.lexists(name):
        return Path(name)
    if name in example_names():
        return example_path(name)
    advice = "" if Path(name).name != name else f" or example; {suggestion(name, example_names())}"
    raise InvalidInputError([Fault(name, f"no such file or folder{advice}")])


class GivenCase:
    """A case together with the command line that named it."""

    def __init__(self, case: Case[Any], arguments: Namespace) -> None:
        self._case = case
        self.arguments = arguments
        self.request: Request = case.request
        if "time_limit" in arguments:
            _apply_flags(self.request.options, arguments)

    @property
    def title(self) -> str:
        name = Path(self.arguments.case).resolve().name
        policy = getattr(self.arguments, "policy", None)
        return f"{name}, policy {policy}" if policy else name

    def outcome(self, response: Response, title: str = "") -> Outcome:
        readable = self.readable(response)
        if isinstance(response, EvaluatePolicyResponse):
            response.results.extend(self._broken_policies())
        zone = self.arguments.time_zone or self._case.zone
        return Outcome(response, readable, title or self.title, zone)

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
        if fault.place == "plant_id":
            return Fault("PLANT", fault.message)
        if self._is_of_sweep(fault, policy):
            return Fault("--sweep", fault.message)
        name = _ARGUMENT_OF_FIELD.get(fault.place.partition("[")[0], "")
        if getattr(self.arguments, name, None) not in (None, []):
            return Fault(f"--{name.replace('_', '-')}", fault.message)
        return self._case.locate(fault, policy)

    def _is_of_sweep(self, fault: Fault, policy: str | None) -> bool:
        """Whether the fault is in a value that `--sweep` gave, rather than in the case's own."""
        name = (policy or "").partition("=")[0]
        if name not in dict(getattr(self.arguments, "sweep", [])) or name == policy:
            return False
        field = SETTINGS[name].field or "working_time"
        return fault.place.startswith("changes[") or fault.place.endswith(f".{field}")


def _add_new(findings: RepeatedCompositeFieldContainer[Finding], more: Iterable[Finding]) -> None:
    """Both the reader of tables and the service look for misspelt names."""
    said = {(finding.field, finding.description) for finding in findings}
    findings.extend(each for each in more if (each.field, each.description) not in said)


def _apply_flags(options: SolveOptions, arguments: Namespace) -> None:
    """A flag overrides the same option in a JSON request."""
    if arguments.time_limit is not None:
        options.time_limit.CopyFrom(duration(arguments.time_limit / 3600))
    if arguments.grid_hours is not None:
        options.grid_step.CopyFrom(duration(arguments.grid_hours))
    for name in ("work_limit", "formulation", "target_gap", "seed", "event_points"):
        if (value := getattr(arguments, name)) is not None:
            setattr(options, name, value)
