"""`batchline check`."""

from argparse import Namespace

from batchline.cli.cases import GivenCase, case_path
from batchline.cli.exits import SUCCESS
from batchline.cli.progress import Progress
from batchline.cli.solving import solve
from batchline.cli.terminal import say, say_section
from batchline.plant.faults import Fault, InvalidInputError
from batchline.reports.evaluation import own_warnings
from batchline.reports.wording import counted, finding_text
from batchline.tables.cases import read_evaluation_case
from batchline.v1.policy_pb2 import EvaluatePolicyRequest, EvaluatePolicyResponse


def run(arguments: Namespace) -> int:
    """Every case is an evaluation, if only of its base, so one path checks them all."""
    case = read_evaluation_case(case_path(arguments.case))
    case.request.options.validate_only = True
    given = GivenCase(case, arguments)
    response = given.readable(solve(given, Progress()))
    assert isinstance(response, EvaluatePolicyResponse)
    faults = [
        Fault(f"policy {result.name}", finding_text(fault))
        for result in response.results
        for fault in result.faults
    ]
    if faults:
        raise InvalidInputError(faults)
    say(f"{given.title} is valid: {_contents(case.request)}.")
    warnings = (w for result in response.results for w in own_warnings(response, result))
    say_section("Warnings", map(finding_text, warnings))
    return SUCCESS


def _contents(request: EvaluatePolicyRequest) -> str:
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
