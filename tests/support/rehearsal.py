"""A tracked plant with no NATS and no workers, on a clock that the test sets."""

import json
from itertools import count

from google.protobuf import json_format
from google.protobuf.timestamp_pb2 import Timestamp

from batchline.events.decode import decode_event
from batchline.events.subjects import Names
from batchline.jobs.schedule import run_schedule
from batchline.live.ahead.reschedule import reschedule
from batchline.live.enrolment import start_tracking
from batchline.live.folding.fold import fold
from batchline.live.revision import add_revision
from batchline.v1.plant_state_pb2 import PlantState
from batchline.v1.schedule_pb2 import ACTIVITY_KIND_CLEAN, ACTIVITY_KIND_RUN
from batchline.v1.tracking_pb2 import TrackPlantRequest
from tests.support.cases import schedule_request

START_SECONDS = 4_102_444_800  # The year 2100, so that a real clock stands before it.


def at(hours):
    """A moment as JSON, in hours from the start."""
    moment = Timestamp()
    moment.FromMicroseconds(round((START_SECONDS + hours * 3600) * 1e6))
    return moment.ToJsonString()


def hours_of(moment):
    return round((moment.ToNanoseconds() - START_SECONDS * 10**9) / 3.6e12, 4)


def spans(revision):
    """The start and end of each run and clean, by id."""
    return {
        work.id: (hours_of(work.start_time), hours_of(work.end_time))
        for work in revision.schedule.activities
        if work.kind in (ACTIVITY_KIND_RUN, ACTIVITY_KIND_CLEAN)
    }


def made(revision, task):
    runs = (work for work in revision.schedule.activities if work.kind == ACTIVITY_KIND_RUN)
    return round(sum(run.quantity for run in runs if run.task == task), 4)


def track_request(problem, plant_id="plant", **tracking):
    """`problem` is protobuf JSON as a dict."""
    fields = {"plantId": plant_id, "problem": {"startTime": at(0), **problem}, "tracking": tracking}
    return json_format.ParseDict(fields, TrackPlantRequest())


def example_request(name, plant_id="plant"):
    """An example plant, moved to the start."""
    problem = schedule_request(name).problem
    for work in problem.pinned:
        work.start_time.seconds += START_SECONDS
        if work.HasField("end_time"):
            work.end_time.seconds += START_SECONDS
    for receipt in problem.receipts:
        receipt.arrival_time.seconds += START_SECONDS
    problem.start_time.seconds = START_SECONDS
    return TrackPlantRequest(plant_id=plant_id, problem=problem)


def rm46(hours, **fields):
    """The receipt event that moves food-week3's delivery."""
    receipt = {"receiptId": "R-Rm46", "material": "Rm46", "quantity": 8.44}
    return receipt | {"arrivalTime": at(hours)} | fields


def order(name, quantity, due_h=None, **fields):
    due = {} if due_h is None else {"dueTime": at(due_h)}
    return {"orderId": f"O-{name}", "material": name, "quantity": quantity, **due, **fields}


def small_line(plant=None, **problem):
    """A, B and C make 2 each at 1 an hour, best in that order with 0.5 h between. B takes syrup."""

    def task(name, inputs=()):
        modes = [{"unit": "mixer", "hoursPerQuantity": 1}]
        outputs = [{"material": name.lower(), "fraction": 1}]
        return {"name": name, "modes": modes, "inputs": list(inputs), "outputs": outputs}

    return {
        "plant": {
            "tasks": [task("A"), task("B", [{"material": "syrup", "fraction": 1}]), task("C")],
            "changeovers": [
                {"fromFamily": before, "toFamily": after, "duration": "1800s"}
                for before, after in ("AB", "BC")
            ],
            "defaultChangeover": "3600s",
            **(plant or {}),
        },
        "orders": [{"id": f"O-{name}", "material": name, "quantity": 2} for name in "abc"],
        "receipts": [{"id": "R", "material": "syrup", "quantity": 3, "arrivalTime": at(1)}],
        **problem,
    }


class Rehearsal:
    def __init__(self, request=None, now_h=0.0):
        self.state = PlantState()
        self.now_h = now_h
        self.requests = []
        self._sequence = count(1)
        if request:
            self.track(request)

    @property
    def seconds(self):
        return START_SECONDS + round(self.now_h * 3600)

    def track(self, request):
        start_tracking(self.state, request, Names("batchline"), self.seconds)

    def receive(self, event_type, fields):
        received = decode_event(f"batchline.plant.{event_type}", {}, json.dumps(fields).encode())
        received.sequence = next(self._sequence)
        received.publish_time.seconds = self.seconds
        return received

    def send(self, event_type, fields):
        (verdict,) = fold(self.state, [self.receive(event_type, fields)], self.seconds)
        return verdict

    def report(self, activity_id, stage, hours, **fields):
        self.now_h = max(self.now_h, hours)
        event = {"activityId": activity_id, "stage": stage, "actualTime": at(hours), **fields}
        return self.send("progress", event)

    async def solve(self):
        async def solve_here(request):
            self.requests.append(request)
            return run_schedule(request)

        return await reschedule(self.state, self.seconds, solve_here)

    async def revise(self, now_h=None):
        self.now_h = self.now_h if now_h is None else now_h
        solved = await self.solve()
        add_revision(self.state, solved.situation.tracked.state, solved, self.seconds)
        return PlantState.FromString(self.state.SerializeToString()).current

    def opening_stock(self, material):
        materials = self.requests[-1].problem.plant.materials
        return round(sum(entry.initial for entry in materials if entry.name == material), 4)


async def rehearse(problem=None, **tracking):
    """A plant that has its first revision."""
    plant = Rehearsal(track_request(problem or small_line(), **tracking))
    await plant.revise()
    return plant


def rehearsed(request):
    """A plant whose clock stands before its start, so that only reports move "now"."""
    return Rehearsal(request, now_h=(request.problem.start_time.seconds - START_SECONDS) / 3600 - 1)
