"""Which service to call, and with what credentials."""

import os
import re
import ssl
from argparse import Namespace
from pathlib import Path

from batchline.casework.server import Server
from batchline.plant.faults import Fault, InvalidInputError


def server_from(arguments: Namespace) -> Server:
    """Raises InvalidInputError, whose messages never hold a secret."""
    server = Server(
        address=arguments.server,
        tls=bool(arguments.tls or arguments.server_ca or arguments.client_cert),
        authorities=_contents("--server-ca", arguments.server_ca),
        certificate=_contents("--client-cert", arguments.client_cert),
        key=_contents("--client-key", arguments.client_key),
        token=_token(arguments),
    )
    _check_certificates(arguments)
    return server


def _contents(flag: str, path: Path | None) -> bytes | None:
    try:
        return path.read_bytes() if path else None
    except OSError as error:
        raise _refusal(flag, f"cannot read {path}: {error.strerror}") from None


def _token(arguments: Namespace) -> str:
    """A flag comes before the environment."""
    token, file = arguments.token, arguments.token_file
    if token is None and file is None:
        token = os.environ.get("BATCHLINE_TOKEN") or None
        file = Path(name) if (name := os.environ.get("BATCHLINE_TOKEN_FILE")) else None
    if (stored := _contents("--token-file", file)) is not None:
        token = stored.decode("utf-8-sig", errors="replace")
    if token is None:
        return ""
    if not re.fullmatch(r"[ -~]+", token.strip()):
        raise _refusal("--token-file" if file else "--token", "must be one line of printable ASCII")
    return str(token.strip())


def _check_certificates(arguments: Namespace) -> None:
    """gRPC would only say that it cannot connect."""
    if bool(arguments.client_cert) != bool(arguments.client_key):
        raise _refusal("--client-cert", "and --client-key go together; give both")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        if arguments.server_ca:
            context.load_verify_locations(arguments.server_ca)
    except ssl.SSLError:
        raise _refusal("--server-ca", f"{arguments.server_ca} holds no PEM certificate") from None
    try:
        if arguments.client_cert:
            context.load_cert_chain(arguments.client_cert, arguments.client_key, password="")
    except ssl.SSLError:
        message = "and --client-key must be a PEM certificate and its key, with no passphrase"
        raise _refusal("--client-cert", message) from None


def _refusal(flag: str, message: str) -> InvalidInputError:
    return InvalidInputError([Fault(flag, message)])
