"""A scheduling problem, from its tables."""

from functools import reduce

from batchline.tables.fields import add_row, add_rows, apply_settings
from batchline.tables.plant import fill_plant
from batchline.tables.reading import Reading
from batchline.v1.schedule_pb2 import ScheduleProblem

_LISTS = ("orders", "maintenance", "downtime", "opening.last_runs", "opening.held")
_WORK = ("pinned", "hint", "opening.in_progress")


def fill_schedule_problem(reading: Reading, problem: ScheduleProblem) -> None:
    apply_settings(reading, problem)
    fill_plant(reading, problem.plant, list(reading.records("materials")))
    for field in (*_LISTS, *_WORK):
        table, path = field.rpartition(".")[2], f"problem.{field}"
        entries = reduce(getattr, field.split("."), problem)
        if field in _LISTS:
            add_rows(reading, table, entries, path)
            continue
        reading.places.spots[path] = reading.table_spot(table)
        for record in reading.records(table):
            if record.name("kind") != "changeover":
                add_row(reading, record, entries, path)
    reading.places.spots["problem.receipts"] = reading.table_spot("receipts")
    for record in reading.records("receipts"):
        if "period" in record.values and "at_h" not in record.values:
            reading.fault(record.spot.at("period"), "means nothing in a schedule; give at_h")
        add_row(reading, record, problem.receipts, "problem.receipts")
    families = problem.opening.families_since_clean
    for record in reading.records("families_since_clean"):
        path = f"problem.opening.families_since_clean[{len(families)}]"
        reading.places.spots[path] = record.spot.at("family")
        families.append(record.name("family"))
