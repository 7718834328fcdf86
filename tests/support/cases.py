"""The example plants as requests and problems."""

from batchline.examples import example_path
from batchline.tables.cases import read_plan_case, read_schedule_case
from batchline.wire.schedule_request import read_schedule_request


def schedule_request(name, policy=None):
    return read_schedule_case(example_path(name), policy).request


def schedule_problem(name, policy=None):
    return read_schedule_request(schedule_request(name, policy)).problem


def plan_request(name):
    return read_plan_case(example_path(name)).request
