"""Oversized, deeply nested and explosive files are refused, by the limit that they break."""

import pytest

from batchline.tables.reading import MOST_FAULTS
from batchline.tables.workbooks.archive import MOST_UNPACKED_BYTES
from batchline.wire.limits import MOST_REQUEST_BYTES
from tests.support.table_files import SMALL, edit_workbook, faults_of, write_folder, write_workbook

HEADER = "order,material,quantity\n"


def test_an_oversized_file(tmp_path):
    with (write_folder(tmp_path, SMALL) / "orders.csv").open("ab") as file:
        file.truncate(100 * MOST_REQUEST_BYTES)
    assert faults_of(tmp_path) == ["orders.csv: is over the limit of 32 MiB for a file"]


@pytest.mark.parametrize(
    ("orders", "said"),
    [
        (lambda: HEADER + "O,PA,1\n" * 60_000, "50,000 rows"),
        (lambda: HEADER + "\n" * 2_000_000, "lines"),
        (lambda: HEADER + "x," * 5_000, "2,000 columns"),
        (lambda: HEADER + "x" * 300_000, "characters"),
    ],
)
def test_an_oversized_table(tmp_path, orders, said):
    (fault,) = faults_of(write_folder(tmp_path, SMALL | {"orders": orders()}))
    assert said in fault


def test_a_flood_of_faults_is_cut_short(tmp_path):
    faults = faults_of(write_folder(tmp_path, SMALL | {"orders": HEADER + "O,PA,x\n" * 5_000}))
    assert len(faults) == MOST_FAULTS + 1


def in_sheet(extra):
    return lambda _, xml: xml.replace(b"</sheetData>", extra + b"</sheetData>")


def with_entities(_, xml):
    return xml.replace(b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "aaaa">]><worksheet', 1)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda: in_sheet(b" " * MOST_UNPACKED_BYTES), "unpacks to over"),
        (lambda: in_sheet(b"<a>" * 100 + b"</a>" * 100), "nested too deeply"),
        (lambda: in_sheet(b"<row>" + b"<c/>" * 50_000 + b"</row>"), "limit on cells"),
        (lambda: in_sheet(b'<row r="99999999999"/>'), "rows past"),
        (lambda: with_entities, "document type"),
    ],
)
def test_an_explosive_workbook(tmp_path, change, said):
    path = write_workbook(tmp_path / "case.xlsx", {"tasks": SMALL["tasks"]})
    (fault,) = faults_of(edit_workbook(path, change()))
    assert said in fault


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (lambda: '{"problem":' + "[" * 100_000 + "]" * 100_000 + "}", "nested too deeply"),
        (lambda: '{"problem":' * 500 + "1" + "}" * 500, "not a known field"),
        (lambda: "[" + "[]," * 1_000_000 + "[]]", "over the limit"),
    ],
)
def test_explosive_json(tmp_path, text, said):
    (tmp_path / "case.json").write_text(text())
    (fault,) = faults_of(tmp_path / "case.json")
    assert said in fault
