"""The commands that steer a tracked plant, against a real service."""

import asyncio
import json
from pathlib import Path

import pytest

from batchline.v1.tracking_pb2 import GetScheduleRequest
from tests.support.mes import connected_mes
from tests.support.rehearsal import at, order, small_line, spans, track_request
from tests.support.service import Service


@pytest.fixture(scope="module")
def service():
    with Service() as started:
        yield started


@pytest.fixture
def remote(batchline, service):
    return lambda *argv: batchline(*argv, "--server", service.address)


def track(service, plant_id, **due_h):
    problem = small_line()
    for entry in (entry for entry in problem["orders"] if entry["material"] in due_h):
        entry["dueTime"] = at(due_h[entry["material"]])
    service.tracking.TrackPlant(track_request(problem, plant_id))


def publish(service, *events):
    async def send():
        async with connected_mes(service.nats_url) as mes:
            for event in events:
                await mes.publish(*event)
            await mes.until_idle()

    asyncio.run(send())


def current(service, plant_id):
    return service.tracking.GetSchedule(GetScheduleRequest(plant_id=plant_id))


def test_a_run_is_moved_and_let_go_and_each_revision_can_be_shown(service, remote):
    track(service, "pins")
    first = spans(current(service, "pins"))

    assert "C (pinned)" in remote("pin", "pins", "C-1", "--start-time", at(20)).out
    assert spans(current(service, "pins"))["C-1"] == (20, 22)
    assert remote("unpin", "pins", "C-1").code == 0
    assert spans(current(service, "pins")) == first
    assert "C (pinned)" in remote("show", "pins", "--revision", 2).out
    assert "it is at 3" in remote("show", "pins", "--revision", 9).err


@pytest.mark.parametrize(
    ("argv", "complaint"),
    [
        (("pin", "C1"), "ID: 'C1'"),
        (("pin", "C-1", "--unit", "mixr"), "--unit: 'mixr'"),
        (("pin", "C-1", "--start-time", at(-5)), "--start-time: "),
        (("promise", "zz", 1), "MATERIAL: 'zz'"),
        (("promise", "a", 0), "QUANTITY: "),
    ],
)
def test_a_fault_names_its_argument_and_changes_nothing(service, remote, argv, complaint):
    track(service, "faults")
    before = current(service, "faults")
    ending = remote(argv[0], "faults", *argv[1:])
    assert (ending.code, complaint in ending.err) == (2, True), ending.err
    assert current(service, "faults") == before


def test_an_update_keeps_orders_and_progress(service, remote):
    track(service, "update")
    report = {"activityId": "A-1", "stage": "STAGE_FINISHED", "actualTime": at(2)}
    publish(service, ("update", "progress", report), ("update", "demand", order("c", 4)))
    faster = small_line(startTime=at(0))
    for task in faster["plant"]["tasks"]:
        task["modes"][0]["hoursPerQuantity"] = 0.5
    Path("faster.json").write_text(json.dumps({"problem": faster}))

    assert remote("update", "update", "faster.json").code == 0
    assert spans(current(service, "update")) == {"A-1": (0, 2), "B-1": (2.5, 3.5), "C-1": (4, 6)}


def test_a_promise_gives_the_calm_date_and_the_cost_of_a_sooner_one(service, remote):
    track(service, "promise", a=2, b=4.5, c=7)
    before = current(service, "promise")

    answer = remote("promise", "promise", "c", 3, "--due", at(3), "--time-limit", 20).out
    assert "Earliest without delaying any order: Fri 01 Jan 10:00." in answer
    assert "By Fri 01 Jan 03:00: yes." in answer
    assert "O-a" in answer
    never = remote("promise", "promise", "b", 50, "--time-limit", 20)
    assert (never.code, "never. Only 1 can be made" in never.out) == (0, True), never.out
    assert current(service, "promise") == before


def test_an_exported_problem_schedules_to_the_same_result(service, remote, batchline):
    track(service, "export")
    assert remote("export", "export", "--out", "case.json").code == 0
    assert "7.00 h" in batchline("schedule", "case.json").out


def test_a_backup_restores_into_an_empty_service(service, remote, batchline):
    track(service, "saved")
    publish(service, ("saved", "demand", order("c", 4)), ("untracked", "demand", order("a", 5)))
    assert remote("backup", "plants.json").code == 0
    assert "--replace: saved is tracked" in remote("restore", "plants.json", "saved").err

    with Service() as empty:
        restore = ("restore", "plants.json", "saved", "untracked", "--server", empty.address)
        assert batchline(*restore).code == 0
        assert current(empty, "saved") == current(service, "saved")
        track(empty, "untracked")
        assert spans(current(empty, "untracked"))["A-1"] == (0, 5)
        publish(empty, ("saved", "demand", order("c", 1)))
        assert batchline(*restore, "--replace").code == 0
        publish(empty)
        back = current(empty, "saved")
        assert (back.revision, spans(back)["C-1"]) == (4, (5, 9))


@pytest.mark.parametrize(
    "content",
    [
        "{}",
        '{"createTime": "2035-01-08T06:00:00Z", "plants": [{"plantId": "cut',
        '{"createTime": "2035-01-08T06:00:00Z", "plants": [{"plantId": "p", "formatVersion": 1}]}',
    ],
)
def test_a_damaged_backup_is_refused(remote, content):
    Path("bad.json").write_text(content)
    ending = remote("restore", "bad.json")
    assert (ending.code, ending.err.startswith("error: FILE: ")) == (2, True), ending.err


def test_a_plant_whose_zone_is_an_offset_is_shown_in_it(service, remote):
    service.tracking.TrackPlant(track_request(small_line({"timeZone": "+02:00"}), "offset"))
    assert "UTC+02:00" in remote("show", "offset").out
    assert "UTC+02:00" in remote("promise", "offset", "a", "1").out
