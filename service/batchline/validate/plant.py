"""Checks on a plant, shared by scheduling and planning."""

from collections.abc import Collection

from batchline.plant.model import NEEDS_CLEAN, Breaks, Material, Plant, Storage, Task
from batchline.validate import attributes
from batchline.validate.calendars import check_calendars
from batchline.validate.changeovers import check_changeovers
from batchline.validate.families import check_groups_and_couplings
from batchline.validate.findings import Findings
from batchline.validate.runnable import check_tasks_can_run

PLACE = "problem.plant"
_FINEST_STEP = 1e-3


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
    check_changeovers(findings, plant)
    check_groups_and_couplings(findings, plant)
    check_calendars(findings, plant)
    attributes.check_attributes(findings, plant)
    attributes.check_changeover_rules(findings, plant)
    attributes.check_listed_crews(findings, plant)
    attributes.check_line_cleanings(findings, plant)
    if plant.max_runs == 0:
        findings.fault(f"{PLACE}.max_runs", "is 0; give 1 or more, or leave it out for no limit")
    if len(findings.faults) == before:
        check_tasks_can_run(findings, plant, received)


def _check_task(findings: Findings, place: str, task: Task, plant: Plant) -> None:
    if task.declared_family is not None:
        findings.name(f"{place}.family", task.declared_family)
    if not task.modes:
        findings.fault(f"{place}.modes", f"task {task.name!r} has no unit; name one that can do it")
    if task.max_runs == 0:
        findings.fault(f"{place}.max_runs", "is 0; give 1 or more, or leave it out")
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
        findings.number(f"{at}.batch_step", mode.batch_step)
        findings.hours(f"{at}.wash_duration", mode.wash_h)
        findings.number(f"{at}.run_cost", mode.run_cost)
        if 0 < mode.batch_step < _FINEST_STEP:
            message = f"is {mode.batch_step:g}; give {_FINEST_STEP:g} or more, or leave it out"
            findings.fault(f"{at}.batch_step", message)
        if mode.breaks is Breaks.PAUSE and any(flow.after_h for flow in task.outputs):
            message = f"a run of {task.name} releases an output early, so it cannot pause"
            findings.fault(f"{at}.breaks", f"{message}; choose fit or unattended")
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
        if flow.throughout and flow.material not in plant.poured:
            message = f"has no effect on an output that is not zero_wait, as {flow.material} is not"
            findings.warn(f"{at}.transfer", message)
        if flow.after_h is None:
            continue
        findings.hours(f"{at}.release_after", flow.after_h, positive=True)
        for mode in task.modes:
            longest_h = mode.duration_h(mode.max_batch) if mode.h_per_qty else mode.fixed_h
            if flow.after_h > longest_h + 1e-9:
                message = f"is {flow.after_h:g} h, but a run on {mode.unit} ends by {longest_h:g} h"
                findings.fault(f"{at}.release_after", f"{message}; shorten it")


def _check_material(findings: Findings, place: str, material: Material) -> None:
    for field in ("initial", "min_stock", "handling_cost", "storage_cost", "short_cost"):
        findings.number(f"{place}.{field}", getattr(material, field))
    findings.number(f"{place}.max_stock", material.max_stock, or_unlimited=True)
    findings.number(f"{place}.purchase_cost", material.purchase_cost or 0.0)
    findings.hours(f"{place}.max_hold", material.max_hold_h, positive=True)
    if material.measure:
        findings.name(f"{place}.measure", material.measure)
    findings.signed(f"{place}.price", material.price)
    if material.min_stock > material.max_stock:
        message = f"is {material.min_stock:g}, above max_stock {material.max_stock:g}; lower it"
        findings.fault(f"{place}.min_stock", message)
    if material.storage is not Storage.TANK and (material.initial or material.min_stock):
        message = (
            f"{material.name!r} is {material.storage.value} and has no tank for initial or minimum "
            "stock; set both to 0 (for a schedule, material waiting in a unit belongs in the "
            "opening state)"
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
    elif plant.line_cleanings:
        return
    elif any(entry.hours == NEEDS_CLEAN for entry in plant.changeovers):
        findings.fault(place, "a changeover needs a clean, but there is none; set clean_duration_h")
    elif not plant.may_share_block(plant.family_tasks):
        findings.warn(place, "with no clean, only one group can run; set clean_duration_h")
