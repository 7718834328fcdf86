"""The plant, from protobuf."""

import re
from collections.abc import Callable, Iterable
from functools import cache, partial
from itertools import chain, islice
from math import inf
from sys import intern

from google.protobuf.duration_pb2 import Duration

from batchline.plant import model
from batchline.plant.attributes import Attribute, ChangeoverRule, Combine
from batchline.v1 import plant_pb2
from batchline.validate.findings import Findings
from batchline.wire.calendars import read_shifts, read_time_zone
from batchline.wire.common import read_enum
from batchline.wire.spelling import attribute_slips, slips_in
from batchline.wire.times import Clock, hours, hours_or

_STORAGES = {
    plant_pb2.STORAGE_UNSPECIFIED: model.Storage.TANK,
    plant_pb2.STORAGE_TANK: model.Storage.TANK,
    plant_pb2.STORAGE_IN_UNIT: model.Storage.IN_UNIT,
    plant_pb2.STORAGE_ZERO_WAIT: model.Storage.ZERO_WAIT,
}
_COUPLING_RULES = {
    plant_pb2.COUPLING_RULE_DURING: model.CouplingRule.DURING,
    plant_pb2.COUPLING_RULE_ONLY_BESIDE: model.CouplingRule.ONLY_BESIDE,
}
_BREAKS = {
    plant_pb2.BREAKS_UNSPECIFIED: model.Breaks.FIT,
    plant_pb2.BREAKS_FIT: model.Breaks.FIT,
    plant_pb2.BREAKS_PAUSE: model.Breaks.PAUSE,
    plant_pb2.BREAKS_UNATTENDED: model.Breaks.UNATTENDED,
}
COMBINES = {
    plant_pb2.CHANGEOVER_COMBINE_UNSPECIFIED: Combine.SUM,
    plant_pb2.CHANGEOVER_COMBINE_SUM: Combine.SUM,
    plant_pb2.CHANGEOVER_COMBINE_LONGEST: Combine.LONGEST,
}
_PLACE = "problem.plant"
_MOST_SLIPS = 100
_CrewReader = Callable[[str], tuple[str, ...]]


def read_plant(findings: Findings, plant: plant_pb2.Plant, received: Iterable[str]) -> model.Plant:
    """`received` names the materials with receipts: those that a task takes need no entry."""
    for slip in islice(chain(slips_in(plant), attribute_slips(plant)), _MOST_SLIPS):
        findings.warn(slip.path, slip.message)
    materials = [_material(findings, index, entry) for index, entry in enumerate(plant.materials)]
    taken = {flow.material for task in plant.tasks for flow in task.inputs}
    unlisted = (taken & set(received)) - {material.name for material in materials}
    cleaning = model.Cleaning(
        hours(plant.cleaning.duration), hours_or(plant.cleaning, "interval", inf)
    )
    has_default = plant.HasField("default_changeover")
    is_loose = plant.HasField("families_together") and not plant.families_together
    crew_in = cache(partial(crew_named, {utility.name for utility in plant.utilities}))
    return model.Plant(
        tasks=tuple(_task(findings, n, task, is_loose) for n, task in enumerate(plant.tasks)),
        units=tuple(model.Unit(u.name, u.line or u.name, u.calendar) for u in plant.units),
        materials=(*materials, *map(model.Material, sorted(unlisted))),
        changeovers=_changeovers(findings, plant.changeovers, crew_in),
        default_changeover_h=hours(plant.default_changeover) if has_default else None,
        groups=tuple(model.GroupMember(member.family, member.group) for member in plant.groups),
        cleaning=cleaning if plant.cleaning.ListFields() else None,
        utilities=tuple(
            model.Utility(utility.name, utility.capacity if utility.HasField("capacity") else inf)
            for utility in plant.utilities
        ),
        couplings=tuple(
            _coupling(findings, index, entry) for index, entry in enumerate(plant.couplings)
        ),
        max_runs=plant.max_runs if plant.HasField("max_runs") else None,
        shifts=read_shifts(findings, plant),
        calendar=plant.calendar,
        time_zone=read_time_zone(findings, plant.time_zone),
        attributes=tuple(
            Attribute(a.task_or_family, a.attribute, a.value) for a in plant.attributes
        ),
        changeover_rules=tuple(
            _rule(findings, index, rule, crew_in)
            for index, rule in enumerate(plant.changeover_rules)
        ),
        changeover_combine=read_enum(
            findings, f"{_PLACE}.changeover_combine", plant.changeover_combine, COMBINES
        ),
        line_cleanings=tuple(
            model.Cleaning(
                hours(c.duration), hours_or(c, "interval", inf), c.line, crew_in(c.utility)
            )
            for c in plant.line_cleanings
        ),
    )


def crew_named(utilities: set[str], text: str) -> tuple[str, ...]:
    """One utility, or a list of them."""
    names = [text] if text in utilities else (name.strip() for name in re.split(r"[;,+]", text))
    return tuple(sorted(set(names) - {""}))


def lines_of_units(plant: plant_pb2.Plant) -> dict[str, str]:
    """As the model's `line_of`, without converting the whole plant."""
    alone = {mode.unit: mode.unit for task in plant.tasks for mode in task.modes}
    return alone | {unit.name: unit.line or unit.name for unit in plant.units}


