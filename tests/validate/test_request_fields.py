"""Weights, run limits, a line's changeovers and the work limit, as a request gives them."""

from datetime import timedelta
from math import nan

import pytest
from google.protobuf.json_format import ParseDict

from batchline.plant.faults import InvalidInputError
from batchline.scheduling.result import ScheduleResult, describe
from batchline.solver.status import Status, Summary
from batchline.v1.common_pb2 import SolveOptions
from batchline.v1.schedule_pb2 import SPLITTING_WHEN_NEEDED, ScheduleRequest
from batchline.wire.common import LONGEST_SECONDS, time_limit_seconds
from batchline.wire.schedule_request import read_schedule_request
from batchline.wire.schedule_response import schedule_response
from batchline.wire.times import hours
from tests.support.rehearsal import at, small_line


def request_with(**problem):
    return ParseDict({"problem": small_line(startTime=at(0), **problem)}, ScheduleRequest())


def pin(task, start_h):
    return {"task": task, "quantity": 2, "startTime": at(start_h)}


@pytest.mark.parametrize(
    ("spoil", "place"),
    [
        (lambda r: setattr(r.problem.orders[1], "weight", -1), "problem.orders[1].weight"),
        (lambda r: setattr(r.problem.orders[1], "weight", nan), "problem.orders[1].weight"),
        (lambda r: setattr(r.problem, "splitting", 7), "problem.splitting"),
        (lambda r: setattr(r.problem.min_run, "seconds", -1), "problem.min_run"),
        (
            lambda r: setattr(r.problem.plant.tasks[0], "max_runs", 0),
            "problem.plant.tasks[0].max_runs",
        ),
        (lambda r: setattr(r.options, "work_limit", 0), "options.work_limit"),
        (lambda r: setattr(r.options, "work_limit", nan), "options.work_limit"),
    ],
)
def test_a_bad_value_is_one_fault_at_its_field(spoil, place):
    request = request_with()
    spoil(request)
    with pytest.raises(InvalidInputError) as refusal:
        read_schedule_request(request)
    assert [fault.place for fault in refusal.value.faults] == [place]


def test_pins_are_judged_by_the_changeovers_of_their_line():
    request = request_with(pinned=[pin("A", 0), pin("B", 2.25)])
    with pytest.raises(InvalidInputError, match=r"needs 0\.5 h after run A"):
        read_schedule_request(request)
    quick = {"from_family": "A", "to_family": "B", "duration": timedelta(minutes=15)}
    request.problem.plant.changeovers.add(**quick, line="mixer")
    assert not read_schedule_request(request).warnings


def test_pins_are_judged_by_the_limit_of_their_task():
    request = request_with(plant={"maxRuns": 1}, pinned=[pin("A", 0), pin("A", 2)])
    with pytest.raises(InvalidInputError, match="max_runs is 1"):
        read_schedule_request(request)
    request.problem.plant.tasks[0].max_runs = 2
    assert not read_schedule_request(request).warnings


def test_beside_a_work_limit_the_default_time_limit_is_only_a_safeguard():
    def seconds(**options):
        return time_limit_seconds(SolveOptions(**options), default=30)

    assert (seconds(), seconds(work_limit=5), seconds(work_limit=5e4)) == (30, 80, LONGEST_SECONDS)
    assert seconds(work_limit=5, time_limit=timedelta(seconds=2)) == 2
    request = request_with()
    request.options.work_limit = 5
    assert read_schedule_request(request).options.work_limit == 5


def test_the_response_has_plain_and_weighted_lateness_and_their_bounds():
    order = {"id": "O", "material": "a", "quantity": 2, "dueTime": at(0.5), "weight": 4}
    valid = read_schedule_request(request_with(orders=[order], pinned=[pin("A", 0)]))
    summary = Summary(Status.FEASIBLE, "", 0, 2, shortfall_bound=0, lateness_bound_h=2, unmet_gap=1)

    result = ScheduleResult(summary, describe(valid.problem, valid.problem.pinned))
    response = schedule_response(valid, result)

    figures, (unmet,) = response.schedule.figures, response.schedule.unmet_orders
    assert (hours(figures.lateness), hours(figures.weighted_lateness)) == (1.5, 6)
    assert (hours(unmet.lateness), unmet.order.weight) == (1.5, 4)
    assert response.schedule.splitting == SPLITTING_WHEN_NEEDED
    assert (hours(response.summary.lateness_bound), response.summary.gap) == (2, 1)
    assert response.summary.HasField("shortfall_bound")
    assert not response.summary.HasField("bound")
