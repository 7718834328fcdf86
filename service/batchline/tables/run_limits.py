"""The max_runs column of the tasks, which holds for a whole task."""

from collections.abc import Mapping

from batchline.tables.reading import Reading, Record
from batchline.tables.values import is_unlimited

_COLUMN = "max_runs"


def run_limits(reading: Reading, rows: Mapping[str, list[Record]]) -> dict[str, int]:
    """By task. The column is lenient, so one cell that makes no sense leaves no limits."""
    limits: dict[str, int] = {}
    for name, records in rows.items():
        given = [(r.spot, int(n)) for r in records if isinstance(n := r.values.get(_COLUMN), float)]
        for spot, limit in given:
            if limit == 0:
                reason = "0 is not a limit; give 1 or more, or leave it blank"
            elif limits.setdefault(name, limit) != limit:
                reason = f"{name} has {limit} here and {limits[name]} in row {given[0][0].row}"
                reason += "; give one limit for all its units"
            else:
                continue
            reading.pass_over(spot.at(_COLUMN), reason)
            return {}
    if _COLUMN in reading.settings:
        table = reading.tables["tasks"]
        for cell in filter(is_unlimited, table.distinct.get(_COLUMN, ())):
            message = "is read as a blank, so the setting max_runs holds; give a large number"
            reading.warn(table.spot_of(_COLUMN, cell), message)
    return limits
