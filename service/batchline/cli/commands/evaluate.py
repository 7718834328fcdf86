"""`batchline evaluate`."""

from argparse import Namespace

from batchline.casework.cases import case_path
from batchline.cli.cases import GivenCase
from batchline.cli.solving import solve_and_deliver
from batchline.tables.cases import read_evaluation_case


def run(arguments: Namespace) -> int:
    case = read_evaluation_case(case_path(arguments.case))
    for setting, values in arguments.sweep:
        case.request.sweeps.add(setting=setting, values=values)
    return solve_and_deliver(GivenCase(case, arguments))
