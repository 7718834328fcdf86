"""docs/modelling.md says what the code reads and writes."""

import re
from pathlib import Path

import pytest

from batchline.tables.layouts import LAYOUTS
from batchline.tables.results import RESULT_TABLES
from batchline.tables.settings import SETTINGS
from batchline.tables.template import meaning

PAGE = (Path(__file__).parents[2] / "docs" / "modelling.md").read_text(encoding="utf-8")


def section(heading):
    return re.split(r"\n#+ ", PAGE.split(f"# {heading}\n")[1])[0]


def entries(text):
    return dict(re.findall(r"^\| `(\w+)` \| (.*) \|$", text, re.MULTILINE))


def test_the_page_has_every_table_and_no_other():
    assert set(re.findall(r"^### (\w+)$", PAGE, re.MULTILINE)) == set(LAYOUTS)


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_table_has_its_columns(name):
    text, layout = section(name), LAYOUTS[name]
    assert layout.help in text
    if borrowed := re.search(r"The columns are those of `(\w+)`", text):
        text = section(borrowed[1])
    columns = [*layout.columns, *(SETTINGS.values() if name == "settings" else ())]
    assert entries(text) == {column.name: meaning(column) for column in columns}


def test_the_page_has_every_result_table():
    assert tuple(entries(section("Results"))) == RESULT_TABLES
