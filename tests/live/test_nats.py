"""Connecting, storing and announcing, against real NATS servers."""

import argparse
import asyncio
import random
import socket
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest
import structlog
import trustme

from batchline.events.connection import Connection
from batchline.events.embedded import embedded_server
from batchline.events.errors import NatsStartError, NatsUnavailableError, StateFormatError
from batchline.events.formats import FORMAT_VERSION
from batchline.events.publisher import Publisher
from batchline.events.settings import add_nats_arguments, nats_settings_from
from batchline.events.store import PlantStore
from batchline.events.streams import TICKETS
from batchline.events.work_queue import WorkQueue
from batchline.live.runtime import live_runtime
from batchline.live.tracker import UnknownPlantError
from batchline.plant.faults import InvalidInputError
from batchline.v1.plant_state_pb2 import StoredPlant
from batchline.v1.tracking_pb2 import GetScheduleResponse
from batchline.workers.errors import WorkerCrashedError
from batchline.workers.pool import WorkerPool
from tests.support.mes import connected_mes, eventually
from tests.support.nats_servers import NatsServer, operator_and_user
from tests.support.rehearsal import START_SECONDS, order, small_line, spans, track_request


def settings_of(*flags):
    parser = argparse.ArgumentParser()
    add_nats_arguments(parser)
    return nats_settings_from(parser.parse_args(list(map(str, flags))))


@asynccontextmanager
async def connecting(*flags):
    connection = Connection(settings_of(*flags))
    task = asyncio.create_task(connection.keep_connected())
    try:
        yield connection
    finally:
        task.cancel()
        await asyncio.wait([task])


@pytest.fixture
def nats(tmp_path):
    with NatsServer(tmp_path) as server:
        yield server


@pytest.fixture
async def connection(nats):
    async with connecting("--nats-url", nats.url) as made:
        await eventually(lambda: made.connected)
        yield made


async def test_a_state_of_megabytes_is_stored_and_leaves_no_parts_behind(connection):
    store = PlantStore(connection)

    async def parts_after(size):
        noise = random.Random(size).randbytes(size)

        def fill(state):
            state.ClearField("dead_letters")
            state.dead_letters.add(data=noise)

        await store.update("big", fill)
        assert (await store.read("big")).dead_letters[0].data == noise
        with connection.session() as session:
            return (await session.jetstream.stream_info("batchline-parts")).state.messages

    assert [await parts_after(size) for size in (3_000_000, 1_500_000, 10)] == [3, 2, 0]


@pytest.mark.parametrize("size", [0, 1_100_000])
async def test_replicas_that_race_lose_no_update(connection, size):
    def add_one(state):
        state.event_count += 1
        if not state.dead_letters:
            state.dead_letters.add(data=random.Random(1).randbytes(size))

    stores = [PlantStore(connection) for _ in range(3)]
    await asyncio.gather(*(store.update("plant", add_one) for store in stores * 2))
    assert (await stores[0].read("plant")).event_count == 6


async def test_a_living_replica_renews_its_hold_on_its_work(nats):
    async with connecting("--nats-url", nats.url, "--takeover-seconds", 1) as connection:
        await eventually(lambda: connection.connected)
        await Publisher(connection).send_ticket("plant", 1)
        tickets = WorkQueue(connection, TICKETS)
        taken = await tickets.take()
        with connection.session() as session:
            replies = await session.client.subscribe(taken[0].reply)
        async with tickets.holding(taken):
            assert (await replies.next_msg(timeout=60)).data == b"+WPI"
        assert await tickets.backlog() == 1
        await tickets.acknowledge(taken)
        await eventually(lambda: is_empty(tickets))


async def is_empty(queue):
    return not await queue.backlog()


async def test_state_of_a_later_format_is_not_touched(connection):
    with connection.session() as session:
        await session.plants.put(
            "plant", StoredPlant(format_version=FORMAT_VERSION + 1).SerializeToString()
        )
    with pytest.raises(StateFormatError, match="upgrade"):
        await PlantStore(connection).update("plant", lambda state: state.Clear())


async def test_a_damaged_state_is_named(connection):
    with connection.session() as session:
        await session.plants.put("plant", b"\xff\xff\xff")
    with pytest.raises(StateFormatError, match="restore it"):
        await PlantStore(connection).read("plant")


async def test_an_announcement_leaves_room_in_a_small_stream(nats):
    revision = GetScheduleResponse(plant_id="big", revision=1)
    for number in range(6_000):
        revision.schedule.activities.add(id=f"run-{number}", task="x" * 80)
    async with connecting("--nats-url", nats.url, "--nats-storage-mib", 16) as connection:
        await eventually(lambda: connection.connected)
        await Publisher(connection).announce(revision)
    async with connected_mes(nats.url) as mes:
        assert (await mes.last_kept("big"))["abridged"]


async def test_a_revision_too_large_for_nats_is_announced_abridged(nats, connection):
    revision = GetScheduleResponse(plant_id="big", revision=7)
    revision.summary.objective = 1
    for number in range(12_000):
        bar = revision.schedule.activities.add(id=f"run-{number}", task="x" * 50)
        revision.change.moves.add(after=bar)
    async with connected_mes(nats.url) as mes:
        await Publisher(connection).announce(revision)
        heard = await mes.revision("big", 7)
    assert heard["abridged"]
    assert "schedule" not in heard
    assert (heard["summary"]["objective"], len(heard["change"]["moves"])) == (1, 100)


