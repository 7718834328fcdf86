"""A planning problem, from its tables."""

from bisect import bisect_right
from itertools import accumulate, groupby

from batchline.tables.dates import looks_like_date
from batchline.tables.fields import add_row, add_rows, apply_settings, number_blank_ids
from batchline.tables.names import as_spelt, has_digit
from batchline.tables.plant import fill_plant
from batchline.tables.reading import Reading, Record
from batchline.tables.table import Table
from batchline.v1.plan_pb2 import Period, PlanProblem
from batchline.wire.limits import MOST_ENTRIES
from batchline.wire.times import duration, hours

_SAME_TIME_H = 1e-6


def fill_plan_problem(reading: Reading, problem: PlanProblem) -> None:
    apply_settings(reading, problem)
    reading.places.spots["problem.overtime"] = reading.setting_spot("overtime_shift_h")
    reading.places.spots["problem.uncertainty"] = reading.setting_spot("service_level")
    materials = list(reading.records("materials"))
    fill_plant(reading, problem.plant, materials)
    _add_stock_aims(reading, problem, materials)
    _add_periods(reading, problem)
    if len(problem.periods) > MOST_ENTRIES["periods"]:
        return  # The validator refuses it, and the rest could take long.
    for table in ("forecast", "targets"):
        _add_quantities(reading, problem, table)
    _add_receipts(reading, problem)
    _add_hint(reading, problem)


def _add_stock_aims(reading: Reading, problem: PlanProblem, materials: list[Record]) -> None:
    spots, errors = reading.places.spots, problem.uncertainty.forecast_errors
    for record in materials:
        name = record.name("material")
        if isinstance(quantity := record.values.get("closing_stock"), float):
            path = f"problem.closing_stock[{len(problem.closing_stock)}]"
            spots[path] = record.spot.at("closing_stock")
            problem.closing_stock.add(material=name, quantity=quantity)
        if isinstance(deviation := record.values.get("forecast_error"), float):
            spot = record.spot.at("forecast_error")
            if "service_level" in reading.settings:
                spots[f"problem.uncertainty.forecast_errors[{len(errors)}]"] = spot
                errors.add(material=name, relative_deviation=deviation)
            elif deviation:
                reading.warn(spot, "has no effect until service_level is set")


def _add_periods(reading: Reading, problem: PlanProblem) -> None:
    spots = reading.places.spots
    add_rows(reading, "periods", problem.periods, "problem.periods")
    if not problem.periods:
        tables = [
            reading.tables[name] for name in ("forecast", "targets") if name in reading.tables
        ]
        spots["problem.periods"] = reading.table_spot("forecast")
        for table in [table for table in tables if table.header.across][:1]:
            for index, name in enumerate(table.header.across):
                spots[f"problem.periods[{index}]"] = table.title_spot(name)
                problem.periods.add(name=name)
            _check_odd_titles(reading, table)
    for index, period in enumerate(problem.periods):
        if not period.HasField("working_time"):
            _use_usual_hours(reading, period, f"problem.periods[{index}]")


def _check_odd_titles(reading: Reading, table: Table) -> None:
    """Beside numbered periods, a column of figures such as Average may be no period at all."""
    odd = [title for title in table.header.across if not has_digit(title)]
    for title in odd if 2 * len(odd) < len(table.header.across) else ():
        advice = "put # before it if it is none, or list the periods in a periods table"
        reading.fault(table.title_spot(title), f"{title!r} does not look like a period; {advice}")


def _use_usual_hours(reading: Reading, period: Period, path: str) -> None:
    spots, setting = reading.places.spots, reading.setting_spot("period_h")
    cell = spots[path].at("period_h")
    if cell in reading.unreadable:
        return
    if isinstance(period_h := reading.settings.get("period_h"), float):
        period.working_time.CopyFrom(duration(period_h))
    elif cell.table == "periods" and setting not in reading.unreadable:
        reading.fault(cell, "is blank; give the period's hours, or set period_h")
        return
    spots[f"{path}.working_time"] = setting


def _add_quantities(reading: Reading, problem: PlanProblem, name: str) -> None:
    spots, entries = reading.places.spots, getattr(problem, name)
    spots[f"problem.{name}"] = reading.table_spot(name)
    periods = [period.name for period in problem.periods]
    titles = _period_titles(reading, name, periods)
    for record in reading.records(name):
        path = f"problem.{name}[{len(entries)}]"
        add_row(reading, record, entries, f"problem.{name}")
        for index, period in enumerate(periods):
            title = titles.get(period, "")
            entries[-1].quantities.append(record.across.get(title, 0.0))
            if title in record.across:
                spots[f"{path}.quantities[{index}]"] = record.spot.at(title)


def _period_titles(reading: Reading, name: str, periods: list[str]) -> dict[str, str]:
    """The title of each period's column in a table."""
    table, titles = reading.tables.get(name), dict[str, str]()
    if table is None or not table.rows:
        return titles
    is_in_doubt = bool(reading.incomplete & {"periods", "forecast"})
    for title, period in as_spelt(table.header.across, set(periods)).items():
        if titles.setdefault(period, title) != title:
            reading.fault(table.title_spot(title), f"{period!r} is given twice; remove one")
        elif period not in periods and not is_in_doubt:
            hint = reading.findings.hint(title, periods)
            reading.fault(table.title_spot(title), f"{title!r} is not a known period{hint}")
    if name == "forecast" and (absent := [period for period in periods if period not in titles]):
        reading.warn(table.spot, f"has no column, and so no demand, for {', '.join(absent)}")
    return titles


def _add_receipts(reading: Reading, problem: PlanProblem) -> None:
    reading.places.spots["problem.receipts"] = reading.table_spot("receipts")
    ends_h = list(accumulate(hours(period.working_time) for period in problem.periods))
    rows = reading.tables["receipts"].rows if "receipts" in reading.tables else []
    dated = {row.spot for row in rows if looks_like_date(row.cells.get("at_h", ""))}
    for record in reading.records("receipts"):
        at_h, spot = record.values.get("at_h"), record.spot.at("at_h")
        if "period" not in record.values and ends_h:
            index = bisect_right(ends_h, at_h + _SAME_TIME_H) if isinstance(at_h, float) else 0
            if record.spot in dated and spot not in reading.unreadable:
                reading.fault(spot, "is a date, but a plan has no calendar; give the period")
            elif index == len(ends_h):
                message = f"is past the last period's end at {ends_h[-1]:g} h, so it is not used"
                reading.warn(spot, message)
                record.values["quantity"] = 0.0
            record.values["period"] = problem.periods[min(index, len(ends_h) - 1)].name
        add_row(reading, record, problem.receipts, "problem.receipts")
    number_blank_ids(problem.receipts, "receipt")


def _add_hint(reading: Reading, problem: PlanProblem) -> None:
    reading.places.spots["problem.hint"] = reading.table_spot("previous_plan")
    by_period: dict[str, list[Record]] = {}
    for record in reading.records("previous_plan"):
        by_period.setdefault(record.name("period"), []).append(record)
    for index, (name, records) in enumerate(by_period.items()):
        blocks = problem.hint.add(name=name).blocks
        for _, runs in groupby(records, lambda record: record.name("block")):
            path, block = f"problem.hint[{index}].blocks[{len(blocks)}].runs", blocks.add()
            for record in runs:
                add_row(reading, record, block.runs, path)
