"""A service of a command's own, on free loopback ports, that leaves only its log behind."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from batchline.cli.exits import CommandError
from batchline.cli.terminal import complain

_START_SECONDS = 120.0
_STOP_SECONDS = 30.0
_COMPILE_SECONDS = 600.0


@dataclass(frozen=True)
class Addresses:
    grpc: str
    nats: str


@contextmanager
def scratch_service(log: Path) -> Iterator[Addresses]:
    command = [sys.executable, "-P", "-m", "batchline", "serve", "--stop-seconds", "0"]
    command += ["--grpc-port", "0", "--http-port", "0", "--nats-port", "0"]
    # The user's settings could point it at a real NATS server.
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("BATCHLINE_") or name == "BATCHLINE_CACHE_DIR"
    }
    with TemporaryDirectory(prefix="batchline-scratch-") as folder:
        with log.open("wb") as sink:
            process = subprocess.Popen(
                [*command, "--state-dir", folder], env=environment, stdout=sink, stderr=sink
            )
        try:
            yield _wait_until_listening(process, log)
        finally:
            process.terminate()
            try:
                process.wait(_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()


def _wait_until_listening(process: subprocess.Popen[bytes], log: Path) -> Addresses:
    deadline, is_compiling = time.monotonic() + _START_SECONDS, False
    while process.poll() is None and time.monotonic() < deadline:
        for line in log.read_text(errors="replace").split("\n")[:-1]:
            entry = json.loads(line) if line.startswith("{") else {}
            if entry.get("event") == "listening":
                return Addresses(entry["grpc"], entry["nats"])
            if entry.get("event") == "compiling" and not is_compiling:
                deadline, is_compiling = deadline + _COMPILE_SECONDS, True
                complain(entry["detail"])
        time.sleep(0.05)
    last_words = log.read_text(errors="replace").strip().rpartition("\n")[2]
    raise CommandError(f"the service did not start: {last_words}")