@pytest.mark.parametrize(
    ("authorization", "in_url", "flags"),
    [
        ('user: mes, password: "s3cret@/"', "mes:s3cret%40%2F@", ()),
        ("user: mes, password: s3cret", "", ("--nats-user", "mes", "--nats-password", "s3cret")),
        ("token: s3cret", "s3cret@", ()),
        ("token: s3cret", "", ("--nats-token", "s3cret")),
    ],
)
async def test_credentials_are_used_and_never_shown(tmp_path, authorization, in_url, flags):
    refusing = NatsServer(tmp_path, "authorization { token: other }")
    url = refusing.url.replace("//", f"//{in_url}")
    with structlog.testing.capture_logs() as logs:
        async with connecting("--nats-url", url, *flags) as connection:
            await eventually(lambda: "refused" in str(logs))
            with refusing:
                await eventually(lambda: "Authorization" in str(logs))
                with pytest.raises(NatsUnavailableError) as raised:
                    await PlantStore(connection).plant_ids()
            with NatsServer(tmp_path, f"authorization {{ {authorization} }}", refusing.port):
                await eventually(lambda: connection.connected)
    assert "s3cret" not in f"{logs} {raised.value} {connection.address} {connection.settings}"


async def test_a_credentials_file(tmp_path):
    configuration, credentials = operator_and_user()
    (file := tmp_path / "user.creds").write_text(credentials)
    with NatsServer(tmp_path, configuration) as nats:
        async with connecting("--nats-url", nats.url, "--nats-credentials", file) as connection:
            await eventually(lambda: connection.connected)
            assert await PlantStore(connection).plant_ids() == []


async def test_mutual_tls(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(ca := tmp_path / "ca.pem")
    certificate = authority.issue_cert("127.0.0.1")
    certificate.private_key_and_cert_chain_pem.write_to_path(pem := tmp_path / "both.pem")
    tls = f'tls {{ cert_file: "{pem}", key_file: "{pem}", ca_file: "{ca}", verify: true }}'
    with NatsServer(tmp_path, tls) as nats:
        flags = ("--nats-url", nats.url, "--nats-tls-ca", ca, "--nats-tls-cert", pem)
        async with connecting(*flags) as connection:
            await eventually(lambda: connection.connected)
            assert await PlantStore(connection).plant_ids() == []


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--nats-url", "nats://mes:s3cret/x@127.0.0.1:1"), "--nats-url: is not like"),
        (("--nats-url", "http://mes:s3cret@127.0.0.1:1"), "--nats-url: is not like"),
        (("--nats-token", "s3cret"), "give --nats-url too"),
        (("--subject-prefix", "a.*"), "--subject-prefix"),
        (("--nats-url", "127.0.0.1:1", "--nats-tls-ca", "missing.pem"), "is not a file"),
        (("--nats-url", "127.0.0.1:1", "--nats-credentials", __file__), "give a .creds file"),
    ],
)
def test_bad_flags_are_refused_without_showing_secrets(flags, message):
    with pytest.raises(InvalidInputError, match=message) as raised:
        settings_of(*flags)
    assert "s3cret" not in str(raised.value)


def test_a_flag_overrides_its_environment_variable(monkeypatch):
    monkeypatch.setenv("BATCHLINE_NATS_PORT", "5000")
    assert (settings_of().nats_port, settings_of("--nats-port", 0).nats_port) == (5000, 0)


async def test_the_embedded_server_says_why_it_cannot_start(tmp_path, monkeypatch):
    monkeypatch.setattr("batchline.events.embedded._LOCK_WAIT_SECONDS", 1)
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(NatsStartError, match="choose another --nats-port"),
    ):
        await embedded_server(tmp_path, taken.getsockname()[1]).__aenter__()
    async with embedded_server(tmp_path, 0):
        with pytest.raises(NatsStartError, match="another service is using"):
            await embedded_server(tmp_path, 0).__aenter__()


async def test_the_runtime_follows_its_clock_and_outlives_a_failing_solver(nats, monkeypatch):
    now = START_SECONDS
    async with (
        WorkerPool(preload=True) as pool,
        connected_mes(nats.url) as mes,
    ):
        solve, failing = pool.schedule, False

        async def schedule(*arguments, **options):
            if failing:
                raise WorkerCrashedError("the worker was killed")
            return await solve(*arguments, **options)

        monkeypatch.setattr(pool, "schedule", schedule)
        settings = settings_of("--nats-url", nats.url)
        async with live_runtime(settings, pool, clock=lambda: now) as tracker:
            await eventually(lambda: tracker.connected)
            await tracker.track(track_request(small_line()))
            now, failing = now + 10 * 3600, True
            await mes.publish("plant", "demand", order("c", 3))
            failure = await mes.revision("plant", 2)
            assert failure["summary"]["notes"] == ["the solver failed: the worker was killed"]
            failing = False
            await mes.publish("plant", "demand", order("c", 4))
            await mes.revision("plant", 3)
            assert spans(await tracker.current("plant"))["C-2"] == (10, 12)


async def test_a_solve_is_given_up_when_its_plant_is_untracked(nats):
    solving, given_up = asyncio.Event(), asyncio.Event()

    async def schedule(request, *_, **__):
        if not request.options.validate_only:
            solving.set()
            try:
                await asyncio.Event().wait()
            finally:
                given_up.set()

    endless = SimpleNamespace(size=1, schedule=schedule)
    async with live_runtime(settings_of("--nats-url", nats.url), endless) as tracker:
        await eventually(lambda: tracker.connected)
        tracking = asyncio.create_task(tracker.track(track_request(small_line())))
        await eventually(solving.is_set)
        await tracker.untrack("plant")
        await eventually(given_up.is_set)
        with pytest.raises(UnknownPlantError):
            await tracking
