"""Checks on a plant, shared by scheduling and planning."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from itertools import islice, product

from batchline.plant.model import NEEDS_CLEAN, Material, Plant, Storage, Task
from batchline.validate.findings import Findings
from batchline.validate.runnable import check_tasks_can_run

PLACE = "problem.plant"
_MOST_MISSING_PAIRS_LISTED = 20


def check_plant(findings: Findings, plant: Plant, received: Collection[str]) -> None:
    """`received` names the materials that arrive from outside."""
    before = len(findings.faults)
    if not plant.tasks:
        findings.fault(f"{PLACE}.tasks", "is empty; give at least one task")
    findings.unique_names(PLACE + ".tasks[{}].name", (task.name for task in plant.tasks))
    findings.unique_names(PLACE + ".materials[{}].name", (m.name for m in plant.materials))
    findings.unique_names(PLACE + ".utilities[{}].name", (u.name for u in plant.utilities))
    families = {task.declared_family for task in plant.tasks}
    for index, task in enumerate(plant.tasks):
        _check_task(findings, f"{PLACE}.tasks[{index}]", task, plant)
        if task.declared_family is None and task.name in families:
            message = f"is empty, but {task.name!r} is also a family's name; give it a family"
            findings.fault(f"{PLACE}.tasks[{index}].family", message)
    for index, material in enumerate(plant.materials):
        _check_material(findings, f"{PLACE}.materials[{index}]", material)
    for index, utility in enumerate(plant.utilities):
        findings.number(f"{PLACE}.utilities[{index}].capacity", utility.capacity, or_unlimited=True)
    _check_units(findings, plant)
    _check_cleaning(findings, plant)
    _check_changeovers(findings, plant)
    _check_groups_and_couplings(findings, plant)
    if plant.max_runs == 0:
        findings.fault(f"{PLACE}.max_runs", "is 0; give 1 or more, or leave it out for no limit")
    if len(findings.faults) == before:
        check_tasks_can_run(findings, plant, received)


def _check_task(findings: Findings, place: str, task: Task, plant: Plant) -> None:
    if task.declared_family is not None:
        findings.name(f"{place}.family", task.declared_family)
    if not task.modes:
        findings.fault(f"{place}.modes", f"task {task.name!r} has no unit; name one that can do it")
    if not task.inputs and not task.outputs:
        message = f"task {task.name!r} takes and makes nothing; give it a product or a recipe"
        findings.warn(f"{place}.outputs", message)
    findings.unique_names(place + ".modes[{}].unit", (mode.unit for mode in task.modes))
    for index, mode in enumerate(task.modes):
        at = f"{place}.modes[{index}]"
        findings.hours(f"{at}.fixed_duration", mode.fixed_h)
        findings.number(f"{at}.hours_per_quantity", mode.h_per_qty)
        findings.number(f"{at}.min_batch", mode.min_batch)
        findings.number(f"{at}.max_batch", mode.max_batch, positive=True, or_unlimited=True)
        if mode.fixed_h == 0 and mode.h_per_qty == 0:
            findings.fault(at, f"task {task.name!r} takes no time; give fixed_h or h_per_qty")
        if mode.min_batch > mode.max_batch:
            message = f"is {mode.min_batch:g}, above max_batch {mode.max_batch:g}; lower it"
            findings.fault(f"{at}.min_batch", message)
    _check_flows(findings, place, task, plant)
    utilities = [utility.name for utility in plant.utilities]
    for index, use in enumerate(task.utility_uses):
        at = f"{place}.utility_uses[{index}]"
        findings.known(f"{at}.utility", use.utility, utilities, "utility")
        findings.number(f"{at}.fixed", use.fixed)
        findings.number(f"{at}.per_quantity", use.per_qty)


def _check_flows(findings: Findings, place: str, task: Task, plant: Plant) -> None:
    findings.unique_names(place + ".inputs[{}].material", (f.material for f in task.inputs))
    for index, flow in enumerate(task.inputs):
        at = f"{place}.inputs[{index}]"
        findings.number(f"{at}.fraction", flow.fraction, positive=True)
        if flow.after_h:
            message = f"is {flow.after_h:g} h, but inputs leave at a run's start; leave it out"
            findings.fault(f"{at}.release_after", message)
        if flow.material not in plant.material:
            message = (
                f"nothing supplies {flow.material!r}, which {task.name} takes: add it to the "
                f"materials with its stock{findings.hint(flow.material, plant.material)}"
            )
            findings.fault(f"{at}.material", message)
    for index, flow in enumerate(task.outputs):
        at = f"{place}.outputs[{index}]"
        findings.name(f"{at}.material", flow.material)
        findings.number(f"{at}.fraction", flow.fraction, positive=True)
        if flow.after_h is None:
            continue
        findings.hours(f"{at}.release_after", flow.after_h, positive=True)
        for mode in task.modes:
            longest_h = mode.duration_h(mode.max_batch) if mode.h_per_qty else mode.fixed_h
            if flow.after_h > longest_h + 1e-9:
                message = f"is {flow.after_h:g} h, but a run on {mode.unit} ends by {longest_h:g} h"
                findings.fault(f"{at}.release_after", f"{message}; shorten it")


def _check_material(findings: Findings, place: str, material: Material) -> None:
    for field in ("initial", "min_stock", "handling_cost", "storage_cost"):
        findings.number(f"{place}.{field}", getattr(material, field))
    findings.number(f"{place}.max_stock", material.max_stock, or_unlimited=True)
    findings.number(f"{place}.purchase_cost", material.purchase_cost or 0.0)
    findings.signed(f"{place}.price", material.price)
    if material.min_stock > material.max_stock:
        message = f"is {material.min_stock:g}, above max_stock {material.max_stock:g}; lower it"
        findings.fault(f"{place}.min_stock", message)
    if material.storage is not Storage.TANK and (material.initial or material.min_stock):
        message = (
            f"{material.name!r} is {material.storage.value} and has no tank for initial or minimum "
            "stock; set both to 0 (material waiting in a unit belongs in the opening state)"
        )
        findings.fault(f"{place}.storage", message)


def _check_units(findings: Findings, plant: Plant) -> None:
    findings.unique_names(PLACE + ".units[{}].name", (unit.name for unit in plant.units))
    used = {mode.unit for task in plant.tasks for mode in task.modes}
    unlisted = used - {unit.name for unit in plant.units}
    for index, unit in enumerate(plant.units):
        if unit.name not in used and unlisted:
            message = f"no task runs on {unit.name!r}, and some units in use have no line"
            findings.warn(
                f"{PLACE}.units[{index}].name", message + findings.hint(unit.name, unlisted)
            )


def _check_cleaning(findings: Findings, plant: Plant) -> None:
    place = f"{PLACE}.cleaning"
    if plant.cleaning:
        findings.hours(f"{place}.interval", plant.cleaning.every_h, positive=True)
        findings.hours(f"{place}.duration", plant.cleaning.duration_h)
        if plant.cleaning.duration_h == 0:
            findings.fault(f"{place}.duration", "is 0 or missing; set clean_duration_h above 0")
    elif any(entry.hours == NEEDS_CLEAN for entry in plant.changeovers):
        findings.fault(place, "a changeover needs a clean, but there is none; set clean_duration_h")
    elif not plant.may_share_block(plant.family_tasks):
        findings.warn(place, "with no clean, only one group can run; set clean_duration_h")


def _check_changeovers(findings: Findings, plant: Plant) -> None:
    if plant.default_changeover_h is not None:
        findings.hours(f"{PLACE}.default_changeover", plant.default_changeover_h)
    seen: set[tuple[str, str]] = set()
    strangers: dict[str, str] = {}
    for index, entry in enumerate(plant.changeovers):
        pair = (entry.from_family, entry.to_family)
        findings.hours(f"{PLACE}.changeovers[{index}].duration", entry.hours)
        if pair in seen:
            message = f"{pair[0]!r} to {pair[1]!r} is given twice; remove one"
            findings.fault(f"{PLACE}.changeovers[{index}]", message)
        seen.add(pair)
        for field, family in zip(("from_family", "to_family"), pair, strict=True):
            if family not in plant.family_tasks:
                strangers.setdefault(family, f"{PLACE}.changeovers[{index}].{field}")
    listed = {family for pair in seen for family in pair}
    _check_strangers(findings, plant, strangers, listed)
    if plant.changeovers and plant.default_changeover_h is None:
        for before, after in islice(_missing_pairs(plant, listed), _MOST_MISSING_PAIRS_LISTED):
            message = (
                f"none is given from {before!r} to {after!r}; add it or set default_changeover_h"
            )
            findings.fault(f"{PLACE}.changeovers", message)


def _missing_pairs(plant: Plant, listed: set[str]) -> Iterator[tuple[str, str]]:
    tasks_on: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for task in plant.tasks:
        if task.declared_family or task.name in listed:
            for line in {plant.line_of[mode.unit] for mode in task.modes}:
                tasks_on[line][task.family] += 1
    reported = set()
    for families in tasks_on.values():
        for pair in product(families, families):
            can_happen = pair[0] != pair[1] or families[pair[0]] > 1
            if can_happen and pair not in plant.listed_changeovers and pair not in reported:
                reported.add(pair)
                yield pair


def _check_groups_and_couplings(findings: Findings, plant: Plant) -> None:
    strangers: dict[str, str] = {}
    for index, member in enumerate(plant.groups):
        findings.name(f"{PLACE}.groups[{index}].group", member.group)
        if member.family not in plant.family_tasks:
            strangers.setdefault(member.family, f"{PLACE}.groups[{index}].family")
    _check_strangers(findings, plant, strangers, plant.groups_of.keys())
    for index, coupling in enumerate(plant.couplings):
        place = f"{PLACE}.couplings[{index}]"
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
