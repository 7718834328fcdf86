"""The Python client against the real service."""

import shutil
import subprocess
import sys
import zipfile
from concurrent import futures
from datetime import timedelta
from pathlib import Path

import grpc
import pytest

from batchline_client import AsyncClient, Client, EventPublisher, field_violations, publish_event
from batchline_client.v1 import service_pb2_grpc, tracking_pb2, tracking_pb2_grpc
from batchline_client.v1.events_pb2 import DemandEvent, StockEvent
from batchline_client.v1.policy_pb2 import EvaluatePolicyRequest, Sweep
from batchline_client.v1.schedule_pb2 import ScheduleRequest, ScheduleResponse
from mes_example import bakery
from tests.support.service import Service

CLIENTS = Path(__file__).parents[2] / "clients"
TOKEN = "a-token-for-the-client-tests"


@pytest.fixture(scope="module")
def service():
    with Service(env={"BATCHLINE_TOKEN": TOKEN}) as service:
        yield service


def test_the_blocking_client_solves_streams_and_evaluates(service):
    with Client(service.address, token=TOKEN) as client:
        request = ScheduleRequest(problem=bakery())
        assert client.schedule(request).summary.objective == 8
        assert list(client.stream_schedule(request))[-1].summary.objective == 8
        sweep = Sweep(setting="default_changeover_h", values=[0.5])
        study = EvaluatePolicyRequest(schedule_problem=bakery(), sweeps=[sweep])
        assert client.evaluate_policy(study).ranking == ["default_changeover_h=0.5", "base"]


def test_a_refusal_names_its_fields(service):
    request = ScheduleRequest(problem=bakery())
    request.problem.orders[1].material = "Scone"
    with Client(service.address, token=TOKEN) as client, pytest.raises(grpc.RpcError) as raised:
        client.schedule(request)
    (violation,) = field_violations(raised.value)
    assert violation.field == "problem.orders[1].material"
    assert "'Scones'" in violation.description


async def test_the_async_client_follows_a_tracked_plant(service):
    async with AsyncClient(service.address, token=TOKEN) as client:
        track = tracking_pb2.TrackPlantRequest(plant_id="async", problem=bakery())
        first = await client.track_plant(track)
        async with EventPublisher(service.nats_url) as publisher:
            event_id = await publisher.publish("async", DemandEvent(order_id="O-2", quantity=10))
        revision = await anext(client.watch_schedule("async", after_revision=first.revision))
        assert (revision.summary.objective, revision.change.causes[0].event_id) == (10, event_id)
        assert "async" in [plant.plant_id for plant in await client.list_plants()]
        await client.untrack_plant("async")
        with pytest.raises(grpc.RpcError) as raised:
            await client.get_schedule("async")
    assert raised.value.code() == grpc.StatusCode.NOT_FOUND


@pytest.mark.parametrize("kind", [Client, AsyncClient])
async def test_both_clients_steer_a_tracked_plant(service, kind):
    client, name = kind(service.address, token=TOKEN), kind.__name__

    async def done(result):
        return await result if kind is AsyncClient else result

    track = tracking_pb2.TrackPlantRequest(plant_id=name, problem=bakery())
    run = (await done(client.track_plant(track))).schedule.activities[0]
    run.start_time.seconds += 86_400
    assert (await done(client.pin_work(name, run.id, start_time=run.start_time))).revision == 2
    (pinned,) = (await done(client.export_problem(name))).problem.pinned
    assert pinned.id == run.id
    assert (await done(client.unpin_work(name, run.id))).revision == 3
    assert (await done(client.update_plant(name, bakery()))).revision == 4
    assert (await done(client.get_schedule(name, revision=2))).summary.objective > 24
    enquiry = tracking_pb2.PromiseOrderRequest(plant_id=name, material="Scones", quantity=1)
    enquiry.time_limit.seconds = 20
    assert (await done(client.promise_order(enquiry))).earliest.quantity == 1
    (backup,) = (each for each in await done(client.back_up_plants()) if each.plant_id == name)
    await done(client.untrack_plant(name))
    await done(client.restore_plant(backup))
    async with EventPublisher(service.nats_url) as publisher:
        await publisher.publish(name, StockEvent(material="Scones", quantity=1))
    await done(client.close())
    with Client(service.address, token=TOKEN) as watcher:
        revision = next(watcher.watch_schedule(name, after_revision=4))
    assert revision.change.causes[-1].type == "stock"


def test_a_plant_id_cannot_name_another_subject(service):
    with pytest.raises(ValueError, match="not a plant id"):
        publish_event(service.nats_url, "other.demand", DemandEvent(order_id="O-1"))


class Flaky(service_pb2_grpc.BatchlineServiceServicer, tracking_pb2_grpc.TrackingServiceServicer):
    """Fails a first Schedule call, and breaks off every watch after one revision."""

    def __init__(self):
        self.seconds_left = []

    def Schedule(self, request, context):
        self.seconds_left.append(context.time_remaining())
        if len(self.seconds_left) == 1:
            context.abort(grpc.StatusCode.UNAVAILABLE, "starting")
        return ScheduleResponse(summary={"objective": 1})

    def WatchSchedule(self, request, context):
        yield tracking_pb2.WatchScheduleResponse(current={"revision": request.after_revision + 1})
        context.abort(grpc.StatusCode.UNAVAILABLE, "restarting")


def test_unavailable_is_retried_within_a_deadline_past_the_time_limit():
    server, flaky = grpc.server(futures.ThreadPoolExecutor(2)), Flaky()
    service_pb2_grpc.add_BatchlineServiceServicer_to_server(flaky, server)
    tracking_pb2_grpc.add_TrackingServiceServicer_to_server(flaky, server)
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    request = ScheduleRequest(options={"time_limit": timedelta(seconds=600)})
    with Client(f"127.0.0.1:{port}") as client:
        assert client.schedule(request).summary.objective == 1
        revisions = client.watch_schedule("plant")
        assert [next(revisions).revision, next(revisions).revision] == [1, 2]
    server.stop(0)
    assert len(flaky.seconds_left) == 2
    assert 600 < flaky.seconds_left[0] < 700


def test_a_copy_of_the_client_builds_a_wheel_that_needs_no_or_tools(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    copy = shutil.copytree(CLIENTS / "python", tmp_path / "copy" / "client", symlinks=True)
    subprocess.run(build, cwd=copy, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path)
    assert "ortools" not in next(tmp_path.glob("*.dist-info/METADATA")).read_text()
    script = "import sys, batchline_client as c; print(c.__file__, *sys.modules)"
    path, *modules = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, text=True
    ).split()
    assert Path(path).is_relative_to(tmp_path)
    assert not {"ortools", "batchline"} & set(modules)
