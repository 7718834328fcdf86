"""What stands between a client and a server at a real site, on loopback."""

import select
import shutil
import socket
import subprocess
import threading
from contextlib import contextmanager, suppress

import pytest

from tests.support.nats_servers import free_ports
from tests.support.service import wait_until

_NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
needs_nginx = pytest.mark.skipif(not _NGINX, reason="needs nginx")


@contextmanager
def nginx(folder, server, listen=""):
    """Yields its address. `server` is the body of its one server block."""
    (port,) = free_ports(1)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    paths = " ".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/nginx.pid; events {{}}\n"
        f"http {{ access_log off; {paths}\n"
        f"server {{ listen 127.0.0.1:{port} {listen}; {server} }} }}"
    )
    command = [_NGINX, "-p", folder, "-c", folder / "nginx.conf", "-e", folder / "nginx.log"]
    with subprocess.Popen(command) as process:
        try:
            wait_until(lambda: (folder / "nginx.pid").exists() or process.poll() is not None)
            assert process.poll() is None
            yield f"127.0.0.1:{port}"
        finally:
            process.kill()


class Firewall:
    """Relays connections, until it forgets those that are open and tells neither end."""

    def __init__(self, target):
        host, port = target.rsplit(":", 1)
        self._target = host, int(port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self._peers, self._sockets, self._is_open = {}, [self._listener], True
        self._thread = threading.Thread(target=self._relay)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._is_open = False
        self._thread.join()
        for each in self._sockets:
            each.close()

    def forget(self):
        self._peers = {}

    def _relay(self):
        while self._is_open:
            peers = self._peers
            for ready in select.select([self._listener, *peers], [], [], 0.05)[0]:
                if ready is self._listener:
                    near, far = ready.accept()[0], socket.create_connection(self._target)
                    self._sockets += (near, far)
                    self._peers |= {near: far, far: near}
                elif peers is self._peers:
                    with suppress(OSError):
                        if data := ready.recv(65536):
                            peers[ready].sendall(data)
                            continue
                    del peers[ready]
