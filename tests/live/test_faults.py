"""Real processes are killed, and the outcome must be that of a run that nothing disturbed."""

import sys
from contextlib import contextmanager, suppress

import psutil
import pytest

from batchline.v1.schedule_pb2 import ScheduleRequest
from batchline.v1.tracking_pb2 import ListPlantsRequest
from tests.support.disturbances import (
    EARLY,
    LATE,
    QUICK,
    REQUEST,
    assert_ends_as,
    current,
    embedded_server_of,
    publish,
    revision_of,
    track,
)
from tests.support.mes import connected_mes, eventually
from tests.support.nats_servers import NatsServer, nats_cluster
from tests.support.processes import is_gone
from tests.support.service import Service, wait_until


@contextmanager
def stalled_solves(service):
    """Stop the service's worker processes, so that a solve begins but never ends."""
    workers = []
    for child in psutil.Process(service.process.pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):  # A spent worker may be on its way out.
            if "batchline.workers.template" in child.cmdline():
                child.suspend()
                workers.append(child)
    try:
        yield lambda: service.metric("batchline_jobs_running", queue="track")
    finally:
        for worker in workers:
            with suppress(psutil.NoSuchProcess):
                worker.kill()


async def test_sigkill_during_a_solve_with_the_embedded_server(undisturbed):
    with Service(*QUICK) as service:
        track(service)
        embedded = embedded_server_of(service)
        async with connected_mes(service.nats_url) as mes:
            await mes.until_idle()
            with stalled_solves(service) as is_solving:
                await publish(mes, EARLY + LATE)
                await eventually(is_solving)
                service.kill()
        wait_until(lambda: is_gone(embedded.pid))
        service.start()
        async with connected_mes(service.nats_url) as mes:
            await assert_ends_as(undisturbed, service, mes)


async def test_sigkill_between_storing_and_announcing(undisturbed, tmp_path):
    def users(permissions):
        return (
            f"no_auth_user: u\nauthorization {{ users: [{{user: u, password: p{permissions}}}] }}"
        )

    with (
        NatsServer(tmp_path, users("")) as nats,
        Service("--nats-url", nats.url, *QUICK) as service,
    ):
        async with connected_mes(nats.url) as mes:
            track(service)
            await publish(mes, EARLY + LATE[:1])
            await mes.until_idle()
            announced = revision_of(service)
            nats.reconfigure(users(', permissions: {publish: {deny: "batchline.*.schedule"}}'))
            await publish(mes, LATE[1:])
            await eventually(lambda: revision_of(service) > announced)
            service.kill()
            assert (await mes.last_kept("plant"))["revision"] == announced
            nats.reconfigure(users(""))
            service.start()
            await assert_ends_as(undisturbed, service, mes)
            assert revision_of(service) == announced + 1


async def test_nats_restarts_and_solving_goes_on_meanwhile(undisturbed, tmp_path):
    with NatsServer(tmp_path) as nats, Service("--nats-url", nats.url, *QUICK) as service:
        async with connected_mes(nats.url) as mes:
            track(service)
            await publish(mes, EARLY)
            nats.kill()
            assert current(service) is None
            solved = service.stub.Schedule(ScheduleRequest(problem=REQUEST.problem))
            assert solved.summary.objective == pytest.approx(7)
            nats.start()
            await publish(mes, LATE + EARLY)
            await assert_ends_as(undisturbed, service, mes)


async def test_a_dead_replicas_solve_is_taken_over(undisturbed, tmp_path):
    with NatsServer(tmp_path) as nats, Service("--nats-url", nats.url, *QUICK) as doomed:
        async with connected_mes(nats.url) as mes:
            track(doomed)
            await mes.until_idle()
            with stalled_solves(doomed) as is_solving:
                await publish(mes, EARLY)
                await eventually(is_solving)
                with Service("--nats-url", nats.url, *QUICK) as survivor:
                    await publish(mes, LATE)
                    doomed.kill()
                    await assert_ends_as(undisturbed, survivor, mes)


async def leader_of_plants(mes):
    cluster = (await mes.jetstream.stream_info("KV_batchline-plants")).cluster
    return len(cluster.replicas or ()) == 2 and cluster.leader


async def test_the_leader_of_a_cluster_is_killed(undisturbed, tmp_path):
    with nats_cluster(tmp_path) as nodes:
        urls = ",".join(node.url for node in nodes)
        with Service("--nats-url", urls, *QUICK) as service:
            async with connected_mes(urls) as mes:
                track(service)
                await publish(mes, EARLY)
                leader = await eventually(lambda: leader_of_plants(mes))
                next(node for node in nodes if node.name == leader).kill()
                await publish(mes, LATE)
                await assert_ends_as(undisturbed, service, mes)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a process with its parent")
def test_the_embedded_server_ends_with_its_guard_and_is_restarted():
    with Service(*QUICK) as service:
        track(service)
        embedded = embedded_server_of(service)
        embedded.parent().kill()
        wait_until(lambda: is_gone(embedded.pid))
        assert revision_of(service) == 1
        assert len(service.tracking.ListPlants(ListPlantsRequest()).plants) == 1
