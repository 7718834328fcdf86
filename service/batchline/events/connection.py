"""A connection to NATS that mends itself."""

import asyncio
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from math import inf
from time import monotonic
from typing import Any

import structlog
from nats.aio.client import Client
from nats.js import JetStreamContext
from nats.js.kv import KeyValue

from batchline.events.credentials import sign_in_options
from batchline.events.errors import FAILURES, NatsUnavailableError, describe
from batchline.events.settings import NatsSettings
from batchline.events.streams import provision
from batchline.events.subjects import Names
from batchline.telemetry.logs import RepeatedWarnings

_RETRY_SECONDS = 0.25
_HEADER_ROOM_BYTES = 4096
_RECURRING_SECONDS = (1.5, 12.0)
"""A failure recurs if it follows another after so long, and until it is as old as the second."""

_log = structlog.get_logger()


@dataclass(frozen=True)
class Session:
    client: Client
    jetstream: JetStreamContext
    plants: KeyValue
    most_announced_bytes: int

    @property
    def most_body_bytes(self) -> int:
        """The client's own check leaves out headers, and the server hangs up on an excess."""
        return self.client.max_payload - _HEADER_ROOM_BYTES


class Connection:
    def __init__(self, settings: NatsSettings) -> None:
        """Raises NatsStartError if the TLS files cannot be used."""
        self.settings = settings
        self.names = Names(settings.subject_prefix)
        self.consumers: Mapping[str, Mapping[str, Any]] = {}
        """The settings of each queue's consumer, by stream."""
        self._urls = [
            url._replace(netloc=url.netloc.rpartition("@")[2]) for url in settings.servers
        ]
        self._options = sign_in_options(settings)
        self._failure: Exception | None = None
        self._failing_since = self._failed_at = -inf
        self._session: Session | None = None
        self._provisioned = False
        self._refusal: tuple[Client, Exception] | None = None
        self.last_trouble = ""
        self._warnings = RepeatedWarnings()

    @property
    def address(self) -> str:
        """The servers, with no credentials."""
        return ",".join(url._replace(query="").geturl() for url in self._urls)

    @property
    def connected(self) -> bool:
        return self._session is not None and self._session.client.is_connected

    @property
    def refusal(self) -> Exception | None:
        """Why a server that has been reached has never let the streams be set up."""
        client, error = self._refusal or (None, None)
        return error if client and client.is_connected and self._session is None else None

    @property
    def recurring_failure(self) -> Exception | None:
        """The latest, if calls to NATS keep failing."""
        least, most = _RECURRING_SECONDS
        recurs = self._failed_at - self._failing_since >= least
        return self._failure if recurs and monotonic() - self._failed_at < most else None

    def provision_again(self) -> None:
        """The server may have come back without its streams."""
        self._provisioned = False

    @contextmanager
    def session(self) -> Iterator[Session]:
        """Turns every failure of NATS within it into NatsUnavailableError."""
        if self._session is None or not self.connected:
            raise NatsUnavailableError(f"NATS is unavailable: {self.last_trouble or 'connecting'}")
        try:
            yield self._session
        except FAILURES as error:
            self.provision_again()
            if monotonic() - self._failed_at >= _RECURRING_SECONDS[1]:
                self._failing_since = monotonic()
            self._failure, self._failed_at = error, monotonic()
            raise NatsUnavailableError(f"NATS is unavailable: {describe(error)}") from error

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
        async def note_return() -> None:
            self.provision_again()
            self._failed_at = -inf

        await client.connect(
            [url.geturl() for url in self._urls],
            name="batchline",
            error_cb=self._note_trouble,
            reconnected_cb=note_return,
            max_reconnect_attempts=-1,
            reconnect_time_wait=_RETRY_SECONDS,  # type: ignore[arg-type]
            ping_interval=5,
            max_outstanding_pings=3,
            **self._options,
        )

    async def _keep_provisioned(self, client: Client) -> None:
        jetstream = client.jetstream()
        while not client.is_closed:
            if client.is_connected and not self._provisioned:
                try:
                    found = await provision(client, self.names, self.settings)
                except FAILURES as error:
                    self._refusal = client, error
                    await self._note_trouble(error)
                else:
                    if self.last_trouble or self._session is None:
                        _log.info("NATS connected", address=self.address)
                    self._session = Session(
                        client, jetstream, found.plants, found.most_announced_bytes
                    )
                    for purpose in found.made if self.consumers else ():
                        _log.error(
                            "stream was missing, and is new", stream=self.names.stream(purpose)
                        )
                    self.consumers = found.consumers
                    self._provisioned, self.last_trouble = True, ""
            await asyncio.sleep(_RETRY_SECONDS)

    async def _note_trouble(self, error: Exception) -> None:
        self.last_trouble = describe(error)
        self._warnings.warn("NATS trouble", self.last_trouble, address=self.address)
