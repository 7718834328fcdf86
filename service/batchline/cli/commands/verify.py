"""`batchline verify`."""

from argparse import Namespace

from batchline.casework.cases import case_path
from batchline.casework.outcome import BEST_FOLDER
from batchline.cli.cases import GivenCase
from batchline.cli.solving import solve_and_deliver
from batchline.plant.faults import Fault, InvalidInputError
from batchline.tables.cases import read_schedule_case
from batchline.tables.given_schedule import read_verify_case
from batchline.tables.source import open_table


def run(arguments: Namespace) -> int:
    case = read_verify_case(
        read_schedule_case(case_path(arguments.case), arguments.policy),
        open_table(arguments.schedule, "schedule"),
        open_table(arguments.flows, "flows") if arguments.flows else None,
    )
    case.request.compare = arguments.compare
    _spare_the_schedule(arguments)
    given = GivenCase(case, arguments)
    given.title = f"{arguments.schedule.resolve().name} for {given.title}"
    return solve_and_deliver(given)


def _spare_the_schedule(arguments: Namespace) -> None:
    if out := arguments.out and arguments.out.resolve():
        file = arguments.schedule.resolve()
        if (file if file.is_dir() else file.parent) in (out, out / BEST_FOLDER):
            message = f"{arguments.out} holds the schedule, which would be replaced; name another"
            raise InvalidInputError([Fault("--out", message)])
