"""Writes a generated problem as a request, so that a benchmark can send it to a worker."""

from math import inf

from batchline.plant.schedule_problem import DEFAULT_MIN_RUN_H
from batchline.v1.schedule_pb2 import ScheduleRequest, Splitting


def request_of(problem):
    """It carries what the generators use: the plant, orders, receipts, last runs and splitting."""
    request = ScheduleRequest()
    message = request.problem
    _set_hours(message.start_time, 0)
    _write_plant(message.plant, problem.plant)
    if problem.declared_splitting:
        message.splitting = Splitting.Value(f"SPLITTING_{problem.declared_splitting.name}")
    if problem.min_run_h != DEFAULT_MIN_RUN_H:
        _set_hours(message.min_run, problem.min_run_h)
    for order in problem.orders:
        entry = message.orders.add(id=order.id, material=order.material, quantity=order.quantity)
        _set_hours(entry.due_time, order.due_h)
        if order.weight != 1:
            entry.weight = order.weight
    for lot in problem.receipts:
        entry = message.receipts.add(id=lot.id, material=lot.material, quantity=lot.quantity)
        _set_hours(entry.arrival_time, lot.at_h)
    for last in problem.opening.last_runs:
        message.opening.last_runs.add(line=last.line, family=last.family)
    return request


def _write_plant(message, plant):
    for task in plant.tasks:
        entry = message.tasks.add(
            name=task.name, family=task.declared_family, max_runs=task.max_runs
        )
        for mode in task.modes:
            added = entry.modes.add(unit=mode.unit, hours_per_quantity=mode.h_per_qty)
            _set_hours(added.fixed_duration, mode.fixed_h)
        for flows, side in ((task.inputs, entry.inputs), (task.outputs, entry.outputs)):
            for flow in flows:
                side.add(material=flow.material, fraction=flow.fraction)
    for material in plant.materials:
        message.materials.add(name=material.name, initial=material.initial)
    for line, pairs in {"": plant.listed_changeovers, **plant.line_changeovers}.items():
        for (before, after), hours in pairs.items():
            entry = message.changeovers.add(
                from_family=before, to_family=after, needs_clean=True, line=line
            )
            _set_hours(entry.duration, hours)
    if plant.max_runs is not None:
        message.max_runs = plant.max_runs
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
