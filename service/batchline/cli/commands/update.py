"""`batchline update`."""

import asyncio
from argparse import Namespace

from batchline.casework.cases import case_path
from batchline.cli import tracking
from batchline.cli.cases import GivenCase
from batchline.cli.output import check_writable, deliver
from batchline.cli.server import server_from
from batchline.tables.cases import read_schedule_case
from batchline.v1.tracking_pb2 import (
    UpdatePlantRequest,
)


def run(arguments: Namespace) -> int:
    case = read_schedule_case(case_path(arguments.case), arguments.policy)
    given, server = GivenCase(case, arguments), server_from(arguments)
    check_writable(arguments.out)
    request = UpdatePlantRequest(plant_id=arguments.plant, problem=case.request.problem)
    with given.placing_faults():
        current = asyncio.run(tracking.update(server, request))
    return deliver(given.outcome(current, tracking.revision_title(current)), arguments.out)
