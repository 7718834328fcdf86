"""Expands a request into the problems to solve."""

from dataclasses import dataclass

from batchline.plant.faults import Fault, InvalidInputError
from batchline.policies.changes import changed_problem
from batchline.policies.settings import WORDS, Problem, setting_fields
from batchline.v1 import policy_pb2
from batchline.validate.findings import Findings
from batchline.wire.common import read_options
from batchline.wire.limits import MOST_ENTRIES, check_size

BASE = "base"


@dataclass(frozen=True)
class Candidate:
    name: str
    problem: Problem | None
    """None if the policy's changes do not apply."""
    faults: tuple[Fault, ...] = ()


def candidates_of(request: policy_pb2.EvaluatePolicyRequest) -> list[Candidate]:
    """The base first. Raises InvalidInputError for what spoils the request as a whole."""
    check_size(request)
    base_field = request.WhichOneof("base")
    if base_field is None:
        raise InvalidInputError([Fault("schedule_problem", "is missing; give it or plan_problem")])
    base: Problem = getattr(request, base_field)
    findings = Findings()
    read_options(findings, request.options)
    count = len(request.policies) + sum(len(sweep.values) for sweep in request.sweeps)
    findings.at_most("policies", count, MOST_ENTRIES["policies"])
    findings.raise_faults()
    policies = {f"policies[{index}].name": p for index, p in enumerate(request.policies)}
    for index, sweep in enumerate(request.sweeps):
        policies |= _swept(findings, f"sweeps[{index}]", sweep, base)
    taken = {BASE}
    for place, policy in policies.items():
        findings.name(place, policy.name)
        if policy.name in taken:
            findings.fault(place, f"the name {policy.name!r} is taken; give each policy its own")
        taken.add(policy.name)
    findings.raise_faults()
    return [Candidate(BASE, base), *(_candidate(base, policy) for policy in policies.values())]


def _swept(
    findings: Findings, place: str, sweep: policy_pb2.Sweep, base: Problem
) -> dict[str, policy_pb2.Policy]:
    if sweep.setting in WORDS:
        message = f"{sweep.setting} is not a number, so it cannot be swept; give a policy for each"
        findings.fault(f"{place}.setting", message)
    else:
        findings.known(f"{place}.setting", sweep.setting, setting_fields(base), "setting")
    if not sweep.values:
        findings.fault(f"{place}.values", "is empty; give the values to try")
    return {
        f"{place}.values[{index}]": policy_pb2.Policy(
            name=f"{sweep.setting}={value:.10g}",
            changes=[
                policy_pb2.Change(setting=policy_pb2.SettingChange(name=sweep.setting, value=value))
            ],
        )
        for index, value in enumerate(sweep.values)
    }


def _candidate(base: Problem, policy: policy_pb2.Policy) -> Candidate:
    try:
        return Candidate(policy.name, changed_problem(base, policy))
    except InvalidInputError as error:
        return Candidate(policy.name, None, error.faults)
