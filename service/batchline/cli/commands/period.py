"""`batchline period`: one period of a plan as a Schedule request."""

from argparse import Namespace
from pathlib import Path

from google.protobuf.json_format import Parse, ParseError

from batchline.casework.cases import case_path
from batchline.casework.outcome import RESPONSE_FILE
from batchline.cli.exits import SUCCESS
from batchline.cli.files import deliver_request
from batchline.plant.faults import Fault, InvalidInputError
from batchline.tables.cases import read_plan_case
from batchline.v1.plan_pb2 import Plan, PlanResponse
from batchline.v1.service_pb2 import ConvertPeriodRequest
from batchline.wire.plan_period import convert_period


def run(arguments: Namespace) -> int:
    case = read_plan_case(case_path(arguments.case), arguments.policy)
    request = ConvertPeriodRequest(
        problem=case.request.problem,
        plan=_read_plan(arguments.plan),
        period=arguments.period,
        start_time=arguments.start_time,
    )
    try:
        converted = convert_period(request).request
    except InvalidInputError as error:
        raise InvalidInputError(map(case.locate, error.faults)) from None
    deliver_request(converted, arguments.out)
    return SUCCESS


def _read_plan(source: Path) -> Plan:
    try:
        file = source / RESPONSE_FILE if source.is_dir() else source
        response = Parse(file.read_text(encoding="utf-8-sig"), PlanResponse())
    except OSError as error:
        trouble = f"cannot read {error.filename}: {error.strerror}"
    except (ParseError, UnicodeError):
        trouble = f"{file} is not a Plan response"
    else:
        if response.HasField("plan"):
            return response.plan
        trouble = f"{file} holds no plan"
    raise InvalidInputError([Fault("--plan", f"{trouble}; give what `batchline plan --out` wrote")])
