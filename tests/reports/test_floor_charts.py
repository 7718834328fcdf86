"""Closed hours, vessels and labels in the Gantt chart."""

import pytest

from batchline.jobs.schedule import run_schedule
from batchline.reports.calendar import Calendar
from batchline.reports.charts.drawing import shortened, text_width
from batchline.reports.charts.frame import Frame, units_of
from batchline.reports.charts.gantt import gantt_chart
from batchline.reports.charts.labels import brief_names
from tests.support.floor_cases import on_days, request_of, tank


def scheduled(tables):
    request = request_of(tables)
    request.options.work_limit = 0.5
    return run_schedule(request).schedule


def drawn(schedule):
    frame = Frame.around([schedule], Calendar.starting(schedule.start_time))
    return frame, gantt_chart(schedule, frame).shapes


def widths(shapes, opening):
    return [float(shape.attributes["width"]) for shape in shapes if shape.tip.startswith(opening)]


def test_closed_hours_are_background_and_a_weekend_is_no_wider_than_a_night():
    schedule = scheduled(on_days("pause", (40, 4)))
    _, shapes = drawn(schedule)
    *nights, weekend = widths(shapes, "Closed ·")
    assert len(nights) == 4
    assert weekend <= nights[0] + 0.2
    assert any(shape.tip.startswith("Paused: A") for shape in shapes)
    assert schedule.figures.utilisation == pytest.approx(1)


def test_a_run_that_goes_on_unattended_is_not_drawn_as_paused():
    _, shapes = drawn(scheduled(on_days("unattended", (9, 9))))
    assert widths(shapes, "Closed ·")
    assert not any(shape.tip.startswith("Paused") for shape in shapes)


def test_a_tank_drains_and_is_washed_above_its_filler():
    downtime = "name,unit,start_h,end_h; Repair,Filler,5,9"
    schedule = scheduled(tank("throughout", wash_h=1, downtime=downtime))
    phases = {shape.tip.partition(":")[0] for shape in drawn(schedule)[1]}
    assert {"Draining", "Wash"} <= phases
    assert units_of(schedule) == ["Tank", "Filler"]


def test_labels_keep_what_tells_names_apart():
    names = ["Fill Whole Peach 1kg", "Fill Greek Peach 1kg", "Fill Greek Strawberry 1kg"]
    assert list(brief_names(names).values()) == ["Whole Peach", "Greek Peach", "Greek Strawberry"]
    assert (
        shortened("Greek Strawberry 500g", text_width("Greek Straw. 500g")) == "Greek Straw. 500g"
    )
