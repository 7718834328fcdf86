"""Collects faults and warnings, with the checks that every part of a problem needs."""

from collections.abc import Collection, Iterable
from math import inf

from batchline.plant.faults import Fault, InvalidInputError, suggestion

LARGEST_NUMBER = 1e12
LONGEST_HOURS = 1e6
LONGEST_NAME = 200
LARGEST_WEIGHT = 1e6
_MOST_SUGGESTIONS = 200


class Findings:
    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self.warnings: list[Fault] = []

    def fault(self, place: str, message: str) -> None:
        self.faults.append(Fault(place, message))

    def warn(self, place: str, message: str) -> None:
        self.warnings.append(Fault(place, message))

    def raise_faults(self) -> None:
        if self.faults:
            raise InvalidInputError(self.faults)

    def at_most(self, place: str, count: int, limit: int) -> None:
        if count > limit:
            self.fault(
                place, f"{count:,} entries are over the limit of {limit:,}; split the problem"
            )

    def number(
        self, place: str, value: float, *, positive: bool = False, or_unlimited: bool = False
    ) -> None:
        """A finite number that is not negative."""
        if value < 0 or (positive and value == 0):
            self.fault(place, f"is {value:g}; give {'more than 0' if positive else '0 or more'}")
        elif not (or_unlimited and value == inf):
            self.signed(place, value)

    def signed(self, place: str, value: float) -> None:
        if not abs(value) <= LARGEST_NUMBER:
            self.fault(place, f"is {value:g}; give a number up to {LARGEST_NUMBER:g} in size")

    def hours(self, place: str, value: float, *, positive: bool = False) -> None:
        """A length of time, which may be unlimited."""
        if LONGEST_HOURS < value < inf:
            self.fault(place, f"is {value:g} h; give {LONGEST_HOURS:g} h or less")
        else:
            self.number(place, value, positive=positive, or_unlimited=True)

    def weight(self, place: str, value: float) -> None:
        if not 0 <= value <= LARGEST_WEIGHT:
            self.fault(place, f"is {value:g}; give 0 to {LARGEST_WEIGHT:,.0f}")

    def name(self, place: str, name: str) -> None:
        if not name.strip():
            self.fault(place, "is empty; give a name")
        elif len(name) > LONGEST_NAME:
            self.fault(
                place, f"{name[:20]!r}... is too long; use {LONGEST_NAME} characters or fewer"
            )

    def unique_names(self, pattern: str, names: Iterable[str]) -> None:
        """Names that are present and differ. `pattern` is their place, with {} for the index."""
        seen = set()
        for index, name in enumerate(names):
            self.name(pattern.format(index), name)
            if name and name in seen:
                self.fault(pattern.format(index), f"{name!r} is given twice; rename or remove one")
            seen.add(name)

    def known(self, place: str, name: str, known: Collection[str], what: str) -> bool:
        if name not in known:
            self.fault(
                place, f"{name[:LONGEST_NAME]!r} is not a known {what}{self.hint(name, known)}"
            )
        return name in known

    def hint(self, name: str, known: Collection[str]) -> str:
        """Suggestions are slow, so a flood of findings goes without."""
        flooded = len(self.faults) + len(self.warnings) > _MOST_SUGGESTIONS
        return "" if flooded else f"; {suggestion(name[:LONGEST_NAME], known)}"
