"""Stock and utility levels against their limits."""

from collections.abc import Container, Sequence

from batchline.reports.charts.drawing import (
    ACCENT,
    ALARM,
    MUTED,
    PAPER,
    Area,
    Drawing,
    Scale,
    shortened,
)
from batchline.reports.charts.frame import Frame
from batchline.reports.charts.time_axis import AXIS_HEIGHT, draw_time_axis
from batchline.reports.wording import amount
from batchline.v1.plan_pb2 import MaterialPlan
from batchline.v1.schedule_pb2 import Profile

_LEVEL_FILL = "#dbe8f6"
_SAFETY = "#b7791f"
_FARTHEST_LIMIT = 8
_TITLE_HEIGHT = 22.0
_PROFILE_HEIGHT = 46.0
_STOCK_WIDTH = 280.0
_STOCK_AREA = Area(50, _TITLE_HEIGHT, 220, 70)


def profile_chart(profile: Profile, frame: Frame) -> Drawing:
    """A level over the time axis of the Gantt chart."""
    time = frame.time
    area = Area(time.start, _TITLE_HEIGHT, time.end - time.start, _PROFILE_HEIGHT)
    drawing = Drawing(profile.name, height=area.bottom + AXIS_HEIGHT + 10)
    maximum = profile.maximum if profile.HasField("maximum") else None
    levels = [point.level for point in profile.points]
    level = _level_scale(area, [*levels, profile.minimum], maximum)
    draw_time_axis(drawing, time, frame.calendar, area.y, area.bottom)
    steps = "".join(
        f"H{time(frame.calendar.hours(point.time)):.1f}V{level(point.level):.1f}"
        for point in profile.points
    )
    opening = level(next(iter(levels), 0))
    _draw_level(drawing, area, level, f"M{area.x:.1f} {opening:.1f}{steps}H{area.right:.1f}")
    _draw_limits(drawing, area, level, profile.minimum, maximum)
    drawing.label(area.x, 11, shortened(profile.name, 600), font_weight=600)
    drawing.label(area.right, 11, _range(levels, maximum), "end", fill=MUTED)
    return drawing


def stock_chart(flows: MaterialPlan, periods: Sequence[str], missed: Container[str]) -> Drawing:
    """A material's closing stock in each period, with a mark where it has a shortfall."""
    area = _STOCK_AREA
    drawing = Drawing(f"Stock of {flows.material}", _STOCK_WIDTH, area.bottom + AXIS_HEIGHT)
    maximum = flows.max_stock if flows.HasField("max_stock") else None
    safe = [flows.min_stock + extra for extra in flows.safety_stock]
    level = _level_scale(area, [*flows.stock, *safe, flows.min_stock], maximum)
    column = Scale(0, len(periods), area.x, area.right)

    def steps(levels: Sequence[float]) -> str:
        treads = (f"V{level(y):.1f}H{column(n + 1):.1f}" for n, y in enumerate(levels))
        return f"M{area.x:.1f} {level(levels[0]):.1f}{''.join(treads)}"

    drawing.box(area, PAPER, f"{flows.material}: {_range(flows.stock, maximum)}")
    _draw_level(drawing, area, level, steps(flows.stock))
    if safe:
        drawing.add("path", d=steps(safe), fill="none", stroke=_SAFETY, stroke_dasharray="2 2")
    _draw_limits(drawing, area, level, flows.min_stock, maximum)
    for number, period in enumerate(periods):
        if period in missed:
            tip, x = f"Shortfall in {period}", column(number + 0.5)
            drawing.add("circle", "", tip, cx=x, cy=area.bottom, r=3, fill=ALARM)
    drawing.label(area.x, 10, shortened(flows.material, area.width * 0.8), font_weight=600)
    for x, period, anchor in ((area.x, periods[0], "start"), (area.right, periods[-1], "end")):
        drawing.label(x, area.bottom + 11, shortened(period, area.width / 2), anchor, fill=MUTED)
    return drawing


def _level_scale(area: Area, levels: Sequence[float], maximum: float | None) -> Scale:
    """A limit that is far out of reach is left off, since it would flatten the plot."""
    top = max(0, *levels)
    if maximum is not None and (maximum <= _FARTHEST_LIMIT * top or not top):
        top = max(top, maximum)
    return Scale(min(0, *levels), top, area.bottom, area.y)


def _range(levels: Sequence[float], maximum: float | None) -> str:
    limit = "" if maximum is None else f", limit {amount(maximum)}"
    return f"{amount(min(levels, default=0))} to {amount(max(levels, default=0))}{limit}"


def _draw_level(drawing: Drawing, area: Area, level: Scale, outline: str) -> None:
    closed = f"{outline}V{level(0):.1f}H{area.x:.1f}z"
    drawing.add("path", d=closed, fill=_LEVEL_FILL, fill_opacity=0.8, pointer_events="none")
    drawing.add("path", d=outline, fill="none", stroke=ACCENT, stroke_width=1.5)


def _draw_limits(
    drawing: Drawing, area: Area, level: Scale, minimum: float, maximum: float | None
) -> None:
    drawing.rule(area.x, level(0), area.right, level(0), MUTED)
    if minimum:
        drawing.limit(area.x, area.right, level(minimum), f"minimum {amount(minimum)}")
    if maximum is not None and maximum <= level.high:
        drawing.limit(area.x, area.right, level(maximum), f"maximum {amount(maximum)}")
    for value in sorted({level.low, level.high}):
        drawing.label(area.x - 5, level(value), _brief(value), "end", fill=MUTED)


def _brief(value: float) -> str:
    """Short enough for a narrow margin."""
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:.3g}{suffix}"
    return f"{value:.3g}"
