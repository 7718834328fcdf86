"""The Prometheus metrics of requests, queues and solves. No label takes a caller's text."""

import platform
from importlib.metadata import version

from prometheus_client import Counter, Gauge, Histogram, Info, disable_created_metrics

from batchline import __version__
from batchline.v1.common_pb2 import SolveStatus, Summary

_SECONDS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300, 1800)
_GAPS = (0, 0.0001, 0.001, 0.0025, 0.005, 0.01, 0.03, 0.05, 0.1, 0.25, 0.5, 1)
_SOLVE_LABELS = ("rpc", "formulation", "status")

# The `_created` series would double the count, and nothing reads them.
disable_created_metrics()  # type: ignore[no-untyped-call]

BUILD = Info("batchline_build", "The versions that are running.")
REQUESTS = Counter("batchline_requests", "gRPC calls that have ended.", ("rpc", "code"))
ERRORS = Counter("batchline_errors", "gRPC calls that have not ended in OK.", ("rpc", "code"))
REQUEST_DURATION = Histogram(
    "batchline_request_duration_seconds", "Time to answer a gRPC call.", ("rpc",), buckets=_SECONDS
)
SOLVE_DURATION = Histogram(
    "batchline_solve_duration_seconds",
    "Time of a solve, model building included.",
    _SOLVE_LABELS,
    buckets=_SECONDS,
)
SOLVE_GAP = Histogram(
    "batchline_solve_gap_ratio",
    "The widest gap of a result: shortfall, lateness or objective.",
    _SOLVE_LABELS,
    buckets=_GAPS,
)
QUEUE_DEPTH = Gauge("batchline_queue_depth", "Jobs waiting for their turn.", ("queue",))
QUEUE_WAIT = Histogram(
    "batchline_queue_wait_seconds", "Time a job waited for its turn.", ("queue",), buckets=_SECONDS
)
JOBS_RUNNING = Gauge("batchline_jobs_running", "Jobs that have their turn.", ("queue",))
WORKERS_STARTED = Counter("batchline_workers_started", "Worker processes started.")
SOLVES_OUT_OF_MEMORY = Counter(
    "batchline_solves_out_of_memory", "Solves stopped to keep the workers within their memory."
)
WORKER_CRASHES = Counter("batchline_worker_crashes", "Solves lost to a dead or failing worker.")


def describe_build() -> None:
    BUILD.info(
        {"version": __version__, "python": platform.python_version(), "ortools": version("ortools")}
    )


def observe_request(rpc: str, code: str, seconds: float) -> None:
    REQUESTS.labels(rpc, code).inc()
    REQUEST_DURATION.labels(rpc).observe(seconds)
    if code != "OK":
        ERRORS.labels(rpc, code).inc()


def status_label(summary: Summary) -> str:
    return SolveStatus.Name(summary.status).removeprefix("SOLVE_STATUS_")


def observe_solve(rpc: str, summary: Summary, seconds: float) -> None:
    labels = (rpc, summary.formulation or "unknown", status_label(summary))
    SOLVE_DURATION.labels(*labels).observe(seconds)
    if summary.HasField("gap"):
        SOLVE_GAP.labels(*labels).observe(summary.gap)
