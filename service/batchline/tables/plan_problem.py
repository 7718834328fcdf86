"""A planning problem, from its tables."""

from bisect import bisect_right
from itertools import accumulate, groupby

from batchline.plant.periods import hours_between
from batchline.tables.dates import looks_like_date
from batchline.tables.fields import add_row, apply_settings, number_blank_ids
from batchline.tables.floor import add_floor_rules
from batchline.tables.names import as_spelt
from batchline.tables.periods import add_periods
from batchline.tables.plant import fill_plant
from batchline.tables.reading import Reading, Record
from batchline.v1.plan_pb2 import PlanProblem
from batchline.validate.findings import Findings
from batchline.wire.limits import MOST_ENTRIES
from batchline.wire.periods import read_spans
from batchline.wire.times import hours

_SAME_TIME_H = 1e-6


def fill_plan_problem(reading: Reading, problem: PlanProblem) -> None:
    apply_settings(reading, problem)
    reading.places.spots["problem.overtime"] = reading.setting_spot("overtime_shift_h")
    reading.places.spots["problem.uncertainty"] = reading.setting_spot("service_level")
    add_periods(reading, problem)
    materials = list(reading.records("materials"))
    fill_plant(reading, problem.plant, materials)
    add_floor_rules(reading, problem.plant)
    _add_stock_aims(reading, problem, materials)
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
    worked_h = list(accumulate(hours(period.working_time) for period in problem.periods))
    elapsed_h = _ends_by_dates_h(problem)
    is_by_the_clock = problem.plant.calendars or not all(worked_h)
    rows = reading.tables["receipts"].rows if "receipts" in reading.tables else []
    dated = {row.spot for row in rows if looks_like_date(row.cells.get("at_h", ""))}
    for record in reading.records("receipts"):
        at_h, spot = record.values.get("at_h"), record.spot.at("at_h")
        ends_h = elapsed_h if elapsed_h and (is_by_the_clock or record.spot in dated) else worked_h
        if "period" not in record.values and ends_h:
            index = bisect_right(ends_h, at_h + _SAME_TIME_H) if isinstance(at_h, float) else 0
            if record.spot in dated and not elapsed_h and spot not in reading.unreadable:
                reading.fault(spot, "is a date, but the periods have none; give the period")
            elif index == len(ends_h):
                message = f"is past the last period's end at {ends_h[-1]:g} h, so it is not used"
                reading.warn(spot, message)
                record.values["quantity"] = 0.0
            record.values["period"] = problem.periods[min(index, len(ends_h) - 1)].name
        add_row(reading, record, problem.receipts, "problem.receipts")
    number_blank_ids(problem.receipts, "receipt")


def _ends_by_dates_h(problem: PlanProblem) -> list[float]:
    """Each period takes what arrives until the next starts. Empty without sound dates."""
    if not (spans := read_spans(Findings(), problem.periods)):
        return []
    ends = [*(start for start, _ in spans[1:]), spans[-1][1]]
    return [hours_between(spans[0][0], end) for end in ends]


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
