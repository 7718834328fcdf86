"""A plan's costs, largest first."""

from batchline.reports.charts.drawing import ACCENT, MUTED, Area, Drawing, Scale
from batchline.reports.wording import amount
from batchline.v1.plan_pb2 import CostBreakdown

_WIDTH = 540.0
_LEFT = 90.0
_ROW_HEIGHT = 26.0


def cost_chart(breakdown: CostBreakdown) -> Drawing:
    costs = {field.name: cost for field, cost in breakdown.ListFields() if field.name != "revenue"}
    drawing = Drawing("Costs", _WIDTH, len(costs) * _ROW_HEIGHT)
    scale = Scale(0, max(costs.values(), default=0), _LEFT, _WIDTH - 90)
    for number, name in enumerate(sorted(costs, key=lambda name: -costs[name])):
        y, end = (number + 0.5) * _ROW_HEIGHT, max(scale(costs[name]), _LEFT + 1)
        drawing.label(_LEFT - 8, y, name.capitalize(), "end")
        drawing.box(Area(_LEFT, y - 8, end - _LEFT, 16), ACCENT)
        drawing.label(end + 6, y, amount(costs[name]), fill=MUTED)
    return drawing
