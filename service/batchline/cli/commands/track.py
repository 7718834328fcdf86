"""`batchline track`."""

import asyncio
from argparse import Namespace

from batchline.casework.cases import case_path
from batchline.cli.cases import GivenCase
from batchline.cli.output import check_writable, deliver
from batchline.cli.server import server_from
from batchline.cli.tracking import revision_title, track
from batchline.tables.cases import read_schedule_case
from batchline.v1.tracking_pb2 import TrackingOptions, TrackPlantRequest
from batchline.wire.times import duration


def run(arguments: Namespace) -> int:
    case = read_schedule_case(case_path(arguments.case), arguments.policy)
    given, server = GivenCase(case, arguments), server_from(arguments)
    check_writable(arguments.out)
    request = TrackPlantRequest(
        plant_id=arguments.plant,
        problem=case.request.problem,
        options=given.request.options,
        tracking=TrackingOptions(
            frozen_window=duration(arguments.frozen_hours or 0),
            progress_reported=arguments.progress_reported,
            rolling_horizon=arguments.rolling_horizon,
        ),
    )
    if arguments.stability_weight is not None:
        request.problem.stability_weight = arguments.stability_weight
    with given.placing_faults():
        current = asyncio.run(track(server, request))
    return deliver(given.outcome(current, revision_title(current)), arguments.out)
