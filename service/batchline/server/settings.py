"""The flags of `batchline serve`. This module imports little, so that `--help` is quick."""

import argparse
import ipaddress
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from batchline.events.flags import Flags, add_flags, flag
from batchline.events.settings import NatsSettings, add_nats_arguments, nats_settings_from
from batchline.plant.faults import Fault, InvalidInputError

_LOG_LEVELS = ("debug", "info", "warning", "error")
_TOKEN = re.compile(r"[!-~]{8,1024}")
_SWITCH = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


@dataclass(frozen=True)
class Settings:
    host: str = "127.0.0.1"
    grpc_port: int = 50051
    http_port: int = 8080
    workers: int | None = None
    memory_mib: int | None = None
    queue_limit: int = 64
    stop_seconds: float = 5.0
    log_level: str = "info"
    tls_cert: Path | None = None
    tls_key: Path | None = None
    tls_client_ca: Path | None = None
    allow_unauthenticated: bool = False
    desk: bool = False
    desk_hosts: tuple[str, ...] = ()
    token: str | None = field(default=None, repr=False)
    nats: NatsSettings = field(default_factory=NatsSettings)

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    @property
    def serves_board(self) -> bool:
        """Client certificates guard only gRPC, so with them alone the board would be a way in."""
        return bool(self.token) or self.allow_unauthenticated or not self.tls_client_ca

    @property
    def secrets(self) -> list[str]:
        in_urls = [url.password or url.username or "" for url in self.nats.servers]
        given = [self.token or "", self.nats.nats_password, self.nats.nats_token]
        return [*given, *in_urls, *map(unquote, in_urls)]

    def address(self, port: int) -> str:
        return f"[{self.host}]:{port}" if ":" in self.host else f"{self.host}:{port}"


_FLAGS: Flags = {
    "host": (lambda text: text.strip("[]"), "ADDRESS", "where both ports listen"),
    "grpc_port": (int, "N", "port for gRPC; 0 picks a free one"),
    "http_port": (int, "N", "port for metrics, probes, board and desk; 0 picks a free one"),
    "workers": (int, "N", "solves at once in each queue; one a core, at least 2"),
    "memory_mib": (int, "N", "what all workers may use together; most of a container's limit"),
    "queue_limit": (int, "N", "calls that may wait in each queue before more are refused"),
    "stop_seconds": (float, "SECONDS", "time that running calls get to finish on stopping"),
    "log_level": (str.lower, "LEVEL", ", ".join(_LOG_LEVELS)),
    "tls_cert": (Path, "FILE", "certificate chain, as PEM, for TLS on both ports"),
    "tls_key": (Path, "FILE", "that certificate's key"),
    "tls_client_ca": (Path, "FILE", "require gRPC clients' certificates to be signed by these"),
    "token_file": (Path, "FILE", "holds the bearer token to require; or set BATCHLINE_TOKEN"),
    "desk_hosts": (
        lambda text: tuple(text.lower().replace(",", " ").split()),
        "NAME,...",
        "the host names that the desk is reached by, where there is no token",
    ),
}
_SWITCHES = {
    "desk": "serve the planner's desk at /desk, where users can solve, and steer tracked plants",
    "allow_unauthenticated": "listen beyond loopback with no token or client certificates",
}
_RANGES = {
    "grpc_port": (0, 65535),
    "http_port": (0, 65535),
    "workers": (1, 1024),
    "memory_mib": (128, 2**24),
    "queue_limit": (0, 100_000),
    "stop_seconds": (0, 86_400),
}


def add_serve_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, "service", _FLAGS, Settings)
    for name, text in _SWITCHES.items():
        parser.add_argument(
            flag(name), action="store_true", help=f"{text} (BATCHLINE_{name.upper()}=true)"
        )
    add_nats_arguments(parser)


def settings_from(arguments: argparse.Namespace) -> Settings:
    """Raises InvalidInputError, whose messages never hold a secret."""
    settings = Settings(
        **{name: getattr(arguments, name) for name in _FLAGS if name != "token_file"},
        allow_unauthenticated=_is_on(arguments, "allow_unauthenticated"),
        desk=_is_on(arguments, "desk"),
        token=_read_token(arguments.token_file),
        nats=nats_settings_from(arguments),
    )
    if faults := [*_value_faults(settings), *_security_faults(settings)]:
        raise InvalidInputError(faults)
    return settings


def _is_on(arguments: argparse.Namespace, name: str) -> bool:
    if getattr(arguments, name):
        return True
    variable = f"BATCHLINE_{name.upper()}"
    text = os.environ.get(variable) or "false"
    if text.lower() not in _SWITCH:
        raise InvalidInputError([Fault(variable, f"is {text!r}; give true or false")])
    return _SWITCH[text.lower()]


def _read_token(file: Path | None) -> str | None:
    place, token = "BATCHLINE_TOKEN", os.environ.get("BATCHLINE_TOKEN") or None
    if file:
        place = "--token-file"
        try:
            token = file.read_text(encoding="utf-8-sig", errors="replace")
        except OSError as error:
            raise InvalidInputError([Fault(place, f"cannot be read: {error.strerror}")]) from None
    if token is not None and not _TOKEN.fullmatch(token := token.strip()):
        message = (
            "must hold 8 to 1024 ASCII characters with no spaces; "
            "make a token with `openssl rand -hex 32`"
        )
        raise InvalidInputError([Fault(place, message)])
    return token


def _value_faults(settings: Settings) -> Iterator[Fault]:
    for name, (least, most) in _RANGES.items():
        value = getattr(settings, name)
        if value is not None and not least <= value <= most:
            yield Fault(flag(name), f"is {value}; give {least} to {most}")
    if settings.log_level not in _LOG_LEVELS:
        yield Fault("--log-level", f"is {settings.log_level!r}; use {', '.join(_LOG_LEVELS)}")
    if settings.grpc_port == settings.http_port != 0:
        yield Fault("--http-port", f"is {settings.http_port}, as is --grpc-port; choose another")


def _security_faults(settings: Settings) -> Iterator[Fault]:
    for name in ("tls_cert", "tls_key", "tls_client_ca"):
        if (file := getattr(settings, name)) and not file.is_file():
            yield Fault(flag(name), f"{file} is not a file; check the path")
    if settings.tls_cert and not settings.tls_key:
        yield Fault("--tls-cert", "needs --tls-key")
    for name in ("tls_key", "tls_client_ca"):
        if getattr(settings, name) and not settings.tls_cert:
            yield Fault(flag(name), "needs --tls-cert")
    if settings.desk and not settings.serves_board:
        yield Fault(
            "--desk", "cannot check client certificates; give --token-file or BATCHLINE_TOKEN"
        )
    guarded = settings.token or settings.tls_client_ca or settings.allow_unauthenticated
    if not settings.is_loopback and not guarded:
        yield Fault(
            "--host",
            f"{settings.host!r} is open to other machines and nothing authenticates them; give "
            "--token-file, BATCHLINE_TOKEN or --tls-client-ca, or else --allow-unauthenticated",
        )
