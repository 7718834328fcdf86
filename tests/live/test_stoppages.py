"""NATS stays connected but stores nothing. The service must say so, and recover by itself."""

import json
import os
import subprocess
from contextlib import suppress
from pathlib import Path
from urllib.error import HTTPError

import nats.errors
import psutil
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

from tests.support.disturbances import (
    EARLY,
    LATE,
    QUICK,
    assert_ends_as,
    embedded_server_of,
    publish,
    track,
)
from tests.support.mes import connected_mes, eventually
from tests.support.nats_servers import NatsServer, account_with, nats_cluster
from tests.support.service import Service

_ON_A_SMALL_DISK = 'mount -t tmpfs -o size=16m none "$0" && exec "$@"'


def is_serving(service):
    request = HealthCheckRequest(service="batchline.v1.TrackingService")
    return HealthStub(service.channel).Check(request).status == HealthCheckResponse.SERVING


async def assert_shows(service, cause):
    await eventually(lambda: service.metric("batchline_tracking_stopped", cause=cause))
    await eventually(lambda: not is_serving(service))
    with pytest.raises(HTTPError, match="503"):
        service.get("/readyz/tracking")
    assert service.get("/readyz") == "ready\n"


async def assert_recovers(undisturbed, service, mes):
    await publish(mes, LATE)
    await eventually(lambda: is_serving(service))
    await assert_ends_as(undisturbed, service, mes)
    assert len(service.log_text.splitlines()) < 200


async def test_the_embedded_servers_disk_fills_up(undisturbed, tmp_path):
    launcher = ("unshare", "--map-root-user", "--mount", "sh", "-c", _ON_A_SMALL_DISK, tmp_path)
    if subprocess.run(["env", *launcher, "true"], check=False).returncode:
        pytest.skip("needs a mount namespace of its own")
    with Service(*QUICK, "--state-dir", tmp_path / "state", launcher=launcher) as service:
        ballast = Path(f"/proc/{service.process.pid}/root{tmp_path}/ballast")
        async with connected_mes(service.nats_url) as mes:
            track(service)
            await publish(mes, EARLY)
            with suppress(OSError):
                ballast.write_bytes(bytes(16 * 2**20))
            await mes.publish("other", "demand", {"orderId": "O", "padding": "x" * 20_000})
            await assert_shows(service, "not_written")
            os.truncate(ballast, ballast.stat().st_size - 3 * 2**20)
            await eventually(lambda: is_serving(service))
            ballast.unlink()
            # More than was free when the server started again.
            await mes.jetstream.add_stream(name="neighbour", subjects=["ballast"])
            for _ in range(8):
                await mes.jetstream.publish("ballast", bytes(2**19))
            await assert_recovers(undisturbed, service, mes)


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs Linux")
async def test_a_failed_write_does_not_freeze_the_embedded_server(undisturbed):
    with Service(*QUICK) as service:
        async with connected_mes(service.nats_url) as mes:
            track(service)
            await publish(mes, EARLY)
            embedded_server_of(service).rlimit(psutil.RLIMIT_FSIZE, (1, 1))
            await assert_recovers(undisturbed, service, mes)
        assert service.logged("restarting NATS server")


async def test_a_cluster_loses_its_quorum(undisturbed, tmp_path):
    with (
        nats_cluster(tmp_path) as (kept, *lost),
        Service("--nats-url", kept.url, *QUICK) as service,
    ):
        async with connected_mes(kept.url) as mes:
            track(service)
            await publish(mes, EARLY)
            for node in lost:
                node.kill()
            with Service("--nats-url", kept.url, *QUICK) as newcomer:
                await assert_shows(service, "no_leader")
                await eventually(lambda: not service.metric("batchline_nats_connected"))
                await assert_shows(newcomer, "no_leader")
            for node in lost:
                node.start()
            await assert_recovers(undisturbed, service, mes)


async def test_the_accounts_storage_runs_out(undisturbed, tmp_path):
    with (
        NatsServer(tmp_path, account_with("max_file: 2M")) as server,
        Service("--nats-url", server.url, *QUICK) as service,
    ):
        async with connected_mes(server.url) as mes:
            track(service)
            await publish(mes, EARLY)
            await mes.jetstream.add_stream(name="neighbour", subjects=["ballast"])
            for size in (50_000, 1_000, 10):
                with suppress(nats.errors.Error):
                    while await mes.jetstream.publish("ballast", json.dumps("x" * size).encode()):
                        pass
            await assert_shows(service, "storage_full")
            await mes.jetstream.delete_stream("neighbour")
            await assert_recovers(undisturbed, service, mes)


async def test_a_consumer_is_paused_and_its_ticket_is_lost(undisturbed):
    with Service(*QUICK) as service:
        async with connected_mes(service.nats_url) as mes:
            track(service)
            await mes.until_idle()
            await mes.jetstream.pause_consumer(
                "batchline-tickets", "service", "2100-01-01T00:00:00Z"
            )
            await publish(mes, EARLY)
            await assert_shows(service, "paused")
            await eventually(
                lambda: service.metric("batchline_oldest_work_seconds", queue="tickets")
            )
            await mes.jetstream.purge_stream("batchline-tickets")
            await mes.jetstream.resume_consumer("batchline-tickets", "service")
            await mes.revision("plant", 2)
            await assert_recovers(undisturbed, service, mes)
