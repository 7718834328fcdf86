"""Checks on attributes, on the changeover rules about them, and on crews."""

from collections import defaultdict
from collections.abc import Iterable

from batchline.plant.model import NEEDS_CLEAN, Plant
from batchline.validate.changeovers import check_line
from batchline.validate.families import as_typed
from batchline.validate.findings import Findings

_PLACE = "problem.plant"


def check_attributes(findings: Findings, plant: Plant) -> None:
    """A site's table may cover tasks that this problem does not have, but not misspell one."""
    known, given = {*plant.task, *plant.family_tasks}, dict[tuple[str, str], str]()
    named = {entry.task_or_family for entry in plant.attributes}
    covered = {n for t in plant.tasks if named & {t.name, t.family} for n in (t.name, t.family)}
    unnamed, judged = {as_typed(name): name for name in known - covered}, set[str]()
    for index, entry in enumerate(plant.attributes):
        place, name = f"{_PLACE}.attributes[{index}]", entry.task_or_family
        findings.name(f"{place}.attribute", entry.attribute)
        findings.name(f"{place}.value", entry.value)
        if (other := given.setdefault((name, entry.attribute), entry.value)) != entry.value:
            message = f"{name} already has the {entry.attribute} {other!r}; give it one value"
            findings.fault(f"{place}.value", message)
        if name not in known and name not in judged and plant.changeover_rules:
            judged.add(name)
            report = findings.fault if as_typed(name) in unnamed else findings.warn
            message = f"{name[:60]!r} is not a known task or family, so this has no effect"
            report(f"{place}.task_or_family", message + findings.hint(name, known))


def check_changeover_rules(findings: Findings, plant: Plant) -> None:
    values, seen = defaultdict[str, set[str]](set), set[tuple[str, ...]]()
    for entry in plant.attributes:
        values[entry.attribute].add(entry.value)
    for index, rule in enumerate(plant.changeover_rules):
        place = f"{_PLACE}.changeover_rules[{index}]"
        findings.hours(f"{place}.duration", rule.hours)
        if (key := (rule.attribute, rule.from_value, rule.to_value, rule.line)) in seen:
            findings.fault(place, f"this change of {rule.attribute} is given twice; remove one")
        seen.add(key)
        if _is_used(findings, f"{place}.attribute", rule.attribute, values, "attribute"):
            for field, value in (("from_value", rule.from_value), ("to_value", rule.to_value)):
                if value:
                    own = values[rule.attribute]
                    _is_used(findings, f"{place}.{field}", value, own, rule.attribute)
        if rule.line:
            check_line(findings, f"{place}.line", rule.line, plant)
        check_crew(findings, f"{place}.utility", rule.crew, plant)
        if rule.hours == NEEDS_CLEAN and not plant.cleanings:
            message = "needs a clean, but there is none; set clean_duration_h, or fill in cleaning"
            findings.fault(f"{place}.duration", message)
    _warn_of_missing_attributes(findings, plant)


def _warn_of_missing_attributes(findings: Findings, plant: Plant) -> None:
    """A blank often stands for "no allergen", but no rule applies to a task with none."""
    for index, rule in {r.attribute: (n, r) for n, r in enumerate(plant.changeover_rules)}.values():
        has = {e.task_or_family for e in plant.attributes if e.attribute == rule.attribute}
        given, lacking = set[str](), dict[str, str]()
        for task in plant.tasks:
            lines = [plant.line_of[mode.unit] for mode in task.modes]
            if task.name in has or task.family in has:
                given.update(lines)
            else:
                lacking |= dict.fromkeys(lines, task.name)
        for line in sorted(given & lacking.keys())[:1]:
            message = (
                f"{lacking[line]} has no {rule.attribute}, unlike other work on {line}, so no such "
                "rule applies before or after it; give it a value, such as none"
            )
            findings.warn(f"{_PLACE}.changeover_rules[{index}].attribute", message)


def _is_used(findings: Findings, place: str, name: str, known: Iterable[str], what: str) -> bool:
    if name in (names := set(known)):
        return True
    report = findings.fault if as_typed(name) in map(as_typed, names) else findings.warn
    message = f"no task has the {what} {name[:60]!r}, so this rule has no effect"
    report(place, message + findings.hint(name, names))
    return False


def check_crew(findings: Findings, place: str, crew: Iterable[str], plant: Plant) -> None:
    capacities = {utility.name: utility.capacity for utility in plant.utilities}
    for name in crew:
        if findings.known(place, name, capacities, "utility") and capacities[name] < 1:
            message = f"this draws 1 of {name}, which has {capacities[name]:g}; raise its capacity"
            findings.fault(place, message)


def check_listed_crews(findings: Findings, plant: Plant) -> None:
    judged: set[tuple[str, ...]] = {()}
    for index, entry in enumerate(plant.changeovers if plant.listed_crews else ()):
        if entry.crew not in judged:
            judged.add(entry.crew)
            check_crew(findings, f"{_PLACE}.changeovers[{index}].utility", entry.crew, plant)


def check_line_cleanings(findings: Findings, plant: Plant) -> None:
    pattern = _PLACE + ".line_cleanings[{}]"
    findings.unique_names(pattern + ".line", (each.line for each in plant.line_cleanings))
    for index, cleaning in enumerate(plant.line_cleanings):
        place = pattern.format(index)
        if cleaning.line:
            check_line(findings, f"{place}.line", cleaning.line, plant)
        findings.hours(f"{place}.duration", cleaning.duration_h, positive=True)
        findings.hours(f"{place}.interval", cleaning.every_h, positive=True)
        check_crew(findings, f"{place}.utility", cleaning.crew, plant)
