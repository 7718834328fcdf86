"""Real `batchline serve` processes on free loopback ports.

with Service("--workers", "1") as service:
    service.stub.Schedule(request)
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
import urllib.request
from functools import cached_property
from pathlib import Path

import grpc
from prometheus_client.parser import text_string_to_metric_families

from batchline.v1.service_pb2_grpc import BatchlineServiceStub
from batchline.v1.tracking_pb2_grpc import TrackingServiceStub


def wait_until(condition, seconds=60):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s: {condition}"
        time.sleep(0.02)
    return value


class Service:
    """`flags` override the defaults: free ports, embedded NATS and a state folder of its own.

    Once started it has `address` (gRPC), `http_url`, `nats_url` and `process`.
    """

    def __init__(self, *flags, env=None, launcher=()):
        self._folder = tempfile.TemporaryDirectory(prefix="batchline-")
        self._log_file = Path(self._folder.name, "log")
        self._stdout_file = Path(self._folder.name, "stdout")
        self._command = [*map(str, launcher), sys.executable, "-m", "batchline", "serve"]
        self._command += ["--grpc-port", "0", "--http-port", "0"]
        if "--nats-url" not in flags:
            self._command += ["--nats-port", "0", "--state-dir", f"{self._folder.name}/state"]
        self._command += map(str, flags)
        inherited = {
            k: v
            for k, v in os.environ.items()
            if not k.startswith("BATCHLINE_") or k == "BATCHLINE_CACHE_DIR"
        }
        self._env = inherited | (env or {})

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()
        self._folder.cleanup()

    def launch(self):
        """Start the process without waiting for it to listen."""
        with self._log_file.open("wb") as log, self._stdout_file.open("wb") as stdout:
            self.process = subprocess.Popen(
                self._command, env=self._env, stdout=stdout, stderr=log, process_group=0
            )
        return self

    def start(self):
        """Also restarts a stopped service, on the same state folder and new ports."""
        self.launch()
        try:
            wait_until(lambda: self.logged("listening") or self.process.poll() is not None)
            assert self.process.poll() is None, f"the service did not start:\n{self.log_text}"
        except BaseException:
            self.kill()
            raise
        (event,) = self.logged("listening")
        self.address, self.http_url, self.nats_url = event["grpc"], event["http"], event["nats"]
        return self

    def stop(self):
        """Stop gracefully, and return the exit code."""
        return self._end(signal.SIGTERM)

    def kill(self):
        return self._end(signal.SIGKILL)

    def _end(self, number):
        if channel := self.__dict__.pop("channel", None):
            channel.close()
        self.process.send_signal(number)
        try:
            return self.process.wait(60)
        finally:
            self.process.kill()

    @cached_property
    def channel(self):
        return grpc.insecure_channel(self.address, [("grpc.max_receive_message_length", -1)])

    @property
    def stub(self):
        return BatchlineServiceStub(self.channel)

    @property
    def tracking(self):
        return TrackingServiceStub(self.channel)

    @property
    def log_text(self):
        return self._log_file.read_text()

    @property
    def stdout_text(self):
        return self._stdout_file.read_text()

    def logged(self, event):
        whole_lines = self.log_text.split("\n")[:-1]
        entries = (json.loads(line) for line in whole_lines if line.startswith("{"))
        return [entry for entry in entries if entry["event"] == event]

    def get(self, path):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(self.http_url + path, timeout=30) as response:
            return response.read().decode()

    def metric(self, name, **labels):
        """The sum of the samples of that name that have these labels."""
        return sum(
            sample.value
            for family in text_string_to_metric_families(self.get("/metrics"))
            for sample in family.samples
            if sample.name == name and labels.items() <= sample.labels.items()
        )
