"""How the service signs in to NATS."""

import base64
import re
import ssl
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from batchline.events.errors import NatsStartError
from batchline.events.settings import NatsSettings


def sign_in_options(settings: NatsSettings) -> dict[str, Any]:
    """For the client's `connect`. Raises NatsStartError if the TLS files cannot be used.

    Credentials in a URL become options, so that the client never holds a URL with a secret.
    """
    user, password, token = settings.nats_user, settings.nats_password, settings.nats_token
    for url in settings.servers:
        if url.password is not None:
            user, password = user or unquote(url.username or ""), password or unquote(url.password)
        elif url.username and password:
            user = user or unquote(url.username)
        elif url.username:
            token = token or unquote(url.username)
    given: dict[str, Any] = {"user": user, "password": password, "token": token}
    if file := settings.nats_credentials:
        given["user_jwt_cb"] = lambda: _section(file, b"NATS USER JWT")
        given["signature_cb"] = lambda nonce: _signed(_section(file, b"USER NKEY SEED"), nonce)
    given["tls"] = _tls_context(settings)
    return {name: value for name, value in given.items() if value}


def _section(file: Path, title: bytes) -> bytes:
    """Read at each connection, so that the file can be renewed."""
    found = re.search(rb"BEGIN %b-*\s+(\S+)" % title, file.read_bytes())
    return found[1] if found else b""


def _signed(seed: bytes, nonce: str) -> bytes:
    """The client would need `nkeys` for this, which has no wheel."""
    from nacl.signing import SigningKey

    # Two bytes say what kind of key it is, and the last two are a checksum.
    key = base64.b32decode(seed + b"=" * (-len(seed) % 8))[2:-2]
    return base64.b64encode(SigningKey(key).sign(nonce.encode()).signature)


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
