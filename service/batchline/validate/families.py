"""Checks on the tables that name families: changeovers, groups and couplings."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from itertools import islice, product

from batchline.plant.model import Plant
from batchline.validate.findings import Findings

_PLACE = "problem.plant"
_MOST_MISSING_PAIRS_LISTED = 20


def check_changeovers(findings: Findings, plant: Plant) -> None:
    if plant.default_changeover_h is not None:
        findings.hours(f"{_PLACE}.default_changeover", plant.default_changeover_h)
    seen: set[tuple[str, str]] = set()
    strangers: dict[str, str] = {}
    for index, entry in enumerate(plant.changeovers):
        pair = (entry.from_family, entry.to_family)
        findings.hours(f"{_PLACE}.changeovers[{index}].duration", entry.hours)
        if pair in seen:
            message = f"{pair[0]!r} to {pair[1]!r} is given twice; remove one"
            findings.fault(f"{_PLACE}.changeovers[{index}]", message)
        seen.add(pair)
        for field, family in zip(("from_family", "to_family"), pair, strict=True):
            if family not in plant.family_tasks:
                strangers.setdefault(family, f"{_PLACE}.changeovers[{index}].{field}")
    listed = {family for pair in seen for family in pair}
    _check_strangers(findings, plant, strangers, listed)
    if plant.changeovers and plant.default_changeover_h is None:
        for before, after in islice(_missing_pairs(plant, listed), _MOST_MISSING_PAIRS_LISTED):
            message = (
                f"none is given from {before!r} to {after!r}; add it or set default_changeover_h"
            )
            findings.fault(f"{_PLACE}.changeovers", message)


def _missing_pairs(plant: Plant, listed: set[str]) -> Iterator[tuple[str, str]]:
    tasks_on: defaultdict[str, Counter[str]] = defaultdict(Counter)
    lines = {task.name: {plant.line_of[mode.unit] for mode in task.modes} for task in plant.tasks}
    loners = (task for task in plant.tasks if not task.declared_family and task.name in listed)
    listed_by_task = {line for task in loners for line in lines[task.name]}
    for task in plant.tasks:
        for line in sorted(lines[task.name]):
            if task.declared_family or line in listed_by_task:
                tasks_on[line][task.family] += 1
    reported = set()
    for families in tasks_on.values():
        for pair in product(families, families):
            can_happen = pair[0] != pair[1] or families[pair[0]] > 1
            if can_happen and pair not in plant.listed_changeovers and pair not in reported:
                reported.add(pair)
                yield pair


def check_groups_and_couplings(findings: Findings, plant: Plant) -> None:
    strangers: dict[str, str] = {}
    for index, member in enumerate(plant.groups):
        findings.name(f"{_PLACE}.groups[{index}].group", member.group)
        if member.family not in plant.family_tasks:
            strangers.setdefault(member.family, f"{_PLACE}.groups[{index}].family")
    _check_strangers(findings, plant, strangers, plant.groups_of.keys())
    for index, coupling in enumerate(plant.couplings):
        place = f"{_PLACE}.couplings[{index}]"
        findings.known(f"{place}.family", coupling.family, plant.family_tasks, "family")
        findings.known(f"{place}.partner", coupling.partner, plant.family_tasks, "family")


def _check_strangers(
    findings: Findings, plant: Plant, strangers: dict[str, str], listed: Collection[str]
) -> None:
    """A site's tables may cover families that this problem does not use, but not misspell one."""
    unlisted = {_plain(name): name for name in plant.family_tasks if name not in listed}
    for family, place in strangers.items():
        if not family.strip():
            findings.name(place, family)
        elif meant := unlisted.get(_plain(family)):
            findings.fault(place, f"{family!r} is not a known family; did you mean {meant!r}?")
        elif task := plant.task.get(family):
            # Where tasks and families are both numbered, an unused family may have a task's name.
            report = findings.warn if family.isdigit() and task.family in listed else findings.fault
            report(place, f"{family!r} is a task; name its family, {task.family!r}")
        elif unlisted:
            message = f"no task is in family {family!r}, so this entry has no effect"
            findings.warn(place, message + findings.hint(family, unlisted.values()))


def _plain(name: str) -> str:
    """A name without the differences that typing makes: case, spacing, and O or l for a digit."""
    return name.casefold().translate(str.maketrans("ol", "01", " _-"))
