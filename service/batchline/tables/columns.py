"""The terms in which tables and settings are described."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto


class CaseKind(StrEnum):
    SCHEDULE = "schedule"
    PLAN = "plan"


class Holds(Enum):
    NAME = auto()
    NUMBER = auto()
    COUNT = auto()
    HOURS = auto()
    MOMENT = auto()
    """Hours from start_time, or a date and time."""
    DATE = auto()
    CHOICE = auto()
    WEIGHT = auto()
    CHANGEOVER = auto()
    """Hours, or the word `clean`."""
    DAYS = auto()
    TIME_OF_DAY = auto()


@dataclass(frozen=True)
class Column:
    """A column of a table, or a row of the settings."""

    name: str
    holds: Holds
    field: str
    """The protobuf field that takes the value as it stands; empty if there is none."""
    help: str
    required: bool = False
    is_limit: bool = False
    choices: tuple[str, ...] = ()
    only_for: CaseKind | None = None
    is_lenient: bool = False
    """A site's tables may use this title for something else, so a column that cannot be read is
    passed over with a warning."""
    within: tuple[float, float] | None = None
    """The least and the most that can be read, where the validator would come too late."""


@dataclass(frozen=True)
class Layout:
    """What one kind of table looks like."""

    name: str
    help: str
    columns: tuple[Column, ...]
    only_for: CaseKind | None = None
    across: Column | None = None
    """What the further columns hold, in a table with a column per family or period."""
    passed_over: tuple[str, ...] = ()
    """Columns of a written result that say nothing when it is read back."""
    defines: tuple[str, ...] = ()
    """The columns and tables that cannot be judged while this table is unreadable."""
    is_lenient: bool = False
    """As a column may be: a table that cannot be read is passed over with a warning."""
    meant_by: str = ""
    """A setting that shows that a lenient table is meant, which makes its faults errors."""
    column: Mapping[str, Column] = field(init=False, compare=False)
    strict: frozenset[str] = field(init=False, compare=False)
    """The columns that are not lenient. Only they tell a header or a row from a note."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "column", {column.name: column for column in self.columns})
        strict = frozenset(column.name for column in self.columns if not column.is_lenient)
        object.__setattr__(self, "strict", strict)