def _task(findings: Findings, index: int, task: plant_pb2.Task, is_loose: bool) -> model.Task:
    place = f"{_PLACE}.tasks[{index}].modes"
    return model.Task(
        name=task.name,
        modes=tuple(_mode(findings, f"{place}[{n}]", mode) for n, mode in enumerate(task.modes)),
        declared_family=task.family or None,
        inputs=tuple(map(_flow, task.inputs)),
        outputs=tuple(map(_flow, task.outputs)),
        utility_uses=tuple(
            model.UtilityUse(use.utility, use.fixed, use.per_quantity) for use in task.utility_uses
        ),
        max_runs=task.max_runs if task.HasField("max_runs") else None,
        is_loose=is_loose,
    )


def _mode(findings: Findings, place: str, mode: plant_pb2.Mode) -> model.Mode:
    return model.Mode(
        unit=mode.unit,
        fixed_h=hours(mode.fixed_duration),
        h_per_qty=mode.hours_per_quantity,
        min_batch=mode.min_batch,
        max_batch=mode.max_batch if mode.HasField("max_batch") else inf,
        batch_step=mode.batch_step,
        breaks=read_enum(findings, f"{place}.breaks", mode.breaks, _BREAKS),
        wash_h=hours_or(mode, "wash_duration", 0.0),
        run_cost=mode.run_cost,
    )


def _flow(flow: plant_pb2.Flow) -> model.Flow:
    after_h = hours(flow.release_after) if flow.HasField("release_after") else None
    return model.Flow(flow.material, flow.fraction, after_h, bool(flow.transfer))


def _material(findings: Findings, index: int, material: plant_pb2.Material) -> model.Material:
    place = f"problem.plant.materials[{index}].storage"
    storage = read_enum(findings, place, material.storage, _STORAGES)
    # Beside in_unit or zero_wait, a max_stock of 0 only repeats that there is no tank.
    is_limited = material.max_stock or storage is model.Storage.TANK
    return model.Material(
        name=material.name,
        initial=material.initial,
        min_stock=material.min_stock,
        max_stock=material.max_stock if material.HasField("max_stock") and is_limited else inf,
        storage=storage,
        price=material.price,
        purchase_cost=material.purchase_cost if material.HasField("purchase_cost") else None,
        handling_cost=material.handling_cost,
        storage_cost=material.storage_cost,
        max_hold_h=hours_or(material, "max_hold", inf),
        short_cost=material.short_cost if material.HasField("short_cost") else 1.0,
        measure=material.measure,
    )


def _changeovers(
    findings: Findings, entries: Iterable[plant_pb2.Changeover], crew_in: _CrewReader
) -> tuple[model.Changeover, ...]:
    """There may be a quarter of a million, so they share their names and their hours."""
    changeovers, hours_in = [], cache(_hours_in)
    for index, entry in enumerate(entries):
        before, after = intern(entry.from_family), intern(entry.to_family)
        length = entry.duration
        if not (needed_h := hours_in(length.seconds, length.nanos)):
            if entry.needs_clean:
                needed_h = model.NEEDS_CLEAN
            elif not entry.HasField("duration"):
                message = f"{before!r} to {after!r} needs a duration or needs_clean"
                findings.fault(f"problem.plant.changeovers[{index}]", message)
        line, crew = intern(entry.line), crew_in(entry.utility)
        changeovers.append(model.Changeover(before, after, needed_h, line, crew, entry.cost))
    return tuple(changeovers)


def _rule(
    findings: Findings, index: int, rule: plant_pb2.ChangeoverRule, crew_in: _CrewReader
) -> ChangeoverRule:
    if not (rule.needs_clean or rule.HasField("duration")):
        findings.fault(f"{_PLACE}.changeover_rules[{index}]", "needs a duration or needs_clean")
    needed_h = model.NEEDS_CLEAN if rule.needs_clean else hours(rule.duration)
    return ChangeoverRule(
        rule.attribute, rule.from_value, rule.to_value, needed_h, rule.line, crew_in(rule.utility)
    )


def _hours_in(seconds: int, nanos: int) -> float:
    return hours(Duration(seconds=seconds, nanos=nanos))


def _coupling(findings: Findings, index: int, entry: plant_pb2.Coupling) -> model.Coupling:
    rule = read_enum(
        findings, f"problem.plant.couplings[{index}].rule", entry.rule, _COUPLING_RULES
    )
    return model.Coupling(entry.family, rule, entry.partner)


def opening_expiries_h(
    findings: Findings, plant: plant_pb2.Plant, clock: Clock, now_h: float
) -> dict[str, float]:
    """Of each material whose initial stock has an age or an expiry."""
    expiries_h = {}
    for index, material in enumerate(plant.materials):
        if material.HasField("age") or material.HasField("expiry_time"):
            findings.hours(f"{_PLACE}.materials[{index}].age", hours(material.age))
            by_age_h = now_h - hours(material.age) + hours_or(material, "max_hold", inf)
            expiries_h[material.name] = min(by_age_h, clock.hours_or(material, "expiry_time", inf))
    return expiries_h
