"""The service under load, over real gRPC on loopback."""

import random
import subprocess
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median, quantiles

import grpc
import psutil
from grpc_health.v1 import health_pb2, health_pb2_grpc

from batchline.v1.common_pb2 import SOLVE_STATUS_OPTIMAL
from batchline.v1.service_pb2_grpc import BatchlineServiceStub
from tests.benchmarks.harness import Row
from tests.support.calls import bad_request, long_plan
from tests.support.cases import schedule_request
from tests.support.service import Service, wait_until

CALLS, CLIENTS = 2_000, 16
MAKESPANS_H = {"food-small": 36.75, "food-week1": 102.5, "food-week2": 95.0}
MIX = {"good": 0.8, "bad": 0.1, "cancelled": 0.1}


def rows(_effort):
    yield help_row()
    with Service() as service:
        yield overhead_row(service)
        yield beside_plan_row(service)
        yield cancel_row(service)
        yield from load_rows(service)


def seconds_of(action):
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def help_row():
    command = [Path(sys.executable).with_name("batchline"), "--help"]
    times = [
        seconds_of(lambda: subprocess.run(command, check=True, capture_output=True))
        for _ in range(5)
    ]
    return Row("`batchline --help`", f"{median(times):.3f} s", "0.3 s", median(times) <= 0.3)


def overhead_row(service):
    """All that the caller waits for beyond the solve: both hops, queueing and serialising."""
    request, extra_ms = schedule_request("food-week1"), []
    for _ in range(21):
        began = time.perf_counter()
        solve_ns = service.stub.Schedule(request).summary.solve_duration.ToNanoseconds()
        extra_ms.append((time.perf_counter() - began) * 1e3 - solve_ns / 1e6)
    added = median(extra_ms)
    return Row("gRPC's addition to `food-week1`", f"{added:.1f} ms", "20 ms", added <= 20)


@contextmanager
def running_plans(service, count):
    calls = [service.stub.Plan.future(long_plan(seconds=3600)) for _ in range(count)]
    wait_until(lambda: service.metric("batchline_jobs_running", queue="plan"))
    time.sleep(3)
    try:
        yield
        assert not any(call.done() for call in calls), "a plan ended too early"
    finally:
        for call in calls:
            call.cancel()


def beside_plan_row(service):
    request = schedule_request("food-week1")

    def times():
        return [seconds_of(lambda: service.stub.Schedule(request)) for _ in range(20)]

    alone = times()
    with running_plans(service, 2):
        beside = times()
    return Row(
        "`food-week1` beside two running Plans",
        f"{median(beside):.3f} s, at worst {max(beside):.3f} s; alone {median(alone):.3f} s",
        "not starved: 1 s at worst",
        max(beside) <= 1,
    )


def processes(service):
    main = psutil.Process(service.process.pid)
    return [main, *main.children(recursive=True)]


def cancel_row(service):
    def is_busy(process):
        with suppress(psutil.NoSuchProcess):
            return process.cpu_percent(0.2) > 20

    with running_plans(service, 1):
        busy = list(filter(is_busy, processes(service)[1:]))
    seconds = seconds_of(lambda: wait_until(lambda: not any(p.is_running() for p in busy)))
    met = bool(busy) and seconds <= 1
    return Row("a cancelled Plan frees its core", f"{seconds:.2f} s", "1 s", met)


@contextmanager
def sampling(measure, every_seconds):
    samples, stop = [], threading.Event()

    def sample():
        while not stop.wait(every_seconds):
            samples.append(measure())

    with ThreadPoolExecutor(1) as thread:
        sampler = thread.submit(sample)
        try:
            yield samples
        finally:
            stop.set()
        sampler.result()


def memory_mib(service):
    """Proportional where the system tells it, since workers share most of their pages."""
    total = 0
    for process in processes(service):
        with suppress(psutil.NoSuchProcess):
            memory = process.memory_full_info()
            total += getattr(memory, "pss", memory.rss)
    return total / 2**20


def client(address, seed):
    """The outcomes of one client's calls, made on a connection of its own."""
    choose, outcomes = random.Random(seed), Counter()
    requests, bad = {name: schedule_request(name) for name in MAKESPANS_H}, bad_request()
    with grpc.insecure_channel(address, [("grpc.use_local_subchannel_pool", 1)]) as channel:
        schedule = BatchlineServiceStub(channel).Schedule
        for kind in choose.choices(list(MIX), list(MIX.values()), k=CALLS // CLIENTS):
            name = choose.choice(list(requests))
            call = schedule.future(bad if kind == "bad" else requests[name], timeout=120)
            if kind == "cancelled":
                time.sleep(choose.uniform(0, 0.5))
                call.cancel()
            outcomes[outcome(call, kind, MAKESPANS_H[name])] += 1
    return outcomes


def outcome(call, kind, makespan_h):
    code = call.code()
    if code == grpc.StatusCode.OK and kind != "bad":
        summary = call.result().summary
        right = (
            summary.status == SOLVE_STATUS_OPTIMAL and abs(summary.objective - makespan_h) < 0.01
        )
        return "right" if right else "wrong"
    expected = {
        ("bad", grpc.StatusCode.INVALID_ARGUMENT): "refused as invalid",
        ("cancelled", grpc.StatusCode.CANCELLED): "cancelled",
        (kind, grpc.StatusCode.RESOURCE_EXHAUSTED): "refused as busy",
    }
    return expected.get((kind, code), "wrong")


def load_rows(service):
    check, request = (
        health_pb2_grpc.HealthStub(service.channel).Check,
        health_pb2.HealthCheckRequest(),
    )
    began = time.perf_counter()
    with (
        sampling(lambda: seconds_of(lambda: check(request)), 0.02) as health,
        sampling(lambda: memory_mib(service), 0.5) as memory,
        ThreadPoolExecutor(CLIENTS) as clients,
    ):
        each = clients.map(client, [service.address] * CLIENTS, range(CLIENTS))
        outcomes = sum(each, Counter())
    yield Row(
        f"{CALLS:,} mixed Schedule calls from {CLIENTS} clients",
        ", ".join(f"{count:,} {name}" for name, count in outcomes.most_common())
        + f", in {time.perf_counter() - began:.0f} s",
        "each right or cleanly refused",
        outcomes.total() == CALLS and not outcomes["wrong"],
    )
    quarter = len(memory) // 4
    early, late = median(memory[quarter : 2 * quarter]), median(memory[-quarter:])
    yield Row(
        "memory of all processes, second and last quarter of that load",
        f"{early:.0f} MiB, {late:.0f} MiB",
        "flat: within 10%",
        late <= early * 1.1,
    )
    p99_ms = quantiles(health, n=100)[-1] * 1e3
    yield Row(
        "health checks under that load, 99th percentile",
        f"{p99_ms:.1f} ms",
        "100 ms",
        p99_ms <= 100,
    )
