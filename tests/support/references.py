"""Valid schedules of three example plants, made by placing whole batches one after another."""

import csv
from pathlib import Path

from batchline.plant.activity import Activity, Kind, MaterialFlow

REFERENCE_MAKESPAN_H = {"dairy": 76.38, "brewery": 1_249.30, "sauce": 217.81}
REFERENCES = Path(__file__).parents[1] / "verify" / "references"


def reference_work(name):
    return [
        Activity(
            Kind[row["kind"].upper()],
            float(row["start_h"]),
            float(row["end_h"]),
            task=row["task"],
            unit=row["unit"],
            quantity=float(row["quantity"] or 0),
            id=row["id"],
            line=row["line"] if row["kind"] != "run" else "",
        )
        for row in _rows(name, "schedule")
    ]


def reference_flows(name):
    return [
        MaterialFlow(row["from"], row["to"], row["material"], float(row["quantity"]))
        for row in _rows(name, "flows")
    ]


def _rows(name, table):
    return csv.DictReader((REFERENCES / name / f"{table}.csv").read_text().splitlines())
