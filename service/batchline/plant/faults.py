"""How bad input is reported."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from difflib import get_close_matches

_MOST_NAMES_COMPARED = 2000


@dataclass(frozen=True)
class Fault:
    place: str
    """A request's field path, such as `problem.orders[3].material`, or a place in a file."""
    message: str

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class InvalidInputError(Exception):
    """Everything that is wrong with an input, at once."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


def suggestion(name: str, known: Collection[str]) -> str:
    """A sentence ending that offers the likeliest of the known names, or lists a few."""
    by_folded = {candidate.casefold(): candidate for candidate in sorted(known)}
    compared = list(by_folded)[:_MOST_NAMES_COMPARED]
    if close := get_close_matches(name.strip().casefold(), compared, n=1):
        return f"did you mean {by_folded[close[0]]!r}?"
    if not known:
        return "none is defined"
    listed = ", ".join(list(by_folded.values())[:8])
    return f"use one of {listed}{', ...' if len(known) > 8 else ''}"
