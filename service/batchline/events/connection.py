"""A connection to NATS that mends itself."""

import asyncio
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

import nats.errors
import structlog
from nats.aio.client import Client
from nats.js import JetStreamContext
from nats.js.kv import KeyValue

from batchline.events.errors import NatsStartError, NatsUnavailableError
from batchline.events.settings import NatsSettings
from batchline.events.streams import provision
from batchline.events.subjects import Names

_RETRY_SECONDS = 0.25
_HEADER_ROOM_BYTES = 4096
_FAILURES = (nats.errors.Error, OSError)

_log = structlog.get_logger()


@dataclass(frozen=True)
class Session:
    client: Client
    jetstream: JetStreamContext
    plants: KeyValue

    @property
    def most_body_bytes(self) -> int:
        """The client's own check leaves out headers, and the server hangs up on an excess."""
        return self.client.max_payload - _HEADER_ROOM_BYTES


class Connection:
    def __init__(self, settings: NatsSettings) -> None:
        """Raises NatsStartError if the TLS files cannot be used."""
        self.settings = settings
        self.names = Names(settings.subject_prefix)
        self._urls = [f"{url.scheme}://{url.netloc.rpartition('@')[2]}" for url in settings.servers]
        self._options = {**_credentials(settings), "tls": _tls_context(settings)}
        self._session: Session | None = None
        self._provisioned = False
        self._trouble = ""

    @property
    def address(self) -> str:
        """The servers, with no credentials."""
        return ",".join(self._urls)

    @property
    def connected(self) -> bool:
        return self._session is not None and self._session.client.is_connected

    @contextmanager
    def session(self) -> Iterator[Session]:
        """Turns every failure of NATS within it into NatsUnavailableError."""
        if self._session is None or not self.connected:
            raise NatsUnavailableError(f"NATS is unavailable: {self._trouble or 'connecting'}")
        try:
            yield self._session
        except _FAILURES as error:
            # The server may have come back without its streams.
            self._provisioned = False
            raise NatsUnavailableError(f"NATS is unavailable: {_describe(error)}") from error

    async def keep_connected(self) -> None:
        """The client reconnects by itself, but some errors close it for good."""
        while True:
            client = Client()
            try:
                await self._connect(client)
                await self._keep_provisioned(client)
            except Exception as error:
                await self._note_trouble(error)
            finally:
                self._session, self._provisioned = None, False
                with suppress(Exception):
                    await asyncio.wait_for(client.close(), timeout=1)
            await asyncio.sleep(_RETRY_SECONDS)

    async def _connect(self, client: Client) -> None:
        async def provision_again() -> None:
            self._provisioned = False

        await client.connect(
            list(self._urls),
            name="batchline",
            error_cb=self._note_trouble,
            reconnected_cb=provision_again,
            max_reconnect_attempts=-1,
            reconnect_time_wait=_RETRY_SECONDS,  # type: ignore[arg-type]
            ping_interval=5,
            max_outstanding_pings=3,
            **self._options,
        )

    async def _keep_provisioned(self, client: Client) -> None:
        jetstream, settings = client.jetstream(), self.settings
        while not client.is_closed:
            if client.is_connected and not self._provisioned:
                # The client has no public way to tell a cluster from a single server.
                replicas = settings.nats_replicas or (3 if "cluster" in client._server_info else 1)
                try:
                    plants = await provision(
                        client, self.names, replicas, settings.takeover_seconds
                    )
                except _FAILURES as error:
                    await self._note_trouble(error)
                else:
                    if self._trouble or self._session is None:
                        _log.info("NATS connected", address=self.address)
                    self._session = Session(client, jetstream, plants)
                    self._provisioned, self._trouble = True, ""
            await asyncio.sleep(_RETRY_SECONDS)

    async def _note_trouble(self, error: Exception) -> None:
        if (trouble := _describe(error)) != self._trouble:
            _log.warning("NATS trouble", address=self.address, reason=trouble)
        self._trouble = trouble


def _describe(error: Exception) -> str:
    if isinstance(error, ConnectionRefusedError):
        return "the connection was refused"
    if isinstance(error, nats.errors.NoRespondersError) or getattr(error, "code", 0) == 503:
        return "JetStream does not answer; it is not enabled or has no leader"
    # Only these are known never to quote what they were given, such as a credentials file.
    return (str(error) if isinstance(error, _FAILURES) else "") or type(error).__name__


def _credentials(settings: NatsSettings) -> dict[str, Any]:
    """Credentials in a URL become options, so that the client never holds a URL with a secret."""
    user, password, token = settings.nats_user, settings.nats_password, settings.nats_token
    for url in settings.servers:
        if url.password is not None:
            user, password = user or unquote(url.username or ""), password or unquote(url.password)
        elif url.username and password:
            user = user or unquote(url.username)
        elif url.username:
            token = token or unquote(url.username)
    given = {"user": user, "password": password, "token": token}
    given["user_credentials"] = str(settings.nats_credentials or "")
    return {name: value for name, value in given.items() if value}


def _tls_context(settings: NatsSettings) -> ssl.SSLContext | None:
    if not (settings.nats_tls_ca or settings.nats_tls_cert):
        return None
    try:
        context = ssl.create_default_context(cafile=settings.nats_tls_ca)
        if settings.nats_tls_cert:
            context.load_cert_chain(settings.nats_tls_cert, settings.nats_tls_key)
    except OSError as error:
        message = f"the --nats-tls files cannot be used ({error}); give PEM files"
        raise NatsStartError(message) from None
    return context
