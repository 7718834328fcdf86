"""What an MES does: schedule, report a late delivery, receive the revision.

With `batchline serve` running: python mes_example.py 127.0.0.1:50051 nats://127.0.0.1:4222
"""

import os
import sys
from datetime import UTC, datetime, timedelta

from batchline_client import Client, publish_event
from batchline_client.v1.events_pb2 import ReceiptEvent
from batchline_client.v1.plant_pb2 import Flow, Mode, Plant, Task
from batchline_client.v1.schedule_pb2 import Order, Receipt, ScheduleProblem, ScheduleRequest
from batchline_client.v1.tracking_pb2 import TrackPlantRequest

PLANT_ID = "python-example"
START = datetime.now(UTC).replace(minute=0, second=0, microsecond=0) + timedelta(days=1)


def bakery() -> ScheduleProblem:
    oven = Mode(unit="Oven", hours_per_quantity=0.5)
    brownies = Task(
        name="Bake brownies",
        modes=[oven],
        inputs=[Flow(material="Cocoa", fraction=0.25)],
        outputs=[Flow(material="Brownies", fraction=1)],
    )
    scones = Task(name="Bake scones", modes=[oven], outputs=[Flow(material="Scones", fraction=1)])
    problem = ScheduleProblem(
        plant=Plant(tasks=[brownies, scones]),
        orders=[
            Order(id="O-1", material="Brownies", quantity=8),
            Order(id="O-2", material="Scones", quantity=6),
        ],
        receipts=[Receipt(id="R-1", material="Cocoa", quantity=2)],
    )
    problem.plant.default_changeover.FromTimedelta(timedelta(hours=1))
    problem.start_time.FromDatetime(START)
    problem.orders[0].due_time.FromDatetime(START + timedelta(hours=6))
    return problem


def main(address: str, nats_url: str) -> None:
    with Client(address, token=os.environ.get("BATCHLINE_TOKEN")) as client:
        response = client.schedule(ScheduleRequest(problem=bakery()))
        print(f"scheduled: {response.summary.objective:g} h")

        first = client.track_plant(TrackPlantRequest(plant_id=PLANT_ID, problem=bakery()))
        late_cocoa = ReceiptEvent(receipt_id="R-1", material="Cocoa", quantity=2)
        late_cocoa.arrival_time.FromDatetime(START + timedelta(hours=7))
        publish_event(nats_url, PLANT_ID, late_cocoa)

        revision = next(client.watch_schedule(PLANT_ID, after_revision=first.revision, timeout=60))
        print(f"revised: {revision.summary.objective:g} h")
        for unmet in revision.change.newly_unmet_orders:
            print(f"{unmet.order.id} is late: {unmet.cause}")
        client.untrack_plant(PLANT_ID)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
