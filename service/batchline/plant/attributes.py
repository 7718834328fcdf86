"""Changeovers that follow from how two tasks differ, such as in allergen or pack size."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from itertools import product
from typing import NamedTuple


class Combine(Enum):
    SUM = "sum"
    LONGEST = "longest"


class Change(NamedTuple):
    """What a line needs between two runs."""

    hours: float = 0.0
    crew: tuple[str, ...] = ()
    """The utilities of which it draws 1 each."""


@dataclass(frozen=True)
class Attribute:
    task_or_family: str
    attribute: str
    value: str


@dataclass(frozen=True)
class ChangeoverRule:
    """A blank value or line matches any."""

    attribute: str
    from_value: str
    to_value: str
    hours: float
    line: str = ""
    crew: tuple[str, ...] = ()


class RuleBook:
    def __init__(self, rules: Iterable[ChangeoverRule], combine: Combine) -> None:
        self.combine = combine
        self._rules = {(r.attribute, r.line, r.from_value, r.to_value): r for r in rules}
        self.attributes = tuple(dict.fromkeys(key[0] for key in self._rules))

    def rule_for(self, attribute: str, before: str, after: str, line: str) -> ChangeoverRule | None:
        """A blank stands for a task that lacks the attribute."""
        if not before or not after or before == after:
            return None
        keys = product((attribute,), (line, ""), (before, ""), (after, ""))
        return next((self._rules[key] for key in keys if key in self._rules), None)

    def between(
        self, before: Mapping[str, str], after: Mapping[str, str], line: str
    ) -> Change | None:
        """None if no rule applies."""
        found = (
            self.rule_for(name, own, after.get(name, ""), line) for name, own in before.items()
        )
        if not (rules := [rule for rule in found if rule]):
            return None
        hours = [rule.hours for rule in rules]
        crew = {name for rule in rules if rule.hours for name in rule.crew}
        return Change(
            sum(hours) if self.combine is Combine.SUM else max(hours), tuple(sorted(crew))
        )
