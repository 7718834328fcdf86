"""How a plan fills its periods."""

from math import ceil

from batchline.reports.charts.drawing import (
    INK,
    MUTED,
    WIDTH,
    Area,
    Drawing,
    Scale,
    shortened,
    text_width,
)
from batchline.reports.charts.legend import CHANGEOVER_FILL, CLEAN_FILL, Key, draw_legend
from batchline.reports.schedule import changeover_hours
from batchline.reports.wording import amount, counted, fixed, length
from batchline.v1.plan_pb2 import PeriodPlan, Plan
from batchline.wire.times import hours

_AREA = Area(64, 20, WIDTH - 84, 170)
_WIDEST_BAR = 64.0
_PARTS = (
    Key("Runs", "#8fbce6"),
    Key("Changeovers", CHANGEOVER_FILL),
    Key("Cleans", CLEAN_FILL),
    Key("Waiting for other lines", "#e2e6eb"),
)
_AVAILABLE = Key("Available", "none", MUTED)
_OVERTIME = Key("Available with overtime", "none", "#d9730d")


def most_hours(plan: Plan) -> float:
    return max((hours(period.available_time) for period in plan.periods), default=0.0)


def load_chart(plan: Plan, top_h: float) -> Drawing:
    """The hours of each period as the average line spends them."""
    drawing = Drawing("Load per period", height=_AREA.bottom + 26)
    level = Scale(0, top_h, _AREA.bottom, _AREA.y)
    for tick in level.ticks(5):
        drawing.rule(_AREA.x, level(tick), _AREA.right, level(tick))
        drawing.label(_AREA.x - 6, level(tick), f"{amount(tick)} h", "end", fill=MUTED)
    runs = (run for period in plan.periods for block in period.blocks for run in block.runs)
    lines = len({run.line for run in runs}) or 1
    slot = _AREA.width / max(len(plan.periods), 1)
    names = [shortened(period.name, max(slot - 6, 90)) for period in plan.periods]
    named_every = ceil((max(map(text_width, names), default=0) + 6) / slot)
    for number, period in enumerate(plan.periods):
        middle, width = _AREA.x + (number + 0.5) * slot, min(slot * 0.72, _WIDEST_BAR)
        _draw_period(drawing, period, lines, level, middle - width / 2, width)
        if number % named_every == 0:
            drawing.label(middle, _AREA.bottom + 12, names[number], "middle")
    keys = [*(_PARTS if lines > 1 else _PARTS[:-1]), _AVAILABLE]
    overtime = any(period.overtime_shifts for period in plan.periods)
    draw_legend(drawing, keys + [_OVERTIME] * overtime, _AREA.x)
    return drawing


def _draw_period(
    drawing: Drawing, period: PeriodPlan, lines: int, level: Scale, left: float, width: float
) -> None:
    def band(low_h: float, high_h: float) -> Area:
        return Area(left, level(high_h), width, level(low_h) - level(high_h))

    used_h, available_h = hours(period.used_time), hours(period.available_time)
    lost = period.changeover_time
    parts = [hours(period.run_time) / lines, changeover_hours(lost) / lines, hours(lost.cleans)]
    below_h = 0.0
    for key, part_h in zip(_PARTS, [*parts, used_h - sum(parts)], strict=True):
        if part_h > 0.005:
            tip = f"{period.name} · {key.name} · {fixed(part_h)} h"
            drawing.box(band(below_h, below_h + part_h), key.fill, tip)
            below_h += part_h
    key = _OVERTIME if period.overtime_shifts else _AVAILABLE
    shifts = counted(period.overtime_shifts, "overtime shift")
    tip = f"{period.name} · {length(period.available_time)} available · {shifts}"
    drawing.box(band(0, available_h), key.fill, tip, key.stroke, 2 if period.overtime_shifts else 1)
    if available_h and width >= text_width("100%"):
        share = f"{used_h / available_h:.0%}"
        drawing.label(left + width / 2, level(available_h) - 9, share, "middle", fill=INK)
