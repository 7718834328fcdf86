"""`batchline check`."""

from argparse import Namespace

from batchline.casework.cases import all_warnings, case_path, contents_of, policy_faults
from batchline.cli.cases import GivenCase
from batchline.cli.exits import SUCCESS
from batchline.cli.progress import Progress
from batchline.cli.solving import solve
from batchline.cli.terminal import say, say_section
from batchline.plant.faults import InvalidInputError
from batchline.tables.cases import read_evaluation_case
from batchline.v1.policy_pb2 import EvaluatePolicyResponse


def run(arguments: Namespace) -> int:
    """Every case is an evaluation, if only of its base, so one path checks them all."""
    case = read_evaluation_case(case_path(arguments.case))
    case.request.options.validate_only = True
    given = GivenCase(case, arguments)
    response = given.readable(solve(given, Progress()))
    assert isinstance(response, EvaluatePolicyResponse)
    if faults := policy_faults(response):
        raise InvalidInputError(faults)
    say(f"{given.title} is valid: {contents_of(case.request)}.")
    say_section("Warnings", map(str, all_warnings(response)))
    return SUCCESS
