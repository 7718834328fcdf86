"""The colours of the charts, and their key."""

from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import NamedTuple

from batchline.reports.charts.drawing import MUTED, Area, Drawing, shortened, text_width
from batchline.reports.wording import natural_order

CHANGEOVER_FILL = "#3d4856"
CLEAN_FILL = "url(#clean)"
CLOSED_FILL = "#e3e6ea"
MAINTENANCE_FILL = "url(#maintenance)"

# Light enough for dark text, and ordered so that neighbours differ in hue and lightness.
_FAMILY_FILLS = (
    "#8fbce6", "#f7b267", "#93d19a", "#f29ca3", "#bfa8e0", "#f2dd72", "#7fd1c7", "#d9a98c",
    "#f5bde0", "#b9c96b", "#9aa5f0", "#ff9d76", "#c7e9c0", "#d98fc0", "#cfe2f5", "#d4b454",
    "#69b8a0", "#fbd9c0", "#a6b8c7", "#e0d4f5",
)  # fmt: skip
_ROW_HEIGHT = 20.0
_SWATCH = 12.0


class Key(NamedTuple):
    name: str
    fill: str
    stroke: str = "none"
    outline: str = ""


def family_fills(families: Iterable[str]) -> dict[str, str]:
    """By name, so that a family keeps its colour when the sequence changes."""
    return dict(zip(sorted(set(families), key=natural_order), cycle(_FAMILY_FILLS)))


def is_ambiguous(fills: dict[str, str]) -> bool:
    return len(fills) > len(_FAMILY_FILLS)


def draw_legend(drawing: Drawing, keys: Sequence[Key], left: float) -> None:
    x, y = left, drawing.height + _ROW_HEIGHT / 2
    for key in keys:
        name = shortened(key.name, 220)
        width = _SWATCH + 5 + text_width(name)
        if x + width > drawing.width:
            x, y = left, y + _ROW_HEIGHT
        swatch = Area(x, y - _SWATCH / 2, _SWATCH, _SWATCH)
        if key.outline:
            drawing.add("path", "", key.name, d=swatch.outline(key.outline), fill=key.fill)
        else:
            drawing.box(swatch, key.fill, key.name, key.stroke, 1.5)
        drawing.label(x + _SWATCH + 5, y, name, fill=MUTED)
        x += width + 14
    drawing.height = y + _ROW_HEIGHT / 2 + 4
