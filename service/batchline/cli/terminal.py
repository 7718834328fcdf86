"""Text on the terminal. All of it passes through `printable`, since names come from users."""

import sys
from collections.abc import Iterable, Sequence

from batchline.reports.wording import Figure, Table, columns_of, printable

_INDENT = "  "


def say(*lines: str) -> None:
    for line in lines:
        print(printable(line).rstrip())


def complain(line: str) -> None:
    print(printable(line), file=sys.stderr)


def say_section(title: str, lines: Iterable[str]) -> None:
    """Says nothing if there are no lines."""
    if indented := [_INDENT + line for line in lines]:
        say("", title, *indented)


def figure_lines(figures: Sequence[Figure]) -> list[str]:
    return _aligned([(figure.label, figure.value, figure.remark) for figure in figures], "<><")


def table_lines(table: Table, most: int | None = None) -> list[str]:
    if not table.rows:
        return []
    table = table.without_blank_columns()
    rows = table.rows[:most]
    lines = _aligned([table.headers, *rows], table.alignment)
    if left_out := len(table.rows) - len(rows):
        lines.append(f"... and {left_out:,} more; --out writes them all")
    return lines


def _aligned(rows: Sequence[Sequence[str]], alignment: str) -> list[str]:
    widths = [max(map(columns_of, column)) for column in zip(*rows, strict=True)]

    def padded(cell: str, width: int, side: str) -> str:
        padding = " " * (width - columns_of(cell))
        return cell + padding if side == "<" else padding + cell

    return ["  ".join(map(padded, row, widths, alignment)) for row in rows]
