"""Opens the two ports, with TLS if it is set, or says why it cannot."""

import errno
import socket
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import grpc
from aiohttp import web

from batchline.plant.faults import Fault, InvalidInputError
from batchline.server.settings import Settings
from batchline.wire.limits import MOST_REQUEST_BYTES

LAST_REPLY_SECONDS = 1.0
GRPC_OPTIONS = (
    ("grpc.so_reuseport", 0),  # Or a second server would share the port silently.
    ("grpc.max_receive_message_length", MOST_REQUEST_BYTES),
    # Pings find a client that vanished, so that its solve is cancelled.
    ("grpc.keepalive_time_ms", 60_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
)


def tls_context(settings: Settings) -> ssl.SSLContext | None:
    """For the HTTP port. Loading the files here also gives better messages than gRPC's."""
    if not settings.tls_cert:
        return None
    if settings.tls_client_ca:
        try:
            ssl.create_default_context(cafile=settings.tls_client_ca)
        except OSError as error:
            message = f"{settings.tls_client_ca} holds no readable PEM certificate ({error})"
            raise InvalidInputError([Fault("--tls-client-ca", message)]) from None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
    except OSError as error:
        message = f"and --tls-key must be a PEM certificate and its unencrypted key ({error})"
        raise InvalidInputError([Fault("--tls-cert", message)]) from None
    return context


def open_http_port(settings: Settings) -> socket.socket:
    return _bind(settings, "--http-port", settings.http_port)


@asynccontextmanager
async def http_site(
    app: web.Application, listener: socket.socket, tls: ssl.SSLContext | None
) -> AsyncIterator[None]:
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=LAST_REPLY_SECONDS)
    await runner.setup()
    try:
        await web.SockSite(runner, listener, ssl_context=tls).start()
        yield
    finally:
        await runner.cleanup()


def open_grpc_port(settings: Settings, server: grpc.aio.Server) -> int:
    _bind(settings, "--grpc-port", settings.grpc_port).close()  # gRPC does not say why it fails.
    address = settings.address(settings.grpc_port)
    try:
        if not (settings.tls_cert and settings.tls_key):
            return server.add_insecure_port(address)
        authorities = settings.tls_client_ca.read_bytes() if settings.tls_client_ca else None
        credentials = grpc.ssl_server_credentials(
            [(settings.tls_key.read_bytes(), settings.tls_cert.read_bytes())],
            root_certificates=authorities,
            require_client_auth=authorities is not None,
        )
        return server.add_secure_port(address, credentials)
    except RuntimeError:
        message = f"gRPC cannot listen on {address}; check the port and any TLS files"
        raise InvalidInputError([Fault("--grpc-port", message)]) from None


def _bind(settings: Settings, flag: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        return socket.create_server(
            (settings.host, port), family=family, dualstack_ipv6=settings.host == "::"
        )
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            message = (
                f"{settings.address(port)} is already in use; "
                "stop what is using it, or give another port (0 picks a free one)"
            )
            raise InvalidInputError([Fault(flag, message)]) from None
        place = flag if error.errno == errno.EACCES else "--host"
        message = f"cannot listen on {settings.address(port)}: {error.strerror}"
        raise InvalidInputError([Fault(place, message)]) from None
