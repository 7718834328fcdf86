"""Workbooks as other programs write them.

The files in `saved/` are what LibreOffice made of `write_uncalculated(path, FORMULAS)`, once it had
recalculated; those named `error` have `=1/0` for the first quantity, and those named `stale`
were converted without recalculating.
"""

from pathlib import Path
from zipfile import ZipFile

import pytest

from batchline.tables.cases import read_schedule_case
from tests.support.table_files import faults_of, workbook_of, write_folder
from tests.support.workbooks import FORMULAS, TYPED, write_uncalculated

SAVED = Path(__file__).parent / "saved"


@pytest.mark.parametrize("suffix", ["xlsx", "ods", "xls"])
def test_a_calculated_workbook_means_the_same_as_its_tables(tmp_path, suffix):
    case = read_schedule_case(SAVED / f"calculated.{suffix}")

    assert case.request == read_schedule_case(write_folder(tmp_path, TYPED)).request
    assert case.warnings == ()


@pytest.mark.parametrize("suffix", ["ods", "xls"])
def test_an_error_in_a_cell_is_no_blank(suffix):
    (fault,) = faults_of(SAVED / f"error.{suffix}")

    assert "sheet orders, row 2, column quantity" in fault
    assert "#DIV/0!" in fault


@pytest.mark.parametrize("suffix", ["ods", "xls"])
def test_zeros_that_a_conversion_has_kept_get_a_warning(suffix):
    (warning,) = read_schedule_case(SAVED / f"stale.{suffix}").warnings

    assert "never have been calculated" in warning.message


def test_a_figure_merged_across_columns_gets_a_warning(tmp_path):
    book = workbook_of(TYPED)
    book["orders"].merge_cells("C3:D3")
    book.save(tmp_path / "case.xlsx")

    (warning,) = read_schedule_case(tmp_path / "case.xlsx").warnings

    assert "C3:D3 of sheet orders" in warning.message


@pytest.mark.parametrize("mode", ["auto", "manual"])
def test_formulas_that_were_never_calculated_are_refused_at_their_cells(tmp_path, mode):
    faults = faults_of(write_uncalculated(tmp_path / "case.xlsx", FORMULAS, mode=mode))

    assert any("sheet orders, row 2, column quantity: the formula '=2*3'" in f for f in faults)
    assert all("recalculate it" in fault for fault in faults)


def test_a_zero_among_results_that_the_writer_gave_gets_a_warning(tmp_path):
    path = write_uncalculated(tmp_path / "case.xlsx", FORMULAS, results={"=2*3": 6})

    case = read_schedule_case(path)

    assert case.request.problem.orders[0].quantity == 6
    assert ["never have been calculated" in warning.message for warning in case.warnings] == [True]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("<table:table-row ", '<table:table-row table:number-rows-repeated="99999999" ', "limit"),
        (
            ' office:value-type="float" office:value="6" '
            'calcext:value-type="float"><text:p>6</text:p>',
            ">",
            "has no saved result",
        ),
    ],
)
def test_a_spoilt_ods_is_refused(tmp_path, old, new, said):
    with ZipFile(SAVED / "calculated.ods") as saved, ZipFile(tmp_path / "a.ods", "w") as spoilt:
        content = saved.read("content.xml").decode()
        spoilt.writestr("content.xml", content.replace(old, new, 1))

    assert said in " ".join(faults_of(tmp_path / "a.ods"))
