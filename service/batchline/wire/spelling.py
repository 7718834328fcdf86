"""Finds a name that is spelt one way in the tasks and another in a list about them.

Such lists may list more than the tasks use, and leave some out, so a slip would otherwise
change the plant without a word.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from operator import attrgetter
from typing import NamedTuple

from google.protobuf.message import Message

from batchline.v1.plant_pb2 import Plant

_PATH = "problem.plant"
_WORD = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*|\d+")
_UNSEEN = re.compile(r"[\s_\u00ad\u200b\u200e\u200f\u2060\ufeff]")
_SHORTEST_WORD = 4
_LONG_NAME = 7
_LONGEST_NAME = 60


class Slip(NamedTuple):
    path: str
    message: str
    is_certain: bool
    table: str = ""
    """The list that is then likely to lack a name."""


def slips_in(plant: Plant) -> Iterator[Slip]:
    families, units, materials = (dict[str, str]() for _ in range(3))
    for index, task in enumerate(plant.tasks):
        path = f"{_PATH}.tasks[{index}]"
        families.setdefault(
            task.family or task.name, f"{path}.{'family' if task.family else 'name'}"
        )
        units |= _first_paths(task.modes, f"{path}.modes", "unit", units)
        materials |= _first_paths(task.inputs, f"{path}.inputs", "material", materials)
        materials |= _first_paths(task.outputs, f"{path}.outputs", "material", materials)
    found: list[Slip] = []
    for table, field, used in (
        ("units", "name", units),
        ("materials", "name", materials),
        ("groups", "family", families),
        ("changeovers", "from_family", families),
        ("changeovers", "to_family", families),
    ):
        listed = _first_paths(getattr(plant, table), f"{_PATH}.{table}", field, {})
        found += _compare(table, used, listed)
    yield from found
    # Tables with both Loaf and loaf have always been read, so these are only warnings.
    named = {slip.path for slip in found}
    yield from (
        s._replace(is_certain=False) for s in other_spellings(materials) if s.path not in named
    )
    lines = _first_paths(plant.units, f"{_PATH}.units", "line", {})
    groups = _first_paths(plant.groups, f"{_PATH}.groups", "group", {})
    for names in (families, units, lines, groups):
        yield from other_spellings(names)


def attribute_slips(plant: Plant) -> Iterator[Slip]:
    """Values that changeover rules compare."""
    values = {rule.attribute: dict[str, str]() for rule in plant.changeover_rules}
    for index, entry in enumerate(plant.attributes):
        if entry.attribute in values:
            values[entry.attribute].setdefault(entry.value, f"{_PATH}.attributes[{index}].value")
    for paths in values.values():
        yield from other_spellings(paths)


def other_spellings(paths: Mapping[str, str]) -> Iterator[Slip]:
    """Names that nothing declares: Mixer and mixer would be two lines, free to run together."""
    first: dict[str, str] = {}
    for name, path in paths.items():
        other = first.setdefault(_folded(name), name)
        if other != name:
            looks_alike = unicodedata.normalize("NFC", name) == unicodedata.normalize("NFC", other)
            pair = " is nearly ".join(map(ascii if looks_alike else repr, (name, other)))
            yield Slip(path, f"{pair}; write them alike, or rename one", True)


def _first_paths(
    entries: Iterable[Message], path: str, field: str, seen: Mapping[str, str]
) -> dict[str, str]:
    paths: dict[str, str] = {}
    for index, name in enumerate(map(attrgetter(field), entries)):
        if name not in paths and name not in seen:
            paths[name] = f"{path}[{index}].{field}"
    return paths


def _compare(table: str, used: Mapping[str, str], listed: Mapping[str, str]) -> Iterator[Slip]:
    """`used` and `listed` give the field path of each name."""
    for name, other in _slips([name for name in used if name not in listed], listed):
        is_certain = _folded(name) == _folded(other)
        if other in used:
            path, message = used[name], f"{name!r} is not in {table}; did you mean {other!r}?"
        else:
            is_certain = is_certain or not _may_be_two_words(_folded(name), _folded(other))
            path = listed[other]
            message = f"no task uses {other!r}; did you mean {name!r}? If not, remove it"
        yield Slip(path, message, is_certain, table)


def _may_be_two_words(name: str, other: str) -> bool:
    """Milk and Silk, Rice and Ice, or Batter and Butter, unlike a letter dropped or swapped."""
    if sorted(name) == sorted(other):
        return False
    if name[:1] != other[:1]:
        return True
    return len(name) == len(other) and (len(name) < _LONG_NAME or name[-1] != other[-1])


def _slips(names: list[str], others: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each name that is a slip of the pen away from one of the others, with that other."""
    by_key: dict[str, list[str]] = defaultdict(list)
    for other in others if names else ():
        for key in _keys(other):
            by_key[key].append(other)
    for name in names:
        if near := [other for key in _keys(name) for other in by_key.get(key, ())]:
            yield name, near[0]


def _keys(name: str) -> Iterator[str]:
    """Two names share a key if they differ in case, spacing or one letter of a long word.

    Digits and single letters tell apart names such as F1 and F2, or Mixer A and Mixer B.
    """
    yield _folded(name)
    for word in _WORD.finditer(name[:_LONGEST_NAME]):
        if word[0].isalpha() and len(word[0]) >= _SHORTEST_WORD:
            last = word.end() - word[0].isupper()
            yield from (_folded(name[:at] + name[at + 1 :]) for at in range(word.start(), last))


def _folded(name: str) -> str:
    plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
    return _UNSEEN.sub("", plain)
