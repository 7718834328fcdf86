"""The plant, from protobuf."""

from collections.abc import Iterable
from functools import cache
from math import inf
from sys import intern

from google.protobuf.duration_pb2 import Duration

from batchline.plant import model
from batchline.v1 import plant_pb2
from batchline.validate.findings import Findings
from batchline.wire.common import read_enum
from batchline.wire.times import hours, hours_or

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


def read_plant(findings: Findings, plant: plant_pb2.Plant, received: Iterable[str]) -> model.Plant:
    """`received` names the materials with receipts: those that a task takes need no entry."""
    materials = [_material(findings, index, entry) for index, entry in enumerate(plant.materials)]
    taken = {flow.material for task in plant.tasks for flow in task.inputs}
    unlisted = (taken & set(received)) - {material.name for material in materials}
    cleaning = model.Cleaning(
        hours(plant.cleaning.duration), hours_or(plant.cleaning, "interval", inf)
    )
    has_default = plant.HasField("default_changeover")
    return model.Plant(
        tasks=tuple(map(_task, plant.tasks)),
        units=tuple(model.Unit(unit.name, unit.line or unit.name) for unit in plant.units),
        materials=(*materials, *map(model.Material, sorted(unlisted))),
        changeovers=_changeovers(findings, plant.changeovers),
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
    )


def lines_of_units(plant: plant_pb2.Plant) -> dict[str, str]:
    """As the model's `line_of`, without converting the whole plant."""
    alone = {mode.unit: mode.unit for task in plant.tasks for mode in task.modes}
    return alone | {unit.name: unit.line or unit.name for unit in plant.units}


def _task(task: plant_pb2.Task) -> model.Task:
    return model.Task(
        name=task.name,
        modes=tuple(map(_mode, task.modes)),
        declared_family=task.family or None,
        inputs=tuple(map(_flow, task.inputs)),
        outputs=tuple(map(_flow, task.outputs)),
        utility_uses=tuple(
            model.UtilityUse(use.utility, use.fixed, use.per_quantity) for use in task.utility_uses
        ),
        max_runs=task.max_runs if task.HasField("max_runs") else None,
    )


def _mode(mode: plant_pb2.Mode) -> model.Mode:
    return model.Mode(
        unit=mode.unit,
        fixed_h=hours(mode.fixed_duration),
        h_per_qty=mode.hours_per_quantity,
        min_batch=mode.min_batch,
        max_batch=mode.max_batch if mode.HasField("max_batch") else inf,
    )


def _flow(flow: plant_pb2.Flow) -> model.Flow:
    after_h = hours(flow.release_after) if flow.HasField("release_after") else None
    return model.Flow(flow.material, flow.fraction, after_h)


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
    )


def _changeovers(
    findings: Findings, entries: Iterable[plant_pb2.Changeover]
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
        changeovers.append(model.Changeover(before, after, needed_h, intern(entry.line)))
    return tuple(changeovers)


def _hours_in(seconds: int, nanos: int) -> float:
    return hours(Duration(seconds=seconds, nanos=nanos))


def _coupling(findings: Findings, index: int, entry: plant_pb2.Coupling) -> model.Coupling:
    rule = read_enum(
        findings, f"problem.plant.couplings[{index}].rule", entry.rule, _COUPLING_RULES
    )
    return model.Coupling(entry.family, rule, entry.partner)
