import json
import socket
import ssl
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection, HTTPSConnection
from urllib.parse import urlsplit

import grpc
import pytest
import trustme
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from batchline.server.probe import is_ready
from batchline.v1.service_pb2 import StreamScheduleRequest
from batchline.v1.service_pb2_grpc import BatchlineServiceStub
from batchline.v1.tracking_pb2 import ListPlantsRequest
from tests.support.calls import refusal, small_request
from tests.support.service import Service

TOKEN = "correct-horse-battery"
AUTHORISED = [("authorization", f"Bearer {TOKEN}")]


@pytest.fixture(scope="module")
def guarded():
    with Service("--log-level", "debug", env={"BATCHLINE_TOKEN": TOKEN}) as service:
        yield service


@pytest.fixture(scope="module")
def authority():
    return trustme.CA()


@pytest.fixture
def tls_flags(authority, tmp_path):
    identity = authority.issue_cert("127.0.0.1")
    identity.cert_chain_pems[0].write_to_path(tmp_path / "cert.pem")
    identity.private_key_pem.write_to_path(tmp_path / "key.pem")
    return "--tls-cert", tmp_path / "cert.pem", "--tls-key", tmp_path / "key.pem"


def secure_schedule(service, authority, signer=None):
    identity = signer and signer.issue_cert("mes.example")
    credentials = grpc.ssl_channel_credentials(
        authority.cert_pem.bytes(),
        identity and identity.private_key_pem.bytes(),
        identity and identity.cert_chain_pems[0].bytes(),
    )
    return BatchlineServiceStub(grpc.secure_channel(service.address, credentials)).Schedule


def http_status(service, path, authority=None, **headers):
    address = urlsplit(service.http_url).netloc
    connection = HTTPConnection(address)
    if authority:
        context = ssl.create_default_context(cadata=authority.cert_pem.bytes().decode())
        connection = HTTPSConnection(address, context=context)
    with closing(connection):
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status


@pytest.mark.parametrize("header", [None, "Bearer", "Bearer wrong", TOKEN, f"Basic {TOKEN}"])
def test_every_service_needs_the_token(guarded, header):
    metadata = [("authorization", header)] if header else []
    stream = guarded.stub.StreamSchedule(StreamScheduleRequest(), metadata=metadata)
    errors = [
        refusal(guarded.stub.Schedule, small_request(), metadata=metadata),
        refusal(guarded.tracking.ListPlants, ListPlantsRequest(), metadata=metadata),
        refusal(list, stream),
        refusal(lambda db: db.get_services(), ProtoReflectionDescriptorDatabase(guarded.channel)),
    ]
    assert {error.code() for error in errors} == {grpc.StatusCode.UNAUTHENTICATED}


def test_the_token_opens_calls_and_the_board_and_stays_out_of_the_log(guarded):
    assert guarded.stub.Schedule(small_request(), metadata=AUTHORISED).HasField("schedule")
    guarded.stub.Schedule(small_request(), metadata=[*AUTHORISED, ("x-request-id", TOKEN)])
    assert http_status(guarded, "/") != 200
    assert http_status(guarded, "/", Authorization=f"Bearer {TOKEN}") == 200
    url = urlsplit(guarded.http_url)
    with socket.create_connection((url.hostname, url.port)) as malformed:
        malformed.sendall(b"GET / HTTP/1.1\r\nCookie: session-secret\x00\r\n\r\n")
        assert b" 400 " in malformed.recv(100)
    assert TOKEN not in guarded.log_text
    assert "session-secret" not in guarded.log_text


def test_probes_and_metrics_need_no_token(guarded):
    health = health_pb2_grpc.HealthStub(guarded.channel).Check(health_pb2.HealthCheckRequest())
    assert health.status == health_pb2.HealthCheckResponse.SERVING
    assert {http_status(guarded, path) for path in ("/metrics", "/healthz", "/readyz")} == {200}
    assert is_ready(urlsplit(guarded.http_url).port)


def test_tls_covers_both_ports(authority, tls_flags):
    with Service(*tls_flags) as service:
        assert secure_schedule(service, authority)(small_request()).HasField("schedule")
        assert refusal(service.stub.Schedule, small_request()).code() == grpc.StatusCode.UNAVAILABLE
        assert http_status(service, "/", authority) == 200
        assert is_ready(urlsplit(service.http_url).port)
        assert all(map(json.loads, service.log_text.splitlines()))


def test_mutual_tls_admits_only_clients_that_its_authority_signed(authority, tls_flags, tmp_path):
    clients = trustme.CA()
    clients.cert_pem.write_to_path(tmp_path / "clients.pem")
    with Service(*tls_flags, "--tls-client-ca", tmp_path / "clients.pem") as service:
        assert secure_schedule(service, authority, clients)(small_request()).HasField("schedule")
        for signer in (None, authority):
            error = refusal(secure_schedule(service, authority, signer), small_request())
            assert error.code() == grpc.StatusCode.UNAVAILABLE
        assert http_status(service, "/", authority) == 404
        assert http_status(service, "/readyz", authority) == 200


def test_secrets_are_hidden_whoever_logs_them():
    code = """
import logging, structlog
from batchline.telemetry.logs import configure_logs
configure_logs("info", ["s3cret"])
logging.getLogger("library").error("cannot reach nats://user:s3@cret@host:4222")
structlog.get_logger().info("sent", headers={"authorization": "Bearer s3-other"})
structlog.get_logger().error("failed", exc_info=ValueError("s3cret"))
"""
    log = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert [line.count("[hidden]") for line in log.splitlines()] == [1, 1, 1]
    assert "s3" not in log
