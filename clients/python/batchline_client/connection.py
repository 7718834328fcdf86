"""Channel settings, credentials and deadlines, which both clients share."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

import grpc

from batchline_client.v1.common_pb2 import SolveOptions

WATCH_RETRY_SECONDS = (0.5, 1.0, 2.0, 4.0, 8.0, 15.0)
"""Pauses before a broken watch is opened again. Any message starts them afresh."""

_LONGEST_DEFAULT_TIME_LIMIT_SECONDS = 60.0
_SECONDS_PER_WORK = 10.0  # As the service allows beside a work limit.
_LONGEST_SECONDS = 24 * 3600.0
_MARGIN_SECONDS = 30.0
_RETRY_POLICY = {
    "maxAttempts": 5,
    "initialBackoff": "0.5s",
    "maxBackoff": "5s",
    "backoffMultiplier": 2,
    "retryableStatusCodes": ["UNAVAILABLE"],
}
CHANNEL_OPTIONS = (
    (
        "grpc.service_config",
        json.dumps({"methodConfig": [{"name": [{}], "retryPolicy": _RETRY_POLICY}]}),
    ),
    ("grpc.per_rpc_retry_buffer_size", 32 * 2**20),
    ("grpc.initial_reconnect_backoff_ms", 250),
    ("grpc.max_reconnect_backoff_ms", 2000),
    # Pings find a connection that was dropped in silence.
    ("grpc.keepalive_time_ms", 10_000),
    ("grpc.keepalive_timeout_ms", 10_000),
    ("grpc.http2.ping_timeout_ms", 10_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.max_receive_message_length", -1),
)


@dataclass(frozen=True)
class Tls:
    """PEM files. Without `ca` public roots are trusted; `cert` and `key` are for mutual TLS."""

    ca: Path | str | None = None
    cert: Path | str | None = None
    key: Path | str | None = None

    def credentials(self) -> grpc.ChannelCredentials:
        ca, key, cert = (
            Path(f).read_bytes() if f else None for f in (self.ca, self.key, self.cert)
        )
        return grpc.ssl_channel_credentials(ca, key, cert)


class CallOptions(TypedDict):
    timeout: float | None
    metadata: tuple[tuple[str, str], ...]


class Calls:
    """The deadline and the token of each call."""

    def __init__(self, token: str | None) -> None:
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()

    def solving(self, options: SolveOptions, timeout: float | None) -> CallOptions:
        """Unless given, the deadline leaves a margin past the time limit for queueing."""
        if timeout is None:
            limit = options.time_limit.ToTimedelta().total_seconds()
            if limit <= 0 < options.work_limit:
                limit = min(_SECONDS_PER_WORK * options.work_limit + 30, _LONGEST_SECONDS)
            timeout = (
                limit if limit > 0 else _LONGEST_DEFAULT_TIME_LIMIT_SECONDS
            ) + _MARGIN_SECONDS
        return CallOptions(timeout=timeout, metadata=self._metadata)

    def revising(self, timeout: float | None) -> CallOptions:
        """For a call that waits for a revision, whose time limit only the service knows."""
        return self.solving(SolveOptions(), timeout)

    def quick(self, timeout: float | None) -> CallOptions:
        return self.lasting(_MARGIN_SECONDS if timeout is None else timeout)

    def lasting(self, timeout: float | None) -> CallOptions:
        return CallOptions(timeout=timeout, metadata=self._metadata)
