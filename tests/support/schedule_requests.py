"""Writes a generated problem as a request, so that a benchmark can send it to a worker."""

from math import inf

from batchline.v1.schedule_pb2 import ScheduleRequest


def request_of(problem):
    """It carries what the generators use: the plant, orders, receipts and the last run."""
    request = ScheduleRequest()
    message = request.problem
    _set_hours(message.start_time, 0)
    _write_plant(message.plant, problem.plant)
    for order in problem.orders:
        entry = message.orders.add(id=order.id, material=order.material, quantity=order.quantity)
        _set_hours(entry.due_time, order.due_h)
    for lot in problem.receipts:
        entry = message.receipts.add(id=lot.id, material=lot.material, quantity=lot.quantity)
        _set_hours(entry.arrival_time, lot.at_h)
    for last in problem.opening.last_runs:
        message.opening.last_runs.add(line=last.line, family=last.family)
    return request


def _write_plant(message, plant):
    for task in plant.tasks:
        entry = message.tasks.add(name=task.name, family=task.declared_family)
        for mode in task.modes:
            added = entry.modes.add(unit=mode.unit, hours_per_quantity=mode.h_per_qty)
            _set_hours(added.fixed_duration, mode.fixed_h)
        for flows, side in ((task.inputs, entry.inputs), (task.outputs, entry.outputs)):
            for flow in flows:
                side.add(material=flow.material, fraction=flow.fraction)
    for material in plant.materials:
        message.materials.add(name=material.name, initial=material.initial)
    for (before, after), hours in plant.listed_changeovers.items():
        entry = message.changeovers.add(from_family=before, to_family=after, needs_clean=True)
        _set_hours(entry.duration, hours)
    if plant.default_changeover_h is not None:
        _set_hours(message.default_changeover, plant.default_changeover_h)
    for member in plant.groups:
        message.groups.add(family=member.family, group=member.group)
    if plant.cleaning:
        _set_hours(message.cleaning.duration, plant.cleaning.duration_h)
        _set_hours(message.cleaning.interval, plant.cleaning.every_h)


def _set_hours(field, hours):
    if hours < inf:
        field.FromNanoseconds(round(hours * 3600e9))
