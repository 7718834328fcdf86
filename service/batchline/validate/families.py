"""Checks on the tables that name families."""

from collections.abc import Collection

from batchline.plant.model import Plant
from batchline.validate.findings import Findings

_PLACE = "problem.plant"


def check_groups_and_couplings(findings: Findings, plant: Plant) -> None:
    strangers: dict[str, str] = {}
    for index, member in enumerate(plant.groups):
        findings.name(f"{_PLACE}.groups[{index}].group", member.group)
        if member.family not in plant.family_tasks:
            strangers.setdefault(member.family, f"{_PLACE}.groups[{index}].family")
    check_strangers(findings, plant, strangers, plant.groups_of.keys())
    for index, coupling in enumerate(plant.couplings):
        place = f"{_PLACE}.couplings[{index}]"
        findings.known(f"{place}.family", coupling.family, plant.family_tasks, "family")
        findings.known(f"{place}.partner", coupling.partner, plant.family_tasks, "family")


def check_strangers(
    findings: Findings, plant: Plant, strangers: dict[str, str], listed: Collection[str]
) -> None:
    """A site's tables may cover families that this problem does not use, but not misspell one."""
    unlisted = {as_typed(name): name for name in plant.family_tasks if name not in listed}
    for family, place in strangers.items():
        if not family.strip():
            findings.name(place, family)
        elif meant := unlisted.get(as_typed(family)):
            findings.fault(place, f"{family!r} is not a known family; did you mean {meant!r}?")
        elif task := plant.task.get(family):
            # Where tasks and families are both numbered, an unused family may have a task's name.
            report = findings.warn if family.isdigit() and task.family in listed else findings.fault
            report(place, f"{family!r} is a task; name its family, {task.family!r}")
        elif unlisted:
            message = f"no task is in family {family!r}, so this entry has no effect"
            findings.warn(place, message + findings.hint(family, unlisted.values()))


def as_typed(name: str) -> str:
    """A name without the differences that typing makes: case, spacing, and O or l for a digit."""
    return name.casefold().translate(str.maketrans("ol", "01", " _-"))
