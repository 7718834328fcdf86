"""A solve that is interrupted, or whose server goes away, keeps its best result."""

import json
import os
import pty
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import pytest
from google.protobuf.json_format import MessageToJson

from batchline.v1.service_pb2 import StreamScheduleResponse
from batchline.v1.service_pb2_grpc import (
    BatchlineServiceServicer,
    add_BatchlineServiceServicer_to_server,
)
from tests.support.cases import schedule_request
from tests.support.responses import line_schedule, summary


class FailsAfterOneResult(BatchlineServiceServicer):
    def StreamSchedule(self, request, context):
        response = line_schedule()
        response.summary.CopyFrom(summary(50, 40))
        response.summary.notes.append("x" * 5 * 2**20)  # Past gRPC's usual limit.
        yield StreamScheduleResponse(response=response)
        context.abort(grpc.StatusCode.UNAVAILABLE, "going away")


@pytest.fixture
def failing_server():
    server = grpc.server(ThreadPoolExecutor(1))
    add_BatchlineServiceServicer_to_server(FailsAfterOneResult(), server)
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    yield f"127.0.0.1:{port}"
    server.stop(None)


def test_the_best_so_far_outlives_the_server(batchline, failing_server):
    ending = batchline("schedule", "food-small", "--server", failing_server, "--out", "out")

    assert ending.code == 1
    assert ending.err == f"error: {failing_server} is unavailable: going away\n"
    assert json.loads(Path("out/response.json").read_text())["summary"]["objective"] == 50


def test_a_terminal_shows_progress_and_ctrl_c_writes_the_best_so_far():
    request = schedule_request("kondili-variable")
    request.problem.horizon.seconds = 168 * 3600  # Too long to be proven optimal.
    Path("week.json").write_text(MessageToJson(request))
    terminal, their_end = pty.openpty()
    command = [sys.executable, "-m", "batchline", "schedule", "week.json", "--out", "out"]
    with subprocess.Popen(
        [*command, "--time-limit", "170"], stdout=subprocess.PIPE, stderr=their_end, process_group=0
    ) as process:
        os.close(their_end)
        try:
            shown = b""
            while b"profit" not in shown:
                shown += os.read(terminal, 1000)
            os.killpg(process.pid, signal.SIGINT)
            printed, _ = process.communicate(timeout=60)
        finally:
            process.kill()
            os.close(terminal)

    assert process.returncode == 0
    assert b"the solve was interrupted" in printed
    assert json.loads(Path("out/response.json").read_text())["summary"]["status"].endswith(
        "_FEASIBLE"
    )
    assert Path("out/schedule.csv").is_file()
