"""Each policy's result, and how much better its bound says that it could still get."""

from collections.abc import Sequence

from batchline.reports.charts.drawing import (
    ACCENT,
    MUTED,
    WIDTH,
    Area,
    Drawing,
    Scale,
    margin_for,
)
from batchline.reports.charts.legend import Key, draw_legend
from batchline.reports.evaluation import objective_of
from batchline.reports.summary import MAKESPAN, certainty, objective_value
from batchline.reports.wording import amount
from batchline.v1.policy_pb2 import PolicyResult

_ROW_HEIGHT = 38.0
_RESULT = Key("Result", ACCENT)
_ROOM = Key("Room left by the bound", "#bcd5ee")


def ranking_chart(ranked: Sequence[PolicyResult]) -> Drawing:
    objective = objective_of(ranked[0])
    bottom = len(ranked) * _ROW_HEIGHT + 4
    drawing = Drawing(f"{objective} by policy", height=bottom + 26)
    left = margin_for(result.name for result in ranked)
    scale = _scale(ranked, left)
    for tick in scale.ticks(8):
        drawing.rule(scale(tick), 0, scale(tick), bottom + 4)
        drawing.label(scale(tick), bottom + 13, amount(tick), "middle", fill=MUTED)
    for number, result in enumerate(ranked):
        y, summary = (number + 0.7) * _ROW_HEIGHT, result.summary
        x, tip = scale(summary.objective), certainty(objective, summary)
        drawing.rule(scale.start, y, scale.end, y)
        drawing.row_name(left, y, result.name)
        unbounded = scale.start if objective == MAKESPAN else scale.end
        reach = scale(summary.bound) if summary.HasField("bound") else unbounded
        drawing.box(Area(min(x, reach), y - 5, abs(reach - x), 10), _ROOM.fill, tip)
        drawing.add("circle", "", tip, cx=x, cy=y, r=6, fill=_RESULT.fill)
        drawing.label(x, y - 15, objective_value(objective, summary.objective), "middle")
    draw_legend(drawing, [_RESULT, _ROOM], left)
    return drawing


def _scale(ranked: Sequence[PolicyResult], left: float) -> Scale:
    values = [result.summary.objective for result in ranked]
    values += [result.summary.bound for result in ranked if result.summary.HasField("bound")]
    margin = max((max(values) - min(values)) / 10, abs(values[0]) / 1e4, 0.5)
    return Scale(min(values) - margin, max(values) + margin, left, WIDTH - 40)
