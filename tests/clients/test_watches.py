"""Watches through proxies that end quiet streams, and networks that drop them in silence."""

import asyncio
import sys
from concurrent import futures
from contextlib import AsyncExitStack, asynccontextmanager

import grpc
import pytest

from batchline_client import Client
from batchline_client.v1 import tracking_pb2, tracking_pb2_grpc
from tests.support.disturbances import EARLY, publish, track
from tests.support.mes import connected_mes
from tests.support.proxies import Firewall, needs_nginx, nginx
from tests.support.service import Service, wait_until

_BLOCKING = """
import sys, batchline_client
for each in batchline_client.Client(sys.argv[1]).watch_schedule("plant"):
    print(each.revision, flush=True)
"""
_ASYNC = """
import asyncio, sys, batchline_client
async def watch():
    async for each in batchline_client.AsyncClient(sys.argv[1]).watch_schedule("plant"):
        print(each.revision, flush=True)
asyncio.run(watch())
"""
_TYPESCRIPT = """
const { connect } = await import(process.argv[1]);
for await (const each of connect(process.argv[2]).tracking.watchSchedule({ plantId: "plant" }))
  console.log(String(each.current.revision));
"""


@pytest.fixture
def service():
    with Service() as service:
        track(service)
        yield service


@pytest.fixture
def watchers(typescript, pytestconfig, monkeypatch):
    """Starts each client in a process. Yields a function that gives their next revisions."""
    monkeypatch.chdir(pytestconfig.rootpath / "clients" / "python")
    commands = [
        [sys.executable, "-c", _BLOCKING],
        [sys.executable, "-c", _ASYNC],
        ["node", "--input-type=module", "-e", _TYPESCRIPT, typescript / "client.js"],
    ]

    @asynccontextmanager
    async def watching(address):
        async def next_revisions():
            async with asyncio.timeout(90):
                return [int(await each.stdout.readline() or 0) for each in processes]

        async with AsyncExitStack() as stack:
            processes = []
            for command in commands:
                process = await asyncio.create_subprocess_exec(
                    *command, address, stdout=asyncio.subprocess.PIPE
                )
                processes.append(process)
                stack.push_async_callback(process.wait)
                stack.callback(lambda own=process: own.returncode is None and own.kill())
            yield next_revisions

    return watching


async def revise(service):
    async with connected_mes(service.nats_url) as mes:
        await publish(mes, EARLY[:1])


def ended_watches(service):
    return service.metric("batchline_requests_total", rpc="WatchSchedule")


def impatient(service):
    return f"location / {{ grpc_pass grpc://{service.address}; grpc_read_timeout 2s; }}"


@needs_nginx
async def test_every_client_resumes_a_watch_that_nginx_ends(service, watchers, tmp_path):
    with nginx(tmp_path, impatient(service), "http2") as front:
        async with watchers(front) as next_revisions:
            assert await next_revisions() == [1, 1, 1]
            wait_until(lambda: ended_watches(service) >= 6)
            await revise(service)
            assert await next_revisions() == [2, 2, 2]


async def test_every_client_notices_a_silent_drop(service, watchers):
    with Firewall(service.address) as firewall:
        async with watchers(firewall.address) as next_revisions:
            assert await next_revisions() == [1, 1, 1]
            firewall.forget()
            await revise(service)
            assert await next_revisions() == [2, 2, 2]


def test_a_quiet_watch_has_heartbeats_only_if_it_asks(service):
    request = tracking_pb2.WatchScheduleRequest(plant_id="plant", after_revision=1)
    with pytest.raises(grpc.RpcError, match="DEADLINE_EXCEEDED"):
        next(service.tracking.WatchSchedule(request, timeout=1.5))
    request.heartbeat.FromMilliseconds(10)
    beats = service.tracking.WatchSchedule(request)
    assert [next(beats).HasField("current") for _ in range(3)] == [False] * 3


class Dropping(tracking_pb2_grpc.TrackingServiceServicer):
    """Breaks off a hundred watches in which nothing has happened."""

    calls = 0

    def WatchSchedule(self, request, context):
        self.calls += 1
        yield tracking_pb2.WatchScheduleResponse()
        if self.calls <= 100:
            context.abort(grpc.StatusCode.UNAVAILABLE, "dropped")
        yield tracking_pb2.WatchScheduleResponse(current={"revision": 2})


def test_a_watch_outlasts_any_number_of_drops(monkeypatch):
    monkeypatch.setattr("batchline_client.watching.WATCH_RETRY_SECONDS", (0.001, 0.002))
    server = grpc.server(futures.ThreadPoolExecutor(2))
    tracking_pb2_grpc.add_TrackingServiceServicer_to_server(Dropping(), server)
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    with Client(f"127.0.0.1:{port}") as client:
        assert [each.revision for each in client.watch_schedule("plant")] == [2]
    server.stop(0)
