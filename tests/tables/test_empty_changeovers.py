"""A failed export must not drop a plant's changeovers unnoticed."""

import shutil

import pytest

from batchline.examples import example_path
from batchline.plant.faults import InvalidInputError
from batchline.tables.cases import read_schedule_case


def read_with_changeovers(tmp_path, text):
    case = shutil.copytree(example_path("food-small"), tmp_path / "case")
    (case / "changeovers.csv").write_text(text)
    return read_schedule_case(case)


def test_a_matrix_with_no_rows_is_refused(tmp_path):
    with pytest.raises(InvalidInputError, match="gives no hours"):
        read_with_changeovers(tmp_path, "from,F8,F9,F16,F23\n")


def test_an_empty_file_is_a_warning(tmp_path):
    (warning,) = read_with_changeovers(tmp_path, "").warnings
    assert "changeovers.csv" in warning.place
