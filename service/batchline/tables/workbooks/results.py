"""Tells whether the results that a workbook has saved for its formulas can be trusted.

A program that cannot calculate saves 0 for each. LibreOffice may keep those when it converts.
"""

from dataclasses import dataclass

from batchline.tables.grid import RECALCULATE


@dataclass
class Results:
    are_marked_stale: bool = False
    """The workbook asks to be calculated when it is opened, or says that it was not."""
    first_zero: str = ""
    """A cell, such as C2."""
    has_others: bool = False

    def note(self, cell: str, is_zero: bool) -> None:
        self.has_others |= not is_zero
        if is_zero and not self.first_zero:
            self.first_zero = cell or "a cell"

    @property
    def are_placeholders(self) -> bool:
        return bool(self.first_zero) and self.are_marked_stale and not self.has_others

    @property
    def doubts(self) -> list[str]:
        if not self.first_zero or self.are_marked_stale != self.has_others:
            return []
        return [
            f"has formulas whose saved result is 0, first in {self.first_zero}, which may never "
            f"have been calculated; if so, {RECALCULATE}"
        ]


def reads_as_zero(result: str) -> bool:
    return bool(result) and not result.strip("0.")
