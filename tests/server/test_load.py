"""One worker and one place in the queue, taken by plans that do not end by themselves."""

import os
import signal

import grpc
import psutil
import pytest

from batchline.v1.common_pb2 import SOLVE_STATUS_FEASIBLE, SOLVE_STATUS_NO_SOLUTION
from batchline.v1.policy_pb2 import EvaluatePolicyRequest
from tests.support.calls import SMALL_MAKESPAN_H, long_plan, refusal, small_request, violations
from tests.support.service import wait_until


@pytest.fixture
def running_plan(service):
    call = service.stub.Plan.future(long_plan())
    wait_until(lambda: service.metric("batchline_jobs_running", queue="plan") == 1)
    yield call
    call.cancel()
    wait_until(lambda: service.metric("batchline_jobs_running") == 0)


def test_a_full_queue_refuses_plans_but_not_schedules(service, running_plan):
    queued = service.stub.Plan.future(long_plan())
    wait_until(lambda: service.metric("batchline_queue_depth", queue="plan") == 1)
    assert refusal(service.stub.Plan, long_plan()).code() == grpc.StatusCode.RESOURCE_EXHAUSTED
    objective = service.stub.Schedule(small_request()).summary.objective
    assert objective == pytest.approx(SMALL_MAKESPAN_H, abs=0.01)
    assert not running_plan.done()
    queued.cancel()
    wait_until(lambda: service.metric("batchline_errors_total", rpc="Plan", code="CANCELLED"))


def test_a_bad_request_is_refused_while_the_pool_is_busy(service, running_plan):
    request = long_plan()
    request.problem.ClearField("periods")
    assert violations(refusal(service.stub.Plan, request))
    assert not running_plan.done()


def test_a_bad_evaluation_is_refused_while_another_runs(service):
    plan = long_plan()
    running = service.stub.EvaluatePolicy.future(
        EvaluatePolicyRequest(plan_problem=plan.problem, options=plan.options)
    )
    wait_until(lambda: service.metric("batchline_jobs_running", queue="plan"))
    assert violations(refusal(service.stub.EvaluatePolicy, EvaluatePolicyRequest()))
    assert running.cancel()
    wait_until(lambda: service.metric("batchline_jobs_running") == 0)


def test_a_deadline_in_the_queue_gives_up_its_place(service, running_plan):
    error = refusal(service.stub.Plan, long_plan(), timeout=0.5)
    assert error.code() == grpc.StatusCode.DEADLINE_EXCEEDED
    wait_until(lambda: service.metric("batchline_queue_depth") == 0)


def test_a_deadline_before_the_time_limit_still_gets_an_answer(service):
    summary = service.stub.Plan(long_plan(), timeout=5).summary
    assert summary.status in (SOLVE_STATUS_FEASIBLE, SOLVE_STATUS_NO_SOLUTION)
    assert any("deadline" in note for note in summary.notes)


def test_a_killed_worker_fails_one_call_and_is_logged(service, running_plan):
    def kill_workers():
        for child in psutil.Process(service.process.pid).children():
            for worker in (
                child.children() if "batchline.workers.template" in child.cmdline() else ()
            ):
                os.kill(worker.pid, signal.SIGKILL)
        return running_plan.done()

    wait_until(kill_workers)
    assert running_plan.code() == grpc.StatusCode.INTERNAL
    request_id = dict(running_plan.trailing_metadata())["x-request-id"]
    assert request_id in running_plan.details()
    wait_until(lambda: request_id in service.log_text)
    assert service.metric("batchline_worker_crashes_total") == 1
    assert service.stub.Schedule(small_request()).HasField("schedule")
