import os
import signal
import socket
import subprocess
import sys

import grpc
import psutil
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from batchline.v1.tracking_pb2 import ListPlantsRequest
from tests.support.calls import long_plan, plan_with_a_result, refusal, small_request
from tests.support.processes import is_gone
from tests.support.service import Service, wait_until


@pytest.fixture
def busy_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener.getsockname()[1]


def descendants(service):
    return [child.pid for child in psutil.Process(service.process.pid).children(recursive=True)]


def test_ctrl_c_returns_the_best_so_far_and_leaves_nothing():
    with Service("--stop-seconds", "0.2") as service:
        call = plan_with_a_result(service.stub)
        started = descendants(service)
        os.killpg(service.process.pid, signal.SIGINT)
        *_, last = call
        assert last.finished
        assert last.response.HasField("plan")
        assert "stopping" in last.response.summary.notes[-1]
        assert service.process.wait(60) == 0
        assert service.logged("stopped")
        assert "Traceback" not in service.log_text
        wait_until(lambda: all(map(is_gone, started)))


def test_a_stop_lets_running_calls_finish_and_refuses_new_ones():
    with Service("--stop-seconds", "120") as service:
        call = service.stub.Plan.future(long_plan(seconds=2))
        wait_until(lambda: service.metric("batchline_jobs_running", queue="plan"))
        service.process.terminate()
        wait_until(lambda: service.logged("stopping"))
        assert not any("stopping" in note for note in call.result().summary.notes)
        assert refusal(service.stub.Schedule, small_request()).code() == grpc.StatusCode.UNAVAILABLE
        assert service.process.wait(60) == 0


def test_nothing_outlives_a_killed_service():
    with Service() as service:
        call = service.stub.Plan.future(long_plan())
        wait_until(lambda: service.metric("batchline_jobs_running", queue="plan"))
        started = descendants(service)
        service.process.kill()
        assert call.code() == grpc.StatusCode.UNAVAILABLE
        assert len(started) >= 2
        wait_until(lambda: all(map(is_gone, started)))


def test_solving_works_with_nats_absent():
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        url = f"nats://mes:hunter2-secret@127.0.0.1:{not_listening.getsockname()[1]}"
        with Service("--nats-url", url, "--log-level", "debug") as service:
            assert service.stub.Schedule(small_request()).HasField("schedule")
            assert service.get("/readyz") == "ready\n"
            error = refusal(service.tracking.ListPlants, ListPlantsRequest())
            assert error.code() == grpc.StatusCode.UNAVAILABLE
            tracking = health_pb2.HealthCheckRequest(service="batchline.v1.TrackingService")
            health = health_pb2_grpc.HealthStub(service.channel).Check(tracking)
            assert health.status == health_pb2.HealthCheckResponse.NOT_SERVING
            assert service.stop() == 0
            assert "hunter2" not in service.log_text


@pytest.mark.parametrize("flag", ["--grpc-port", "--http-port"])
def test_a_busy_port_is_named(busy_port, flag):
    service = Service(flag, busy_port).launch()
    assert service.process.wait(60) == 2
    assert f"{flag}: 127.0.0.1:{busy_port} is already in use" in service.log_text
    assert "Traceback" not in service.log_text


def test_the_main_process_never_loads_the_solvers():
    code = "import sys, batchline.server.run; sys.exit('ortools' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
