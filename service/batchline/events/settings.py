"""The flags for NATS. This module imports little, so that `--help` is quick."""

import argparse
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import SplitResult, urlsplit

from batchline.events.flags import Flags, add_flags, flag
from batchline.plant.faults import Fault, InvalidInputError

TAKEOVER_SECONDS = 5.0
"""For a new consumer."""

_SCHEMES = ("nats", "tls", "ws", "wss")


@dataclass(frozen=True)
class NatsSettings:
    """Each field is the flag of the same name."""

    nats_port: int = 4222
    nats_url: str = field(default="", repr=False)
    state_dir: Path = Path(".batchline")
    subject_prefix: str = "batchline"
    nats_user: str = ""
    nats_password: str = field(default="", repr=False)
    nats_token: str = field(default="", repr=False)
    nats_credentials: Path | None = None
    nats_tls_ca: Path | None = None
    nats_tls_cert: Path | None = None
    nats_tls_key: Path | None = None
    nats_replicas: int | None = None
    nats_storage_mib: int | None = None
    takeover_seconds: float | None = None

    @property
    def servers(self) -> list[SplitResult]:
        urls = filter(None, map(str.strip, self.nats_url.split(",")))
        return [urlsplit(url if "://" in url else f"nats://{url}") for url in urls]


_FLAGS: Flags = {
    "nats_port": (int, "N", "loopback port of the embedded NATS server; 0 picks a free one"),
    "nats_url": (str, "URL", "use this NATS server instead; separate a cluster's with commas"),
    "state_dir": (Path, "DIR", "where the embedded server stores tracked plants"),
    "subject_prefix": (str, "PREFIX", "what every subject begins with"),
    "nats_user": (str, "NAME", "user for --nats-url"),
    "nats_password": (str, "SECRET", "that user's password"),
    "nats_token": (str, "SECRET", "token for --nats-url"),
    "nats_credentials": (Path, "FILE", ".creds file for --nats-url"),
    "nats_tls_ca": (Path, "FILE", "certificates that the NATS server's is checked against"),
    "nats_tls_cert": (Path, "FILE", "client certificate for NATS"),
    "nats_tls_key": (Path, "FILE", "that certificate's key"),
    "nats_replicas": (int, "N", "copies of each new stream; 3 in a cluster, otherwise 1"),
    "nats_storage_mib": (int, "N", "the size of all new streams together; none unless NATS asks"),
    "takeover_seconds": (
        float,
        "SECONDS",
        "silence after which a replica's work is taken over; 5 at first",
    ),
}
_FILES = ("nats_credentials", "nats_tls_ca", "nats_tls_cert", "nats_tls_key")
_EXTERNAL_ONLY = ("nats_user", "nats_password", "nats_token", *_FILES)


def add_nats_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, "NATS", _FLAGS, NatsSettings)


def nats_settings_from(arguments: argparse.Namespace) -> NatsSettings:
    """Raises InvalidInputError, whose messages never hold a secret."""
    settings = NatsSettings(**{name: getattr(arguments, name) for name in _FLAGS})
    if faults := [Fault(flag(name), message) for name, message in _faults(settings).items()]:
        raise InvalidInputError(faults)
    return settings


def _faults(settings: NatsSettings) -> dict[str, str]:
    faults = {}
    if not 0 <= settings.nats_port <= 65535:
        faults["nats_port"] = f"is {settings.nats_port}; give 0 to 65535"
    if settings.nats_url and not _has_valid_urls(settings):
        faults["nats_url"] = "is not like nats://HOST:PORT; percent-encode any password in it"
    if not re.fullmatch(r"(?=.{1,64}$)[A-Za-z0-9][\w-]*(\.[\w-]+)*", settings.subject_prefix, re.A):
        faults["subject_prefix"] = (
            f"is {settings.subject_prefix!r}; give up to 64 letters, digits, - and _, "
            "with dots between words"
        )
    if settings.nats_replicas not in (None, 1, 2, 3, 4, 5):
        faults["nats_replicas"] = f"is {settings.nats_replicas}; give 1 to 5"
    if settings.nats_storage_mib is not None and settings.nats_storage_mib < 16:
        faults["nats_storage_mib"] = f"is {settings.nats_storage_mib}; give 16 or more"
    if settings.takeover_seconds is not None and not 1 <= settings.takeover_seconds <= 3600:
        faults["takeover_seconds"] = f"is {settings.takeover_seconds:g}; give 1 to 3600"
    if settings.nats_tls_key and not settings.nats_tls_cert:
        faults["nats_tls_key"] = "needs --nats-tls-cert"
    for name in _EXTERNAL_ONLY:
        value = getattr(settings, name)
        if value and not settings.nats_url:
            faults[name] = "is for an existing server; give --nats-url too"
        elif value and name in _FILES and not value.is_file():
            faults[name] = f"{value} is not a file; check the path"
        elif value and name == "nats_credentials" and not _is_credentials_file(value):
            faults[name] = (
                f"{value} cannot be read or lacks a user JWT and seed; give a .creds file"
            )
    return faults


def _is_credentials_file(path: Path) -> bool:
    try:
        content = path.read_bytes()
    except OSError:
        return False
    return b"BEGIN NATS USER JWT" in content and b"BEGIN USER NKEY SEED" in content


def _has_valid_urls(settings: NatsSettings) -> bool:
    try:
        return bool(settings.servers) and all(
            url.scheme in _SCHEMES
            and url.hostname
            and url.port != 0
            and "@" not in "".join(url[2:])
            for url in settings.servers
        )
    except ValueError:
        return False
