"""The dashboard and the alerts, against a real service and a real Prometheus."""

import json
import re
import shutil
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import psutil
import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from batchline.v1.tracking_pb2 import TrackPlantRequest
from tests.support.calls import bad_request, refusal, small_request
from tests.support.service import Service, wait_until

ROOT = Path(__file__).parents[2]
PROMETHEUS = ROOT / "deploy" / "prometheus"
PANELS = json.loads((ROOT / "deploy/grafana/dashboards/batchline.json").read_text())["panels"]
ALERTS = yaml.safe_load((PROMETHEUS / "alerts.yml").read_text())["groups"][0]["rules"]
QUERIES = [
    *(target["expr"].replace("$__rate_interval", "1m") for p in PANELS for target in p["targets"]),
    *(alert["expr"] for alert in ALERTS),
]
SUFFIXES = {"counter": ["_total"], "histogram": ["_bucket", "_count", "_sum"]}


@pytest.fixture(scope="module")
def service():
    with Service() as service:
        service.stub.Schedule(small_request())
        refusal(service.stub.Schedule, bad_request())
        wait_until(lambda: service.metric("batchline_nats_connected"))
        service.tracking.TrackPlant(
            TrackPlantRequest(plant_id="p1", problem=small_request().problem)
        )
        wait_until(lambda: service.metric("batchline_last_revision_timestamp_seconds"))
        yield service


@pytest.fixture(scope="module")
def exported(service):
    """The labels of each series, by its name."""
    return {
        family.name + suffix: {label for sample in family.samples for label in sample.labels}
        for family in text_string_to_metric_families(service.get("/metrics"))
        for suffix in SUFFIXES.get(family.type, [""])
    }


@pytest.fixture
def prometheus(service, tmp_path):
    """Asks a query of a Prometheus that runs the shipped configuration."""
    if not shutil.which("prometheus"):
        pytest.skip("the prometheus binary is not on PATH")
    config = yaml.safe_load((PROMETHEUS / "prometheus.yml").read_text())
    config["global"]["scrape_interval"] = "1s"
    config["rule_files"] = [str(PROMETHEUS / name) for name in config["rule_files"]]
    config["scrape_configs"][0]["static_configs"] = [
        {"targets": [urlsplit(service.http_url).netloc]}
    ]
    (tmp_path / "prometheus.yml").write_text(yaml.safe_dump(config))
    # Packaged builds default to the system's configuration and data, so both are named.
    paths = [f"--config.file={tmp_path}/prometheus.yml", f"--storage.tsdb.path={tmp_path}/data"]
    process = psutil.Popen(["prometheus", *paths, "--web.listen-address=127.0.0.1:0"])

    def ask(query):
        (port,) = wait_until(
            lambda: [c.laddr.port for c in process.net_connections() if c.status == "LISTEN"]
        )
        with closing(HTTPConnection("127.0.0.1", port)) as connection:
            connection.request("GET", "/api/v1/query?" + urlencode({"query": query}))
            response = connection.getresponse()
            return json.load(response)["data"]["result"] if response.status == 200 else None

    yield ask
    process.kill()
    process.wait()


def test_every_query_names_metrics_and_labels_that_are_exported(exported):
    for query in QUERIES:
        names = set(re.findall(r"\b(?:batchline_\w+|up)\b", query))
        assert names, query
        assert names - {"up"} <= exported.keys(), query
        grouped = re.findall(r"\w+", " ".join(re.findall(r"by \((.*?)\)", query)))
        labels = {*grouped, *re.findall(r'(\w+)=~?"', query)}
        known = {"job"}.union(*(exported.get(name, ()) for name in names))
        assert labels <= known, query


def test_every_metric_is_documented(exported):
    pages = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    ours = {re.sub("_(bucket|count|sum)$", "", n) for n in exported if n.startswith("batchline_")}
    assert [name for name in ours if name not in pages] == []


def test_solves_for_tracked_plants_are_counted(service):
    assert service.metric("batchline_solve_duration_seconds_count", rpc="Track") >= 1


def test_prometheus_scrapes_the_service_and_accepts_every_query(prometheus):
    solves = 'batchline_solve_duration_seconds_count{job="batchline", rpc="Schedule"}'
    (series,) = wait_until(lambda: prometheus(solves))
    assert series["value"][1] == "1"
    assert [query for query in QUERIES if prometheus(query) is None] == []
