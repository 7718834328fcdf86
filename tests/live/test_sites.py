"""NATS as operators set it up and look after it."""

import json

import pytest
import trustme

from batchline.events.quota import ask_jetstream
from batchline.live.folding.waiting import MOST_WAITING_PLANTS
from tests.support.disturbances import (
    EARLY,
    LATE,
    QUICK,
    assert_ends_as,
    publish,
    revision_of,
    track,
)
from tests.support.mes import connected_mes, eventually
from tests.support.nats_servers import NatsServer, account_with, free_ports
from tests.support.proxies import needs_nginx, nginx
from tests.support.rehearsal import order
from tests.support.service import Service

EVENTS = "batchline-events"


async def assert_tracks(undisturbed, url, *flags):
    with Service(*(flags or ("--nats-url", url)), *QUICK) as service:
        track(service)
        async with connected_mes(url) as mes:
            await publish(mes, EARLY + LATE)
            await assert_ends_as(undisturbed, service, mes)


async def test_an_account_that_requires_max_bytes(undisturbed, tmp_path):
    with NatsServer(tmp_path, account_with("max_file: 64M, max_bytes_required: true")) as server:
        await assert_tracks(undisturbed, server.url)


async def test_a_single_leaf_node(undisturbed, tmp_path):
    (port,) = free_ports(1)
    remote = f'leafnodes {{ remotes: [{{url: "nats://127.0.0.1:{port}"}}] }}'
    with (
        NatsServer(tmp_path / "hub", f'leafnodes {{ listen: "127.0.0.1:{port}" }}'),
        NatsServer(tmp_path / "leaf", remote, jetstream="domain: leaf") as leaf,
    ):
        await assert_tracks(undisturbed, leaf.url)


@needs_nginx
async def test_a_secure_websocket_behind_a_path(undisturbed, tmp_path):
    authority, (port,) = trustme.CA(), free_ports(1)
    authority.cert_pem.write_to_path(ca := tmp_path / "ca.pem")
    identity = authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem
    identity.write_to_path(pem := tmp_path / "both.pem")
    site = (
        f"ssl_certificate {pem}; ssl_certificate_key {pem}; location /bus {{ "
        f"proxy_pass http://127.0.0.1:{port}/; proxy_http_version 1.1; "
        'proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection "upgrade"; }'
    )
    websocket = f'websocket {{ listen: "127.0.0.1:{port}", no_tls: true }}'
    with NatsServer(tmp_path / "nats", websocket) as server, nginx(tmp_path, site, "ssl") as front:
        flags = ("--nats-url", f"wss://{front}/bus", "--nats-tls-ca", ca)
        await assert_tracks(undisturbed, server.url, *flags)


async def test_a_burst_is_taken_in_batches_under_a_servers_limit(tmp_path):
    with NatsServer(tmp_path, jetstream="limits { max_request_batch: 256 }") as server:
        with Service("--nats-url", server.url) as service:
            track(service)
        async with connected_mes(server.url) as mes:
            for number in range(1_000):
                await mes.publish_surely("plant", "demand", order("a", 1 + number / 1000))
            with Service("--nats-url", server.url) as service:
                await mes.until_idle()
                assert service.metric("batchline_events_total", outcome="applied") == 1_000
                assert service.log_text.count('"applied"') <= 8


async def test_an_operators_consumer_settings_outlast_a_restart(tmp_path):
    wanted = {"ack_wait": 42 * 10**9, "max_ack_pending": 5_000, "description": "tuned on site"}
    with NatsServer(tmp_path) as server, Service("--nats-url", server.url) as service:
        async with connected_mes(server.url) as mes:

            async def settings():
                return (await ask_jetstream(mes.client, f"CONSUMER.INFO.{EVENTS}.service"))[
                    "config"
                ]

            track(service)
            change = {"stream_name": EVENTS, "config": await settings() | wanted}
            await ask_jetstream(mes.client, f"CONSUMER.DURABLE.CREATE.{EVENTS}.service", change)
            service.stop()
            assert revision_of(service.start()) == 1
            assert wanted.items() <= (await settings()).items()


@pytest.fixture
async def site():
    """A tracked plant whose early events are in."""
    with Service(*QUICK) as service:
        track(service)
        async with connected_mes(service.nats_url) as mes:
            await publish(mes, EARLY)
            await mes.until_idle()
            yield service, mes


async def test_the_stream_of_events_is_made_again(undisturbed, site):
    service, mes = site
    untimed = [("demand", order("a", quantity)) for quantity in (9, 8, 7)]
    await publish(mes, untimed)
    await mes.until_idle()
    await mes.jetstream.delete_stream(EVENTS)
    await publish(mes, [("demand", order("a", 3)), *LATE[:1]])
    await assert_ends_as(undisturbed, service, mes)
    assert service.logged("stream was missing, and is new")


async def test_a_plant_is_tracked_again_after_its_bucket_is_purged(undisturbed, site):
    service, mes = site
    before = revision_of(service)
    await mes.jetstream.purge_stream("KV_batchline-plants")
    track(service)
    await publish(mes, EARLY + LATE)
    await assert_ends_as(undisturbed, service, mes)
    assert revision_of(service) > before


async def test_an_event_may_have_a_status_header(undisturbed, site):
    service, mes = site
    for status, (kind, fields) in zip(("404", "Released"), LATE, strict=True):
        subject = mes.names.subject("plant", kind)
        await mes.jetstream.publish(
            subject, json.dumps(fields).encode(), headers={"Status": status}
        )
    await assert_ends_as(undisturbed, service, mes)


async def test_events_wait_for_only_so_many_untracked_plants(undisturbed, site):
    service, mes = site
    for number in range(MOST_WAITING_PLANTS + 5):
        await mes.publish(f"typo-{number}", "demand", order("a", 1))
    await publish(mes, LATE)
    await assert_ends_as(undisturbed, service, mes)
    await eventually(lambda: len(mes.dead_letters) == 5)
    assert service.metric("batchline_events_total", outcome="waiting") == MOST_WAITING_PLANTS


async def test_events_past_an_operators_max_deliver_come_again_together(undisturbed, site):
    service, mes = site
    consumer, bucket = f"{EVENTS}.service", await mes.jetstream.stream_info("KV_batchline-plants")

    async def info():
        return await ask_jetstream(mes.client, f"CONSUMER.INFO.{consumer}")

    change = {"stream_name": EVENTS, "config": (await info())["config"] | {"max_deliver": 1}}
    await ask_jetstream(mes.client, f"CONSUMER.DURABLE.CREATE.{consumer}", change)
    await mes.jetstream.update_stream(bucket.config, max_msg_size=10)
    await publish(mes, [*[("demand", order("a", 1 + n / 100)) for n in range(50)], *LATE])
    await eventually(lambda: service.logged("work passed max_deliver"))
    await mes.jetstream.update_stream(bucket.config, max_msg_size=-1)

    await eventually(
        lambda: service.metric("batchline_events_total", outcome="applied", type="receipt")
    )
    await assert_ends_as(undisturbed, service, mes)
    assert (await info())["config"]["max_deliver"] == 1
    assert len(service.logged("events taken in")) < 10
