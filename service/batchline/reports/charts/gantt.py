"""A schedule as a Gantt chart by unit."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from math import ceil
from statistics import median

from batchline.reports.charts.drawing import (
    ACCENT,
    ALARM,
    FONT_SIZE,
    INK,
    MUTED,
    PAPER,
    STRIPE,
    Area,
    Drawing,
    Scale,
    shortened,
    text_width,
)
from batchline.reports.charts.frame import Frame, units_of
from batchline.reports.charts.legend import (
    CHANGEOVER_FILL,
    CLEAN_FILL,
    MAINTENANCE_FILL,
    Key,
    draw_legend,
    is_ambiguous,
)
from batchline.reports.charts.time_axis import AXIS_HEIGHT, draw_time_axis
from batchline.reports.schedule import CHANGEOVER, CLEAN, MAINTENANCE, RUN, runs_of, work_name
from batchline.reports.wording import amount
from batchline.v1.schedule_pb2 import Activity, Schedule

_LOWEST_BAR = 44.0
_HIGHEST_BAR = 96.0
_CAPTION_HEIGHT = 15.0
_PADDING = 5.0
_MARKS_HEIGHT = 14.0
_SLIVER = FONT_SIZE - 1
_READABLE_BAR = 18.0
_MOST_STRIPS = 12
_MOST_ROWS = 72

_STOPS = {
    CHANGEOVER: Key("Changeover", CHANGEOVER_FILL),
    CLEAN: Key("Clean", CLEAN_FILL),
    MAINTENANCE: Key("Maintenance", MAINTENANCE_FILL),
}


def gantt_chart(
    schedule: Schedule, frame: Frame, *, wrap: bool = True, now_h: float | None = None
) -> Drawing:
    """A crowded chart wraps into strips, like lines of text, until its runs can be read."""
    drawing = Drawing("Gantt chart by unit")
    units = units_of(schedule)
    count = _strip_count(schedule, frame, len(units)) if wrap else 1
    whole = frame.time
    strip_h = (whole.high - whole.low) / count
    for low in (whole.low + number * strip_h for number in range(count)):
        time = replace(whole, low=low, high=low + strip_h)
        strip = _Strip(drawing, schedule, frame, time, units, drawing.height + _MARKS_HEIGHT)
        strip.draw(now_h)
    draw_legend(drawing, _keys(schedule, frame), whole.start)
    return drawing


def _strip_count(schedule: Schedule, frame: Frame, rows: int) -> int:
    time, hours = frame.time, frame.calendar.hours
    widths = [time(hours(r.end_time)) - time(hours(r.start_time)) for r in runs_of(schedule)]
    if len(widths) * _READABLE_BAR < (time.end - time.start) / 2:
        return 1
    wanted = ceil(_READABLE_BAR / max(median(widths), 0.01))
    return max(1, min(wanted, _MOST_STRIPS, _MOST_ROWS // rows))


def _keys(schedule: Schedule, frame: Frame) -> list[Key]:
    kinds = {work.kind for work in schedule.activities}
    keys = [key for kind, key in _STOPS.items() if kind in kinds]
    if any(work.pinned for work in schedule.activities):
        keys.append(Key("Pinned", PAPER, INK))
    if is_ambiguous(frame.fills):
        return keys
    families = {run.family for run in runs_of(schedule)}
    return [Key(name, fill) for name, fill in frame.fills.items() if name in families] + keys


@dataclass
class _Strip:
    """Every unit's row over one stretch of time."""

    drawing: Drawing
    schedule: Schedule
    frame: Frame
    time: Scale
    units: Sequence[str]
    top: float

    def __post_init__(self) -> None:
        runs = runs_of(self.schedule)
        # A name that stands upright in a narrow bar needs the height.
        names = [text_width(run.task) for run in runs if not self._legend_names(run)]
        self._bar_height = min(max([_LOWEST_BAR, *names]), _HIGHEST_BAR)
        has_families = any(run.family != run.task for run in runs)
        self._caption_height = _CAPTION_HEIGHT if has_families else _PADDING
        self._row_height = self._caption_height + self._bar_height + _PADDING
        self._row_tops = {u: self.top + n * self._row_height for n, u in enumerate(self.units)}
        self._bottom = self.top + len(self.units) * self._row_height

    def _legend_names(self, run: Activity) -> bool:
        return run.task == run.family and not is_ambiguous(self.frame.fills)

    def draw(self, now_h: float | None) -> None:
        hours, time = self.frame.calendar.hours, self.time
        visible = [
            work
            for work in self.schedule.activities
            if hours(work.end_time) >= time.low and hours(work.start_time) <= time.high
        ]
        self._draw_rows()
        draw_time_axis(self.drawing, time, self.frame.calendar, self.top, self._bottom)
        for work in sorted(visible, key=lambda work: (work.pinned, work.kind == RUN)):
            self._draw_bar(work)
        self._draw_family_captions([work for work in visible if work.kind == RUN])
        self._name_slivers(visible)
        self._draw_missed_due_times()
        if now_h is not None and time.low <= now_h <= time.high:
            self.drawing.box(Area(time(now_h) - 1, self.top, 2, self._bottom - self.top), ACCENT)
            self.drawing.label(time(now_h), self.top - 7, "now", "middle", fill=ACCENT)
        self.drawing.height = self._bottom + AXIS_HEIGHT + 4

    def _draw_rows(self) -> None:
        for number, (unit, top) in enumerate(self._row_tops.items()):
            row = Area(0, top, self.time.end, self._row_height)
            self.drawing.box(row, PAPER if number % 2 else STRIPE, unit)
            middle = top + self._caption_height + self._bar_height / 2
            self.drawing.row_name(self.time.start, middle, unit)

    def _area(self, work: Activity) -> Area:
        hours = self.frame.calendar.hours
        left, right = self.time(hours(work.start_time)), self.time(hours(work.end_time))
        width = max(right - left, 1.0)
        if not work.unit:
            return Area(left, self.top, width, self._bottom - self.top)
        top = self._row_tops[work.unit] + self._caption_height
        if work.kind == CHANGEOVER:
            return Area(left, top + self._bar_height / 3, width, self._bar_height / 3)
        return Area(left, top, width, self._bar_height)

    def _draw_bar(self, work: Activity) -> None:
        area = self._area(work)
        fill = self.frame.fills[work.family] if work.kind == RUN else _STOPS[work.kind].fill
        outline = (INK, 1.5) if work.pinned else (PAPER, 0.6 if area.width > 3 else 0)
        self.drawing.box(area, fill, self._tip(work), *outline)
        if work.kind == RUN:
            fits = text_width(work.task) <= max(area.width - 3, area.height)
            if fits or not self._legend_names(work):
                self._draw_name(area, work.task, amount(work.quantity))
            else:
                self._draw_name(area, amount(work.quantity))
        elif work.kind != CHANGEOVER:
            self._draw_name(area, "Clean" if work.kind == CLEAN else work.task)

    def _tip(self, work: Activity) -> str:
        label = self.frame.calendar.label
        parts = [work_name(work), f"{label(work.start_time)} to {label(work.end_time)}"]
        if work.kind == RUN:
            parts += [f"quantity {amount(work.quantity)}", f"family {work.family}"]
        return " · ".join(parts + ["pinned"] * work.pinned)

    def _draw_name(self, area: Area, name: str, detail: str = "") -> None:
        x, y = area.centre
        room = area.width - 3
        if text_width(name) <= room or area.width > area.height:
            has_detail = bool(detail) and text_width(detail) <= room
            self.drawing.label(x, y - 7 * has_detail, shortened(name, room), "middle")
            if has_detail:
                self.drawing.label(x, y + 7, detail, "middle", font_size=FONT_SIZE - 1.5)
        elif area.width >= _SLIVER:
            turn = f"rotate(-90 {x:.1f} {y:.1f})"
            self.drawing.label(x, y, shortened(name, area.height), "middle", transform=turn)

    def _name_slivers(self, visible: Sequence[Activity]) -> None:
        """A run too narrow to hold its name gets it alongside, if nothing else is there."""
        for unit in self.units:
            row = [(work, self._area(work)) for work in visible if work.unit in (unit, "")]
            edges = sorted([self.drawing.width, *(area.x for _, area in row)])
            for work, area in row:
                if work.kind == RUN and area.width < _SLIVER:
                    room = edges[bisect_left(edges, area.x + 0.01)] - area.right - 2
                    if text_width(work.task) <= room:
                        self.drawing.label(area.right + 2, area.centre[1], work.task)

    def _draw_family_captions(self, runs: Sequence[Activity]) -> None:
        by_unit = sorted(runs, key=lambda run: run.unit)
        for (unit, family), group in groupby(by_unit, key=lambda run: (run.unit, run.family)):
            campaign = list(group)
            left, right = self._area(campaign[0]).x, self._area(campaign[-1]).right
            if family != campaign[0].task and (name := shortened(family, right - left + 4)):
                middle = self._row_tops[unit] + _CAPTION_HEIGHT / 2 + 1
                self.drawing.label(left + 1, middle, name, fill=MUTED, font_size=FONT_SIZE - 1)

    def _draw_missed_due_times(self) -> None:
        calendar = self.frame.calendar
        for order in (unmet.order for unmet in self.schedule.unmet_orders):
            due_h = calendar.hours(order.due_time)
            if order.HasField("due_time") and self.time.low <= due_h <= self.time.high:
                outline = f"M{self.time(due_h):.1f} {self.top:.1f}l-5 -9h10z"
                tip = f"Order {order.id} misses its due time, {calendar.label(order.due_time)}"
                self.drawing.add("path", "", tip, d=outline, fill=ALARM)
