"""Checks on the changeovers. There may be a quarter of a million, so only a fault costs much."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import chain, islice, product
from math import inf
from operator import attrgetter

from batchline.plant.model import Plant
from batchline.validate.families import as_typed, check_strangers
from batchline.validate.findings import LONGEST_HOURS, Findings

_PLACE = "problem.plant.changeovers"
_MOST_MISSING_PAIRS_LISTED = 20


def check_changeovers(findings: Findings, plant: Plant) -> None:
    if plant.default_changeover_h is not None:
        findings.hours("problem.plant.default_changeover", plant.default_changeover_h)
    tables = {"": plant.listed_changeovers, **plant.line_changeovers}
    lengths = set(chain.from_iterable(table.values() for table in tables.values())) - {inf}
    has_repeats = sum(map(len, tables.values())) < len(plant.changeovers)
    if has_repeats or not all(0 <= hours <= LONGEST_HOURS for hours in lengths):
        _check_entries(findings, plant)
    for index, entry in enumerate(plant.changeovers if plant.listed_fees else ()):
        findings.number(f"{_PLACE}[{index}].cost", entry.cost)
        if entry.cost and entry.hours == inf:
            message = "is never charged, since a clean replaces this changeover; leave it out"
            findings.warn(f"{_PLACE}[{index}].cost", message)
    named_on = {line: set(chain.from_iterable(table)) for line, table in tables.items()}
    named = set[str]().union(*named_on.values())
    strangers = _first_places(plant, named - plant.family_tasks.keys(), "from_family", "to_family")
    check_strangers(findings, plant, strangers, named)
    before = len(findings.faults)
    _check_lines(findings, plant)
    if plant.needs_every_pair and len(findings.faults) == before:
        for missing in islice(_missing(plant, named_on), _MOST_MISSING_PAIRS_LISTED):
            findings.fault(_PLACE, f"none is given {missing}; add it or set default_changeover_h")


def line_advice(findings: Findings, name: str, line_of: Mapping[str, str]) -> str:
    """What to say of a name that is no line."""
    if name in line_of:
        return f"{name!r} is a unit; name its line, {line_of[name]!r}"
    return f"{name[:60]!r} is not a known line{findings.hint(name, set(line_of.values()))}"


def _check_entries(findings: Findings, plant: Plant) -> None:
    seen: set[tuple[str, str, str]] = set()
    for index, entry in enumerate(plant.changeovers):
        findings.hours(f"{_PLACE}[{index}].duration", entry.hours)
        if (key := (entry.from_family, entry.to_family, entry.line)) in seen:
            where = f" for line {entry.line!r}" if entry.line else ""
            message = f"{key[0]!r} to {key[1]!r} is given twice{where}; remove one"
            findings.fault(f"{_PLACE}[{index}]", message)
        seen.add(key)


def _check_lines(findings: Findings, plant: Plant) -> None:
    strangers = plant.line_changeovers.keys() - set(plant.line_of.values())
    for name, place in _first_places(plant, strangers, "line").items():
        check_line(findings, place, name, plant)


def check_line(findings: Findings, place: str, name: str, plant: Plant) -> None:
    """A site's table may cover lines that this problem does not use, but not misspell one."""
    if name in (lines := set(plant.line_of.values())):
        return
    advice = line_advice(findings, name, plant.line_of)
    if name in plant.line_of or as_typed(name) in map(as_typed, lines) or not name.strip():
        findings.fault(place, advice)
    else:
        findings.warn(place, f"has no effect, since {advice}")


def _first_places(plant: Plant, names: Collection[str], *fields: str) -> dict[str, str]:
    """Where each name is first given, in one of these fields."""
    places: dict[str, str] = {}
    readers = [(field, attrgetter(field)) for field in fields]
    for index, entry in enumerate(plant.changeovers):
        if len(places) == len(names):
            break
        for field, read in readers:
            if (name := read(entry)) in names and name not in places:
                places[name] = f"{_PLACE}[{index}].{field}"
    return places


def _missing(plant: Plant, named_on: Mapping[str, set[str]]) -> Iterator[str]:
    general, reported = plant.listed_changeovers, set[tuple[str, str, str]]()
    for line, families in _families_on_lines(plant, named_on).items():
        own = plant.line_changeovers.get(line, {})
        where = f" on line {line!r}" if plant.line_changeovers else ""
        for pair in product(families, families):
            if pair not in own and pair not in general:
                can_happen = pair[0] != pair[1] or families[pair[0]] > 1
                if can_happen and (*pair, where) not in reported:
                    reported.add((*pair, where))
                    yield f"from {pair[0]!r} to {pair[1]!r}{where}"


def _families_on_lines(plant: Plant, named_on: Mapping[str, set[str]]) -> dict[str, Counter[str]]:
    """Tasks with no family need changeovers only once their line's entries name one of them."""
    tasks_on: defaultdict[str, Counter[str]] = defaultdict(Counter)
    lines = {task.name: {plant.line_of[mode.unit] for mode in task.modes} for task in plant.tasks}
    listed_by_task = {
        line
        for task in plant.tasks
        if not task.declared_family
        for line in lines[task.name]
        if task.name in named_on[""] or task.name in named_on.get(line, ())
    }
    for task in plant.tasks:
        for line in sorted(lines[task.name]):
            if task.declared_family or line in listed_by_task:
                tasks_on[line][task.family] += 1
    return tasks_on
