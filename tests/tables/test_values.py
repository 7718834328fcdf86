from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from batchline.tables.cases import read_schedule_case
from batchline.tables.columns import Column, Holds
from batchline.tables.dates import Calendar, read_zone
from batchline.tables.grid import UnreadableError
from batchline.tables.names import escaped, read_name
from batchline.tables.values import CellReader
from tests.support.table_files import SMALL, faults_of, write_folder

seeded = settings(derandomize=True, deadline=None, max_examples=300)


def orders_case(folder, delimiter, cells, column="quantity", settings=""):
    rows = [("order", "material", column, "quantity")]
    rows += [(f"O{n}", "PA", f'"{cell}"', "1") for n, cell in enumerate(cells)]
    text = "\n".join(delimiter.join(row[: 3 if column == "quantity" else 4]) for row in rows)
    tasks = "task,unit,product,fixed_h\nA,U1,PA,1\n"
    tables = {"tasks": tasks, "orders": text, "settings": f"setting,value\n{settings}"}
    return write_folder(folder, tables)


@pytest.mark.parametrize(
    ("delimiter", "cells", "setting", "meant"),
    [
        (",", ["1.234"], "", 1.234),
        (",", ["1,234", "0.5"], "", 1234),
        (",", ["1,234", "0,5"], "", 1.234),
        (",", ["1,234.5"], "", 1234.5),
        (";", ["1,234"], "", 1.234),
        (";", ["1.234", "0.5"], "", 1.234),
        (";", ["1.234", "2.000,5"], "", 1234),
        (";", ["1 234,5"], "", 1234.5),
        (";", ["1.234"], "decimal_mark,comma", 1234),
        ("\t", ["1,234"], "decimal_mark,point", 1234),
        (",", ["1.5E+02"], "", 150),
        (",", ["5%"], "", 0.05),
        (";", ["12,50 €"], "", 12.5),
    ],
)
def test_numbers(tmp_path, delimiter, cells, setting, meant):
    case = read_schedule_case(orders_case(tmp_path, delimiter, cells, settings=setting))
    assert case.request.problem.orders[0].quantity == meant


@pytest.mark.parametrize(
    ("delimiter", "cells"),
    [(",", ["1,234"]), ("\t", ["1,234"]), (";", ["1.234"]), (";", ["1.234", "0,5"])],
)
def test_an_ambiguous_number_is_refused(tmp_path, delimiter, cells):
    (fault,) = faults_of(orders_case(tmp_path, delimiter, cells))
    assert fault.startswith(f"orders.csv, row 2, column quantity: '{cells[0]}' is ambiguous")


@pytest.mark.parametrize(
    "written",
    [
        "2035-01-31 14:30",
        "2035-01-31T14:30:00Z",
        "2035-01-31T16:30:00.000+02:00",
        "20350131T143000Z",
        "2035/1/31 14:30 UTC",
        "31.01.2035 14:30",
        "31/01/35 14:30",
        "1/31/2035 2:30 PM",
        "31-Jan-2035 14:30:00",
        "Wed, January 31, 2035 2:30pm",
    ],
)
def test_dates(written):
    assert Calendar().moment(written) == datetime(2035, 1, 31, 14, 30, tzinfo=UTC)


START = "start_time,2035-01-01 06:00\ntime_zone,Europe/Berlin\n"


@pytest.mark.parametrize(
    ("cells", "more", "meant"),
    [
        (["02/01/2035 06:00", "13/01/2035"], "", "2035-01-02T05:00:00Z"),
        (["02/01/2035 06:00", "01/13/2035"], "", "2035-02-01T05:00:00Z"),
        (["02/01/2035 06:00"], "date_order,Day first", "2035-01-02T05:00:00Z"),
        (["2035-10-28 02:30+01:00"], "", "2035-10-28T01:30:00Z"),
        (["2035-07-01 12:00 am"], "", "2035-06-30T22:00:00Z"),
        (["48:30"], "", "2035-01-03T05:30:00Z"),
    ],
)
def test_moments(tmp_path, cells, more, meant):
    case = read_schedule_case(orders_case(tmp_path, ",", cells, "due_h", START + more))
    assert case.request.problem.orders[0].due_time.ToJsonString() == meant


@pytest.mark.parametrize(
    ("cell", "start", "said"),
    [
        ("02/01/2035", START, "2035-01-02 or 2035-02-01"),
        ("2035-03-25 02:30", START, "the clocks skip it"),
        ("2035-10-28 02:30", START, "comes twice"),
        ("2035-02-30", START, "is not a date"),
        ("08:00", START, "may be a time of day"),
        ("49312.5", START, "2035-01-03 12:00"),
        ("2035-01-02", "", "set start_time"),
    ],
)
def test_a_doubtful_moment_is_refused(tmp_path, cell, start, said):
    (fault,) = faults_of(orders_case(tmp_path, ",", [cell], "due_h", start))
    assert fault.startswith("orders.csv, row 2, column due_h")
    assert said in fault


def test_a_bad_start_time_is_not_blamed_on_every_date(tmp_path):
    tables = SMALL | {
        "settings": "setting,value\nstart_time,soon\n",
        "orders": "order,material,quantity,due_h\nO1,PA,1,2035-01-02\n",
    }
    (fault,) = faults_of(write_folder(tmp_path, tables))
    assert fault.startswith("settings.csv, row 2")


def test_time_zones():
    assert str(read_zone("america/new york")) == "America/New_York"
    assert str(read_zone("UTC+5:30")) == "UTC+05:30"
    with pytest.raises(UnreadableError, match="did you mean 'Europe/Athens'"):
        read_zone("Athens")


@seeded
@given(st.text("'=+-@1a ", min_size=1))
def test_an_escaped_name_reads_back(name):
    assert read_name(escaped(name)) == name


@seeded
@given(st.sampled_from(Holds), st.text("0123456789.,:/-+ eET%()hjanpmz²٣", min_size=1, max_size=22))
def test_any_text_is_a_value_or_a_clean_refusal(holds, text):
    reader = CellReader(start=datetime(2035, 1, 1, tzinfo=UTC))
    try:
        value = reader.read(Column("column", holds, "", ""), text)
    except UnreadableError as error:
        assert ";" in str(error)
    else:
        assert value is None or isinstance(value, str | float | datetime)
