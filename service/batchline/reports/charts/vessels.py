"""The stretches around a run in which its unit fills, waits, drains and is washed."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from batchline.reports.calendar import Calendar
from batchline.reports.charts.drawing import INK, Area, Drawing
from batchline.reports.charts.legend import Key
from batchline.v1.schedule_pb2 import Activity

FILLING = Key("Filling", "#c9d1db", outline="rising")
WAITING = Key("Waiting", "#c9d1db")
DRAINING = Key("Draining", "#c9d1db", outline="falling")
WASHING = Key("Wash", "#7cc4e8", outline="low")


class Phase(NamedTuple):
    key: Key
    from_h: float
    to_h: float


def phases_of(run: Activity, calendar: Calendar) -> Iterator[Phase]:
    if not run.HasField("vessel"):
        return
    start_h, end_h = calendar.hours(run.start_time), calendar.hours(run.end_time)
    vessel, hours_or = run.vessel, calendar.clock.hours_or
    empty_h = hours_or(vessel, "empty_time", inf if vessel.is_left_full else end_h)
    drain_h = empty_h if vessel.is_left_full else max(end_h, hours_or(vessel, "drain_time", end_h))
    phases = (
        Phase(FILLING, hours_or(vessel, "fill_time", start_h), start_h),
        Phase(WAITING, end_h, drain_h),
        Phase(DRAINING, drain_h, empty_h),
        Phase(WASHING, empty_h, hours_or(vessel, "washed_time", empty_h)),
    )
    yield from (phase for phase in phases if phase.from_h < phase.to_h)


def draw_phase(drawing: Drawing, key: Key, area: Area, batch_fill: str, tip: str) -> None:
    fill, opacity = (key.fill, 1.0) if key is WASHING else (batch_fill, 0.55)
    style: dict[str, float | str] = {
        "fill": fill,
        "fill_opacity": opacity,
        "stroke": INK,
        "stroke_opacity": 0.25,
    }
    drawing.add("path", "", tip, d=area.outline(key.outline), stroke_width=0.6, **style)
