"""Real NATS servers on loopback, for tests that stop and kill them."""

import base64
import json
import os
import signal
import socket
import subprocess
from contextlib import ExitStack, contextmanager

import nkeys

from batchline.events.embedded import server_program
from tests.support.service import wait_until


def free_ports(number):
    with ExitStack() as stack:
        sockets = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(number)
        ]
        return [listener.getsockname()[1] for listener in sockets]


class NatsServer:
    def __init__(self, folder, configuration="", port=None, jetstream=""):
        folder.mkdir(exist_ok=True)
        self.name = folder.name
        self.port = port or free_ports(1)[0]
        self.url = f"nats://127.0.0.1:{self.port}"
        self._folder, self._jetstream = folder, jetstream
        self._write(configuration)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def start(self):
        with (self._folder / "log").open("wb") as log:
            command = [server_program(), "--config", self._folder / "nats.conf"]
            self._process = subprocess.Popen(command, stderr=log)
        wait_until(lambda: "Server is ready" in self._log or self._process.poll() is not None)
        assert self._process.poll() is None, self._log
        return self

    def kill(self):
        self._process.kill()
        self._process.wait()

    def reconfigure(self, configuration):
        reloads = self._log.count("Reloaded server configuration")
        self._write(configuration)
        self._process.send_signal(signal.SIGHUP)
        wait_until(lambda: self._log.count("Reloaded server configuration") > reloads)

    @property
    def _log(self):
        return (self._folder / "log").read_text()

    def _write(self, configuration):
        (self._folder / "nats.conf").write_text(
            f'server_name: {self.name}\nlisten: "127.0.0.1:{self.port}"\n'
            f'jetstream {{ store_dir: "{self._folder}"\n{self._jetstream} }}\n{configuration}'
        )


@contextmanager
def nats_cluster(folder):
    """Three servers."""
    ports = free_ports(6)
    routes = ", ".join(f'"nats://127.0.0.1:{port}"' for port in ports[3:])
    with ExitStack() as stack:
        yield [
            stack.enter_context(
                NatsServer(
                    folder / f"node{number}",
                    f'cluster {{ name: c, listen: "127.0.0.1:{route}", routes: [{routes}] }}',
                    port,
                )
            )
            for number, (port, route) in enumerate(zip(ports[:3], ports[3:], strict=True))
        ]


def operator_and_user():
    """A server's configuration under a new operator, and the text of a user's .creds file."""
    roles = (nkeys.PREFIX_BYTE_OPERATOR, *[nkeys.PREFIX_BYTE_ACCOUNT] * 2, nkeys.PREFIX_BYTE_USER)
    operator, system, account, user = (
        nkeys.from_seed(nkeys.encode_seed(os.urandom(32), role)) for role in roles
    )
    unlimited = dict.fromkeys(("subs", "data", "payload"), -1)
    storage = dict.fromkeys(("conn", "disk_storage", "streams", "consumer"), -1)
    accounts = {
        key.public_key.decode(): _jwt(operator, key, "account", limits=limits)
        for key, limits in ((system, unlimited), (account, unlimited | storage))
    }
    configuration = (
        f"operator: {_jwt(operator, operator, 'operator')}\n"
        f"system_account: {system.public_key.decode()}\n"
        f"resolver: MEMORY\nresolver_preload: {json.dumps(accounts)}"
    )
    credentials = (
        f"-----BEGIN NATS USER JWT-----\n{_jwt(account, user, 'user', **unlimited)}\n"
        f"-----BEGIN USER NKEY SEED-----\n{user.seed.decode()}\n"
    )
    return configuration, credentials


def _jwt(issuer, subject, kind, **fields):
    def encoded(data):
        return base64.urlsafe_b64encode(data).rstrip(b"=")

    claims = {"iss": issuer.public_key.decode(), "sub": subject.public_key.decode()}
    claims["nats"] = {"type": kind, "version": 2, **fields}
    parts = ({"typ": "JWT", "alg": "ed25519-nkey"}, claims)
    signed = b".".join(encoded(json.dumps(part).encode()) for part in parts)
    return (signed + b"." + encoded(issuer.sign(signed))).decode()


def account_with(limits):
    """A server's configuration in which every client is of one account, with JetStream limits."""
    account = f"jetstream: {{ {limits} }}, users: [{{user: u, password: p}}]"
    return f"no_auth_user: u\naccounts {{ site: {{ {account} }} }}"
