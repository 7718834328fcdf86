"""A state folder that the service of commit f6fd9ca wrote, in format 1.

`north` is the small line after three events. Two events wait for `south`, which is not tracked.
"""

import tarfile
from pathlib import Path

from batchline.v1.tracking_pb2 import GetScheduleRequest
from tests.support.mes import connected_mes
from tests.support.rehearsal import at, made, order, small_line, spans, track_request
from tests.support.service import Service


async def test_it_opens_whole_and_takes_stock_counts(tmp_path):
    with tarfile.open(Path(__file__).parent / "state-format-1.tar.gz") as archive:
        for member in (member for member in archive if member.isfile()):
            (tmp_path / member.name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    with Service("--state-dir", tmp_path) as service:

        def north(**fields):
            return service.tracking.GetSchedule(GetScheduleRequest(plant_id="north", **fields))

        stored = north()
        assert stored.revision == 4
        assert spans(stored) == {"A-1": (0, 2.5), "B-1": (3, 5), "C-1": (5.5, 8.5)}
        async with connected_mes(service.nats_url) as mes:
            await mes.publish("north", "demand", {"eventId": "e2", **order("c", 3, 20)})
            count = {"material": "c", "quantity": 1, "countTime": at(2.5)}
            await mes.publish_surely("north", "stock", count)
            assert (await mes.revision("north", 5))["change"]["eventCount"] == 1
        assert spans(north()) == {"A-1": (0, 2.5), "B-1": (3, 5), "C-1": (5.5, 7.5)}
        assert spans(north(revision=4)) == spans(stored)

        south = service.tracking.TrackPlant(track_request(small_line(), "south")).current
        assert (made(south, "A"), spans(south)["B-1"][0]) == (5, 9)
