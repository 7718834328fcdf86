from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import pytest
from google.protobuf.timestamp_pb2 import Timestamp
from hypothesis import given, settings
from hypothesis import strategies as st

from batchline.reports.calendar import Calendar
from batchline.reports.charts.drawing import Drawing, Scale, shortened, text_width
from batchline.reports.charts.frame import Frame, units_of
from batchline.reports.charts.gantt import gantt_chart
from batchline.reports.charts.time_axis import draw_time_axis
from batchline.reports.pages import gantt_svg
from batchline.v1.schedule_pb2 import ACTIVITY_KIND_RUN, Schedule
from batchline.wire.times import Clock
from tests.support.responses import MONDAY_2035, line_schedule

SEEDED = settings(derandomize=True, deadline=None, max_examples=25)


def frame_of(schedule):
    return Frame.around([schedule], Calendar.starting(schedule.start_time))


@SEEDED
@given(runs=st.integers(1, 120), seed=st.integers(0, 99), start=st.sampled_from([0, MONDAY_2035]))
def test_each_run_is_drawn_to_scale_however_the_chart_wraps(runs, seed, start):
    schedule = line_schedule(runs, start, seed=seed).schedule
    frame = frame_of(schedule)
    shapes = gantt_chart(schedule, frame).shapes
    strips = sum(shape.tip == "U1" for shape in shapes)

    for run in (work for work in schedule.activities if work.kind == ACTIVITY_KIND_RUN):
        bars = [shape for shape in shapes if shape.tip.startswith(f"{run.task} ·")]
        start_x, end_x = (
            frame.time(frame.calendar.hours(t)) for t in (run.start_time, run.end_time)
        )
        drawn = sum(float(bar.attributes["width"]) for bar in bars)
        assert drawn == pytest.approx((end_x - start_x) * strips, abs=1.1)
        assert {bar.attributes["fill"] for bar in bars} == {frame.fills[run.family]}


@SEEDED
@given(prefix=st.text(st.characters(exclude_categories=["Cs"])))
def test_any_name_gives_well_formed_svg(prefix):
    svg = gantt_svg(line_schedule(4, prefix=prefix + "\0<&").schedule)

    assert ElementTree.fromstring(svg).tag == "{http://www.w3.org/2000/svg}svg"


@SEEDED
@given(text=st.text(max_size=60), width=st.floats(0, 300))
def test_a_shortened_name_fits(text, width):
    assert text_width(shortened(text, width)) <= width


def test_an_empty_schedule_still_draws():
    assert "Whole plant" in gantt_svg(Schedule())


def test_a_far_stop_does_not_squeeze_the_runs():
    schedule = line_schedule().schedule
    before = frame_of(schedule).time
    far = {"start_time": Clock().timestamp(5000), "end_time": Clock().timestamp(5002)}
    schedule.activities.add(kind="ACTIVITY_KIND_MAINTENANCE", task="Overhaul", **far)

    assert frame_of(schedule).time == before


def test_units_are_listed_by_line_in_natural_order():
    places = [("b", "U1"), ("a", "U10"), ("a", "U9")]
    schedule = Schedule(activities=[{"line": line, "unit": unit} for line, unit in places])

    assert units_of(schedule) == ["U9", "U10", "U1"]


def test_days_stay_on_midnight_across_a_clock_change():
    start = Timestamp()
    start.FromJsonString("2035-03-24T00:00:00+02:00")
    drawing = Drawing("axis")
    calendar = Calendar.starting(start, ZoneInfo("Europe/Athens"))

    draw_time_axis(drawing, Scale(0, 100, 0, 1000), calendar, 0, 10)

    at_h = {shape.text: float(shape.attributes.get("x", 0)) / 10 for shape in drawing.shapes}
    assert [at_h["Sun 25 Mar"], at_h["Mon 26 Mar"]] == [24, 47]
