"""The hours that a line is sure to lose to changeovers, for the capacity model."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from batchline.scheduling.prepare.network.jobs import Job
from batchline.scheduling.prepare.workload import Workload
from batchline.solver.linear import Expression, Variable, total
from batchline.solver.mip import Model


def least_into_h(workload: Workload, line: str) -> Mapping[str, float]:
    """The quickest changeover to each task from another, which is no longer than a clean."""
    matrix, cleaning = workload.changeovers[line], workload.plant.cleaning_of(line)
    tasks = {way.task.name: way.setup for way in workload.way.values() if way.line == line}
    places = np.array([matrix.index[setup] for setup in tasks.values()], dtype=int)
    counts, hours = np.bincount(places, minlength=len(matrix.index)), matrix.hours.copy()
    hours[counts == 0] = np.inf
    alone = np.flatnonzero(counts == 1)
    hours[alone, alone] = np.inf
    least_h = np.minimum(hours.min(axis=0), cleaning.duration_h if cleaning else np.inf)
    return dict(zip(tasks, np.nan_to_num(least_h[places], posinf=0.0).tolist(), strict=True))


def shares_of_needs(
    model: Model,
    workload: Workload,
    sizes: Mapping[Job, Variable],
    shortfalls: Mapping[str, Variable],
) -> dict[Job, Variable]:
    """For each job, a share that is 0 unless it runs. Those of one product's need add up to 1."""
    makers = defaultdict(list)
    for job in (job for job in sizes if len(job.outputs) == 1 and not job.pin):
        makers[job.outputs[0].material].append(job)
    shares: dict[Job, Variable] = {}
    for name, jobs in makers.items():
        ordered = sum(order.quantity for order in workload.problem.orders_for.get(name, ()))
        unmade = ordered - workload.spare(name)
        if unmade <= 0 or any(len(way.task.outputs) > 1 for way in workload.makers[name]):
            continue
        for job in jobs:
            shares[job] = model.variable(0.0, 1.0)
            model.add(sizes[job] * job.outputs[0].fraction >= shares[job] * unmade)
        if ordered:
            model.add(total(shares[job] for job in jobs) * unmade + shortfalls[name] >= unmade)
    return shares


def changeover_hours(
    model: Model, workload: Workload, line: str, shares: Mapping[Job, Variable], cleans: Expression
) -> Expression:
    """Every task that runs is changed to, but for the first of each block."""
    into_h = least_into_h(workload, line)
    hours = model.variable()
    entries = total(share * into_h[job.name] for job, share in shares.items() if job.line == line)
    model.add(hours >= entries - (cleans + 1) * max(into_h.values(), default=0.0))
    return hours
