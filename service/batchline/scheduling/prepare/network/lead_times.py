"""The time that the recipes demand before and after each job, with every unit free."""

from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H
from batchline.plant.model import Breaks
from batchline.plant.schedule_problem import Objective
from batchline.scheduling.prepare.network.jobs import EPSILON, Job
from batchline.scheduling.prepare.network.network import Network

_CLEARLY = 10
"""Times the verifier's tolerance, which each run of a route may use."""


def heads(network: Network, runs: list[Job]) -> dict[Job, float]:
    """The earliest that each job can start with something in it."""
    return _earliest(network, runs)[0]


def has_a_starved_pin(network: Network) -> bool:
    """Whether a pinned run starts before any of one of its inputs can exist."""
    runs = [job for job in network.jobs if job.task]
    there_h = _earliest(network, runs)[1]
    return any(
        there_h[flow.material] > job.latest_h + _CLEARLY * TIME_TOLERANCE_H
        and flow.fraction * job.max_size > _CLEARLY * QUANTITY_TOLERANCE
        for job in runs
        if job.pin
        for flow in job.inputs
    )


def tails(network: Network, runs: list[Job]) -> dict[Job, float]:
    """The least time that must follow a run for it to serve an order, the objective or a tank."""
    problem, materials = network.problem, network.plant.material
    priced = problem.objective is Objective.PROFIT
    use_h = {
        name: 0.0 if name in problem.orders_for or (priced and material.price > 0) else inf
        for name, material in materials.items()
    }
    after_h = dict.fromkeys(runs, inf)
    changed = True
    while changed:
        changed = False
        for job in runs:
            inputs = [materials[flow.material] for flow in job.inputs]
            clears = any(not m.is_freely_stored or (priced and m.price < 0) for m in inputs)
            tail_h = min((use_h[flow.material] for flow in job.outputs), default=inf)
            if clears or job.pin or job.early_releases:
                tail_h = 0.0
            if tail_h < after_h[job] - EPSILON:
                after_h[job], changed = tail_h, True
                for material in inputs:
                    use_h[material.name] = min(use_h[material.name], job.shortest_h + tail_h)
    return after_h


def _first_start_h(job: Job, ready_h: float) -> float:
    if ready_h == inf or not job.open_hours.closed:
        return ready_h
    least_h = job.shortest_h - EPSILON if job.breaks is Breaks.FIT else 0.0
    stretches = job.open_hours.stretches(ready_h, inf)
    return next((from_h for from_h, to_h in stretches if to_h - from_h >= least_h), inf)


def _earliest(network: Network, runs: list[Job]) -> tuple[dict[Job, float], dict[str, float]]:
    """When each job can first start, and when each material can first be had."""
    there_h = {}
    for name, queue in network.arrivals.items():
        spare = sum(a.quantity for a in queue if a.at_h <= 0) > network.stock_limits[name][0]
        there_h[name] = 0.0 if spare else min((a.at_h for a in queue if a.at_h > 0), default=inf)
    start_h = dict.fromkeys(runs, inf)
    changed = True
    while changed:
        changed = False
        for job in runs:
            waits = () if job.pin else (there_h[flow.material] for flow in job.inputs)
            if (head_h := _first_start_h(job, max([job.earliest_h, *waits]))) < start_h[
                job
            ] - EPSILON:
                start_h[job], changed = head_h, True
                for flow in job.outputs:
                    ready_h = job.working_hours.end_after(
                        head_h, job.release_h(flow) or job.shortest_h
                    )
                    there_h[flow.material] = min(there_h[flow.material], ready_h)
    return start_h, there_h
