"""A list of SVG shapes. They carry no CSS, so that they look the same on a page and alone."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from math import ceil, floor, log10

from batchline.reports.wording import columns_of

WIDTH = 1160.0
FONT_SIZE = 11.0
INK = "#1d2733"
MUTED = "#5b6776"
GRID = "#e2e6eb"
PAPER = "#ffffff"
STRIPE = "#f6f8fa"
ACCENT = "#2563a8"
ALARM = "#c4302b"

_LETTER_WIDTH = 0.6
_BOLD_WIDENING = 1.3
_MARGINS = (64.0, 220.0)
_GUTTER = 8.0


@dataclass(frozen=True)
class Shape:
    tag: str
    attributes: Mapping[str, str]
    text: str = ""
    tip: str = ""


@dataclass
class Drawing:
    title: str
    width: float = WIDTH
    height: float = 0.0
    shapes: list[Shape] = field(default_factory=list)

    def add(self, tag: str, text: str = "", tip: str = "", **attributes: float | str) -> None:
        written = {
            name.replace("_", "-"): value if isinstance(value, str) else f"{round(value, 2):g}"
            for name, value in attributes.items()
        }
        self.shapes.append(Shape(tag, written, text, tip))

    def box(
        self, area: "Area", fill: str, tip: str = "", stroke: str = "none", thickness: float = 1
    ) -> None:
        size = {"x": area.x, "y": area.y, "width": area.width, "height": area.height}
        self.add("rect", "", tip, fill=fill, stroke=stroke, stroke_width=thickness, **size)

    def rule(self, x: float, y: float, to_x: float, to_y: float, stroke: str = GRID) -> None:
        self.add("line", x1=x, y1=y, x2=to_x, y2=to_y, stroke=stroke)

    def limit(self, x: float, to_x: float, y: float, tip: str) -> None:
        self.add("line", "", tip, x1=x, y1=y, x2=to_x, y2=y, stroke=ALARM, stroke_dasharray="4 3")

    def label(
        self, x: float, y: float, text: str, anchor: str = "start", **style: float | str
    ) -> None:
        """Text centred on the height `y`. The pointer passes through it to the tip beneath."""
        style = {"fill": INK, "pointer_events": "none"} | style
        self.add("text", text, "", x=x, y=y, dy="0.35em", text_anchor=anchor, **style)

    def row_name(self, margin: float, y: float, name: str) -> None:
        name = shortened(name, (margin - _GUTTER) / _BOLD_WIDENING)
        self.label(margin - _GUTTER, y, name, "end", font_weight=600)


@dataclass(frozen=True)
class Area:
    x: float
    y: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.x + self.width

    @property
    def bottom(self) -> float:
        return self.y + self.height

    @property
    def centre(self) -> tuple[float, float]:
        return self.x + self.width / 2, self.y + self.height / 2


@dataclass(frozen=True)
class Scale:
    """Maps the values from `low` to `high` onto the positions from `start` to `end`."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low) if self.high > self.low else 0.0
        return self.start + min(max(share, 0.0), 1.0) * (self.end - self.start)

    def ticks(self, about: int) -> list[float]:
        return multiples(round_step((self.high - self.low) / about), self.low, self.high)


def round_step(least: float) -> float:
    """The smallest of 1, 2, 5, 10, 20 and so on that is at least `least`."""
    power = 10.0 ** floor(log10(max(least, 1e-9)))
    return next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power >= least)


def multiples(step: float, low: float, high: float) -> list[float]:
    return [n * step for n in range(ceil(low / step - 1e-9), floor(high / step + 1e-9) + 1)]


def text_width(text: str) -> float:
    """An estimate: the reader's font is not known."""
    return columns_of(text) * _LETTER_WIDTH * FONT_SIZE


def margin_for(row_names: Iterable[str]) -> float:
    narrowest, widest = _MARGINS
    needed = max(map(text_width, row_names), default=0) * _BOLD_WIDENING + 2 * _GUTTER
    return min(max(needed, narrowest), widest)


def shortened(text: str, width: float) -> str:
    """Cuts from the middle, since the names of one plant often differ only at their ends."""
    if text_width(text) <= width:
        return text
    for keep in range(min(len(text), int(width / text_width("x"))), 2, -1):
        cut = f"{text[: keep - keep // 2]}…{text[-(keep // 2) :]}"
        if text_width(cut) <= width:
            return cut
    return ""
