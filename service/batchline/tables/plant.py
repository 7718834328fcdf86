"""The plant, from its tables."""

from batchline.tables.changeovers import add_changeovers
from batchline.tables.fields import add_row, add_rows
from batchline.tables.reading import Reading, Record
from batchline.tables.spelling import report_slips
from batchline.tables.tasks import Tasks
from batchline.v1 import plant_pb2
from batchline.wire.spelling import slips_in

_PATH = "problem.plant"


def fill_plant(reading: Reading, plant: plant_pb2.Plant, materials: list[Record]) -> None:
    for table in ("tasks", "materials", "changeovers", "groups"):
        reading.places.spots[f"{_PATH}.{table}"] = reading.table_spot(table)
    for table in ("units", "utilities", "couplings"):
        add_rows(reading, table, getattr(plant, table), f"{_PATH}.{table}")
    for record in materials:
        add_row(reading, record, plant.materials, f"{_PATH}.materials")
    for record in reading.records("groups"):
        if "group" in record.values:
            add_row(reading, record, plant.groups, f"{_PATH}.groups")
    tasks = Tasks(reading, plant)
    tasks.add_modes()
    add_changeovers(reading, plant)
    tasks.add_recipes()
    tasks.add_utility_uses()
    report_slips(reading, slips_in(plant))
