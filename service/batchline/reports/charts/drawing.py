"""A list of SVG shapes. They carry no CSS, so that they look the same on a page and alone."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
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
RUNNING_GREEN = "#11803c"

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

    def row_name(self, margin: float, y: float, name: str, brief: str = "") -> None:
        name = shortened(name, (margin - _GUTTER) / _BOLD_WIDENING, brief)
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

    def outline(self, shape: str) -> str:
        """A path that is `rising`, `falling`, `low`, or else the whole area."""
        left, right = {"rising": (0, 1), "falling": (1, 0), "low": (0.35, 0.35)}.get(shape, (1, 1))
        tops = self.bottom - left * self.height, self.bottom - right * self.height
        rim = f"V{tops[0]:.1f}L{self.right:.1f} {tops[1]:.1f}"
        return f"M{self.x:.1f} {self.bottom:.1f}{rim}V{self.bottom:.1f}z"


@dataclass(frozen=True)
class Scale:
    """Maps the values from `low` to `high` onto the positions from `start` to `end`."""

    low: float
    high: float
    start: float
    end: float
    narrowed: tuple[tuple[float, float], ...] = ()
    """Stretches of values that take up little room, in order."""
    narrowed_to: float = 0.0

    def folded(self, value: float) -> float:
        """A measure along which the positions are even."""
        passed = (
            (min(value, to) - start, to - start) for start, to in self.narrowed if start < value
        )
        return value - sum(part * (1 - self.narrowed_to / whole) for part, whole in passed)

    def part(self, number: int, count: int) -> "Scale":
        """One of so many parts that take equal room, widened to the room of the whole."""
        low, high = self.folded(self.low), self.folded(self.high)
        edges = (self._unfolded(low + (high - low) * n / count) for n in (number, number + 1))
        return replace(self, low=next(edges), high=next(edges))

    def _unfolded(self, folded: float) -> float:
        for start, to in self.narrowed:
            if folded > start:
                folded += min(1.0, (folded - start) / self.narrowed_to) * (
                    to - start - self.narrowed_to
                )
        return folded

    @cached_property
    def length(self) -> float:
        return self.folded(self.high) - self._folded_low

    @cached_property
    def _folded_low(self) -> float:
        return self.folded(self.low)

    def __call__(self, value: float) -> float:
        share = (self.folded(value) - self._folded_low) / self.length if self.length > 0 else 0.0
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


def shortened(text: str, width: float, brief: str = "") -> str:
    """Falls back on its brief form, then clips its long words, and then cuts from the middle."""
    if text_width(text) <= width:
        return text
    if brief:
        return shortened(brief, width)
    for letters in range(8, 2, -1) if " " in text else ():
        cut = re.sub(rf"\b([^\W\d_]{{{letters}}})[^\W\d_]{{2,}}\b", r"\1.", text)
        if text_width(cut) <= width:
            return cut
    for keep in range(min(len(text), int(width / text_width("x"))), 2, -1):
        cut = f"{text[: keep - keep // 2]}…{text[-(keep // 2) :]}"
        if text_width(cut) <= width:
            return cut
    return ""
