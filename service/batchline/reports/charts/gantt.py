"""A schedule as a Gantt chart by unit."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from math import ceil, inf
from statistics import median

from batchline.reports.charts.drawing import (
    ACCENT,
    ALARM,
    FONT_SIZE,
    GRID,
    INK,
    MUTED,
    PAPER,
    RUNNING_GREEN,
    STRIPE,
    Area,
    Drawing,
    Scale,
    shortened,
    text_width,
)
from batchline.reports.charts.frame import Frame, units_of
from batchline.reports.charts.labels import brief_names
from batchline.reports.charts.legend import (
    CHANGEOVER_FILL,
    CLEAN_FILL,
    CLOSED_FILL,
    MAINTENANCE_FILL,
    Key,
    draw_legend,
    is_ambiguous,
)
from batchline.reports.charts.time_axis import AXIS_HEIGHT, draw_time_axis
from batchline.reports.charts.vessels import (
    DRAINING,
    FILLING,
    WAITING,
    WASHING,
    draw_phase,
    phases_of,
)
from batchline.reports.schedule import (
    CHANGEOVER,
    CLEAN,
    FINISHED,
    MAINTENANCE,
    PINNED,
    RUN,
    RUNNING,
    runs_of,
    state_of,
    work_name,
)
from batchline.reports.wording import amount, listed, measured
from batchline.v1.schedule_pb2 import Activity, Schedule
from batchline.wire.dispatch import orders_by_run
from batchline.wire.standing import lines_stopped

_LOWEST_BAR = 44.0
_HIGHEST_BAR = 96.0
_CAPTION_HEIGHT = 15.0
_PADDING = 5.0
_MARKS_HEIGHT = 14.0
_SLIVER = FONT_SIZE - 1
_READABLE_BAR = 18.0
_MOST_STRIPS = 12
_MOST_ROWS = 72
_MOST_ORDERS = 4

_STOPS = {
    CHANGEOVER: Key("Changeover", CHANGEOVER_FILL),
    CLEAN: Key("Clean", CLEAN_FILL),
    MAINTENANCE: Key("Maintenance", MAINTENANCE_FILL),
}
_STATES = {
    FINISHED: Key("Finished (faded)", STRIPE, GRID),
    RUNNING: Key("Running", PAPER, RUNNING_GREEN),
    PINNED: Key("Pinned", PAPER, INK),
}
_OUTLINES = {RUNNING: (RUNNING_GREEN, 3.0), PINNED: (INK, 1.5)}


def gantt_chart(
    schedule: Schedule, frame: Frame, *, wrap: bool = True, now_h: float | None = None
) -> Drawing:
    """A crowded chart wraps into strips, like lines of text, until its runs can be read."""
    drawing = Drawing("Gantt chart by unit")
    units = units_of(schedule)
    count = _strip_count(schedule, frame, len(units)) if wrap else 1
    for time in (frame.time.part(number, count) for number in range(count)):
        strip = _Strip(drawing, schedule, frame, time, units, drawing.height + _MARKS_HEIGHT)
        strip.draw(now_h)
    draw_legend(drawing, _keys(schedule, frame), frame.time.start)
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
    phases = {phase.key for run in runs_of(schedule) for phase in phases_of(run, frame.calendar)}
    keys += [key for key in (FILLING, WAITING, DRAINING, WASHING) if key in phases]
    if schedule.closed_hours:
        keys.append(Key("Closed", CLOSED_FILL))
    states = set(map(state_of, schedule.activities))
    keys += [key for state, key in _STATES.items() if state in states]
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
        self._brief = {
            (unit, task): brief
            for unit in self.units
            for task, brief in brief_names({run.task for run in runs if run.unit == unit}).items()
        }
        self._orders = orders_by_run(self.schedule)
        self._line_of = {work.unit: work.line for work in self.schedule.activities}
        has_families = any(run.family != run.task for run in runs)
        self._caption_height = _CAPTION_HEIGHT if has_families else _PADDING
        self._rows: dict[str, Area] = {}
        self._bottom = self.top
        for unit in self.units:
            # A name that stands upright in a narrow bar needs the height.
            names = (self._upright_height(run) for run in runs if run.unit == unit)
            height = min(max([_LOWEST_BAR, *names]), _HIGHEST_BAR) + self._caption_height + _PADDING
            self._rows[unit] = Area(0, self._bottom, self.time.end, height)
            self._bottom += height

    def _upright_height(self, run: Activity) -> float:
        hours, whole = self.frame.calendar.hours, self.frame.time
        share = (whole.end - whole.start) / (whole(self.time.high) - whole(self.time.low))
        width = (whole(hours(run.end_time)) - whole(hours(run.start_time))) * share
        length = text_width(self._brief_name(run))
        return 0.0 if self._legend_names(run) or length <= width - 3 else length

    def _band(self, unit: str, left: float, right: float) -> Area:
        """The part of a row that its bars take."""
        row = self._rows[unit]
        height = row.height - self._caption_height - _PADDING
        return Area(left, row.y + self._caption_height, right - left, height)

    def _brief_name(self, run: Activity) -> str:
        return self._brief.get((run.unit, run.task)) or run.task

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
        self._draw_closed_hours()
        draw_time_axis(self.drawing, time, self.frame.calendar, self.top, self._bottom)
        self._draw_vessels()
        for work in sorted(visible, key=lambda w: (state_of(w) in _OUTLINES, w.kind == RUN)):
            for area in self._areas(work):
                self._draw_bar(work, area)
        self._draw_family_captions([work for work in visible if work.kind == RUN])
        self._name_slivers(visible)
        self._draw_missed_due_times()
        if now_h is not None:
            self._draw_now(now_h)
        self.drawing.height = self._bottom + AXIS_HEIGHT + 4

    def _draw_now(self, now_h: float) -> None:
        """Outside the chart's span, the line stands at its edge and gives the date."""
        time, whole, date = self.time, self.frame.time, self.frame.calendar.label_at(now_h)
        shown_h = min(max(now_h, whole.low), whole.high)
        if time.low - 1e-6 <= shown_h <= time.high + 1e-6:
            text, anchor = "now", "middle"
            if now_h != shown_h:
                is_later = now_h > shown_h
                text, anchor = (
                    (f"now: {date} →", "end") if is_later else (f"← now: {date}", "start")
                )
            line = Area(time(shown_h) - 1, self.top, 2, self._bottom - self.top)
            self.drawing.box(line, ACCENT, f"Now · {date}")
            self.drawing.label(time(shown_h), self.top - 7, text, anchor, fill=ACCENT)

    def _draw_rows(self) -> None:
        brief = brief_names(self.units)
        for number, (unit, row) in enumerate(self._rows.items()):
            self.drawing.box(row, PAPER if number % 2 else STRIPE, unit)
            _, middle = self._band(unit, 0, 0).centre
            self.drawing.row_name(self.time.start, middle, unit, brief.get(unit, ""))

    def _draw_closed_hours(self) -> None:
        calendar, time = self.frame.calendar, self.time
        for closed in self.schedule.closed_hours:
            rows = [row for unit, row in self._rows.items() if unit in closed.units]
            for span in closed.spans:
                left, right = (
                    time(calendar.hours(span.start_time)),
                    time(calendar.hours(span.end_time)),
                )
                tip = (
                    f"Closed · {calendar.label(span.start_time)} to {calendar.label(span.end_time)}"
                )
                for row in rows if left < right else ():
                    self.drawing.box(replace(row, x=left, width=right - left), CLOSED_FILL, tip)
        for from_h, to_h in time.narrowed:
            if time.low <= (middle_h := (from_h + to_h) / 2) <= time.high:
                self.drawing.label(
                    time(middle_h), self.top - 7, f"{to_h - from_h:.0f} h", "middle", fill=MUTED
                )

    def _draw_vessels(self) -> None:
        calendar = self.frame.calendar
        for run in runs_of(self.schedule):
            for key, from_h, to_h in phases_of(run, calendar):
                if (left := self.time(from_h)) < (right := self.time(to_h)):
                    until = f"to {calendar.label_at(to_h)}" if to_h < inf else "on"
                    tip = f"{key.name}: {run.task} · from {calendar.label_at(from_h)} {until}"
                    area = self._band(run.unit, left, right)
                    draw_phase(self.drawing, key, area, self.frame.fills[run.family], tip)

    def _stops(self, work: Activity, unit: str) -> bool:
        """Whether work with no unit of its own takes up this one."""
        return bool(lines_stopped(self.schedule, work, [self._line_of.get(unit, unit)]))

    def _areas(self, work: Activity) -> list[Area]:
        """Work with no unit covers the rows that it stops."""
        if work.unit:
            return [self._area(work, work.unit)]
        stretches = groupby(self.units, key=lambda unit: self._stops(work, unit))
        rows = [list(units) for is_stopped, units in stretches if is_stopped]
        return [
            replace(
                self._area(work, own[0]),
                y=self._rows[own[0]].y,
                height=sum(self._rows[unit].height for unit in own),
            )
            for own in rows
        ]

    def _area(self, work: Activity, unit: str = "") -> Area:
        hours = self.frame.calendar.hours
        left, right = self.time(hours(work.start_time)), self.time(hours(work.end_time))
        area = self._band(unit or work.unit, left, max(right, left + 1.0))
        if work.kind == CHANGEOVER:
            return replace(area, y=area.y + area.height / 3, height=area.height / 3)
        return area

    def _draw_bar(self, work: Activity, area: Area) -> None:
        fill = self.frame.fills[work.family] if work.kind == RUN else _STOPS[work.kind].fill
        outline = _OUTLINES.get(state_of(work), (PAPER, 0.6 if area.width > 3 else 0))
        self.drawing.box(area, fill, self._tip(work), *outline)
        if state_of(work) == FINISHED:
            veil = area.outline("whole")
            self.drawing.add("path", d=veil, fill=PAPER, fill_opacity=0.6, pointer_events="none")
        if work.HasField("paused"):
            self._veil_pauses(work, area)
        if work.kind == RUN:
            name = work.task if text_width(work.task) <= area.width - 3 else self._brief_name(work)
            if text_width(name) <= max(area.width - 3, area.height) or not self._legend_names(work):
                self._draw_name(area, name, amount(work.quantity))
            else:
                self._draw_name(area, amount(work.quantity))
        elif work.kind != CHANGEOVER:
            self._draw_name(area, "Clean" if work.kind == CLEAN else work.task)

    def _veil_pauses(self, work: Activity, area: Area) -> None:
        hours = self.frame.calendar.hours
        unit = work.unit or next((each for each in self.units if self._stops(work, each)), "")
        for span in (s for c in self.schedule.closed_hours if unit in c.units for s in c.spans):
            left = max(area.x, self.time(hours(span.start_time)))
            right = min(area.right, self.time(hours(span.end_time)))
            if left < right:
                outline = f"M{left:.1f} {area.y:.1f}H{right:.1f}v{area.height:.1f}H{left:.1f}z"
                tip = f"Paused: {self._tip(work)}"
                self.drawing.add("path", "", tip, d=outline, fill=CLOSED_FILL, fill_opacity=0.75)

    def _tip(self, work: Activity) -> str:
        label = self.frame.calendar.label
        parts = [work_name(work), f"{label(work.start_time)} to {label(work.end_time)}"]
        if work.kind == RUN:
            size = measured(amount(work.quantity), self.schedule.task_measures.get(work.task, ""))
            parts += [f"quantity {size}", f"family {work.family}"]
            if orders := self._orders.get(work.id):
                parts.append(f"for {listed(orders, _MOST_ORDERS)}")
        if work.HasField("good_quantity"):
            parts.append(f"{amount(work.good_quantity)} good")
        return " · ".join(filter(None, [*parts, state_of(work)]))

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
            own = (w for w in visible if w.unit == unit or (not w.unit and self._stops(w, unit)))
            row = [(work, self._area(work, unit)) for work in own]
            edges = sorted([self.drawing.width, *(area.x for _, area in row)])
            for work, area in row:
                if work.kind == RUN and area.width < _SLIVER:
                    room = edges[bisect_left(edges, area.x + 0.01)] - area.right - 2
                    names = (
                        n for n in (work.task, self._brief_name(work)) if text_width(n) <= room
                    )
                    if name := next(names, ""):
                        self.drawing.label(area.right + 2, area.centre[1], name)

    def _draw_family_captions(self, runs: Sequence[Activity]) -> None:
        by_unit = sorted(runs, key=lambda run: run.unit)
        for (unit, family), group in groupby(by_unit, key=lambda run: (run.unit, run.family)):
            campaign = list(group)
            left, right = self._area(campaign[0]).x, self._area(campaign[-1]).right
            if family != campaign[0].task and (name := shortened(family, right - left + 4)):
                middle = self._rows[unit].y + _CAPTION_HEIGHT / 2 + 1
                self.drawing.label(left + 1, middle, name, fill=MUTED, font_size=FONT_SIZE - 1)

    def _draw_missed_due_times(self) -> None:
        calendar = self.frame.calendar
        for order in (unmet.order for unmet in self.schedule.unmet_orders):
            due_h = calendar.hours(order.due_time)
            if order.HasField("due_time") and self.time.low <= due_h <= self.time.high:
                outline = f"M{self.time(due_h):.1f} {self.top:.1f}l-5 -9h10z"
                tip = f"Order {order.id} misses its due time, {calendar.label(order.due_time)}"
                self.drawing.add("path", "", tip, d=outline, fill=ALARM)
