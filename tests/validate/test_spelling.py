"""A request keeps names that tables would refuse, with a warning."""

import json
import unicodedata

import pytest
from google.protobuf.json_format import ParseDict

from batchline.tables.cases import read_schedule_case
from batchline.v1.schedule_pb2 import ScheduleRequest
from batchline.wire.schedule_request import read_schedule_request
from tests.support.rehearsal import small_line


def with_units(*units):
    problem = small_line(receipts=[], plant={"materials": [{"name": "syrup", "initial": 3}]})
    for task, unit in zip(problem["plant"]["tasks"], units, strict=True):
        task["modes"][0]["unit"] = unit
    return ParseDict({"problem": problem}, ScheduleRequest())


@pytest.mark.parametrize(
    "other", ["FOURé", " Fouré ", unicodedata.normalize("NFD", "Fouré"), "Fouré\u200b"]
)
def test_a_unit_written_in_two_ways_is_two_units_and_a_warning(other):
    valid = read_schedule_request(with_units("Fouré", other, "Fouré"))

    (warning,) = (each for each in valid.warnings if "nearly" in each.message)
    first, second = warning.message.partition(";")[0].split(" is nearly ")
    assert warning.place == "problem.plant.tasks[1].modes[0].unit"
    assert unicodedata.normalize("NFC", first) != unicodedata.normalize("NFC", second)
    assert len(valid.problem.plant.lines) == 2


def test_a_product_written_in_two_ways_gets_a_warning():
    request = with_units("Oven", "Oven", "Oven")
    request.problem.plant.tasks[2].outputs.add(material="A ", fraction=1)

    assert any("'A ' is nearly 'a'" in w.message for w in read_schedule_request(request).warnings)


def test_units_that_differ_by_a_number_get_no_warning():
    warnings = read_schedule_request(with_units("Oven 1", "Oven 2", "Oven 3")).warnings

    assert not [each for each in warnings if "nearly" in each.message]


@pytest.mark.parametrize("written", ["2100-01-01 00:00:00Z", "2100-01-01t00:00:00z"])
def test_a_timestamp_may_have_a_space_or_lower_case(tmp_path, written):
    (file := tmp_path / "case.json").write_text(
        json.dumps({"problem": small_line(startTime=written)})
    )

    assert read_schedule_case(file).request.problem.start_time.seconds == 4_102_444_800
