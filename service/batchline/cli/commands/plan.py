"""`batchline plan`."""

from argparse import Namespace

from batchline.casework.cases import case_path
from batchline.cli.cases import GivenCase
from batchline.cli.solving import solve_and_deliver
from batchline.tables.cases import read_plan_case


def run(arguments: Namespace) -> int:
    case = read_plan_case(case_path(arguments.case), arguments.policy)
    return solve_and_deliver(GivenCase(case, arguments))
