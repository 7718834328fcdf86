"""What starts at an event point, and how many points a problem can need."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from math import inf

from batchline.plant.activity import Kind
from batchline.plant.model import NEEDS_CLEAN, CouplingRule, Storage
from batchline.plant.schedule_problem import Objective
from batchline.scheduling.prepare.network.jobs import EPSILON, Job
from batchline.scheduling.prepare.network.network import Network
from batchline.scheduling.prepare.network.sizes import open_orders
from batchline.scheduling.thesis.frame import Series
from batchline.solver.linear import Expression, total


@dataclass(frozen=True)
class Campaign:
    """One job, or any choice of a family's jobs run one after another."""

    jobs: tuple[Job, ...]
    pause_h: float = 0.0
    ends_on_a_point: bool = False
    """Otherwise it may end before the point at which its outputs are counted."""

    def length_h(
        self, point: int, whole: Series, members: Mapping[Job, Series], sizes: Mapping[Job, Series]
    ) -> Expression:
        """(3.25), (3.86)."""
        runs = (
            members[job][point] * (job.fixed_h + self.pause_h) + sizes[job][point] * job.h_per_qty
            for job in self.jobs
        )
        return total(runs) - whole[point] * self.pause_h


def single_jobs(network: Network) -> list[Campaign]:
    return [Campaign((job,), 0.0, _end_matters(network, job)) for job in network.jobs]


def family_campaigns(network: Network) -> list[Campaign]:
    """Section 3.3.1. Jobs whose own times matter to other work keep their own event points."""
    plant = network.plant
    alone, families = [], defaultdict(list)
    for campaign in single_jobs(network):
        job = campaign.jobs[0]
        if _can_join_a_campaign(network, job) and not campaign.ends_on_a_point:
            families[job.line, job.family].append(job)
        else:
            alone.append(campaign)
    return alone + [
        Campaign(
            tuple(sorted(jobs, key=lambda job: _first_due_h(network, job))),
            plant.family_changeover_h(family, family, jobs[0].line) if len(jobs) > 1 else 0.0,
        )
        for (_, family), jobs in families.items()
    ]


def runs_in_single_file(network: Network) -> bool:
    """Whether nothing needs a point while a job runs, so that (3.73) and (3.127) hold."""
    problem = network.problem
    return (
        len(network.runs_by_line) == 1
        and not network.in_progress
        and not any(job.early_releases or (job.unit and not job.task) for job in network.jobs)
        and all(network.stock_limits[receipt.material][1] == inf for receipt in problem.receipts)
        and all(
            order.due_h == inf or network.stock_limits[order.material][1] == inf
            for order in problem.orders
        )
    )


def enough_points(network: Network, campaigns: list[Campaign], makespan_h: float) -> int | None:
    """So many points hold every schedule that meets all orders by `makespan_h`, if that is known.

    As at the end of section 3.2.3, this counts the runs and cleans of a one-stage line.
    """
    problem, plant, limits = network.problem, network.plant, network.run_limits
    dated = [order for order in problem.orders if order.due_h < inf]
    timed = (problem.fixed, problem.receipts, problem.maintenance, problem.downtime, dated)
    runs = [job for job in network.jobs if job.kind is Kind.RUN]
    if (
        any(timed)
        or network.last_runs
        or problem.objective is not Objective.MAKESPAN
        or not (plant.is_one_stage and runs_in_single_file(network))
        or any(campaign.ends_on_a_point for campaign in campaigns)
        or any(len(job.outputs) != 1 for job in runs)
    ):
        return None
    most = {job.name: limits.get(job.name, inf) for job in runs}
    starts = sum(most.values())
    if starts == inf:
        return None
    spare_h = makespan_h - sum(_least_hours(network, material) for material in problem.orders_for)
    cleans = int(spare_h / plant.cleaning.duration_h + EPSILON) if plant.cleaning else 0
    cleans = min(cleans, int(starts) + problem.min_cleans)
    if any(len(campaign.jobs) > 1 for campaign in campaigns):
        families = [each.jobs[0].family for each in campaigns if each.jobs[0].task]
        if max(most.values()) > 1 or len(set(families)) < len(families):
            return None
        starts = min(starts, len(families) + cleans)
    return int(starts) + cleans + 1


def _least_hours(network: Network, material: str) -> float:
    makers = network.plant.makers.get(material, ())
    rates = (mode.h_per_qty / task.yield_of(material) for task in makers for mode in task.modes)
    return min(rates, default=0.0) * sum(open_orders(network.problem, material))


def _end_matters(network: Network, job: Job) -> bool:
    """(3.32), for any output that may find no room, and for the partner of a `during` rule."""
    plant = network.plant
    spans = (c.partner for c in plant.couplings if c.rule is CouplingRule.DURING)
    return job.family in spans or any(
        network.stock_limits[flow.material][1] < inf and job.release_h(flow) is None
        for flow in job.outputs
    )


def _can_join_a_campaign(network: Network, job: Job) -> bool:
    plant = network.plant
    if job.task is None or job.task.declared_family is None or job.pin:
        return False
    kin = plant.family_tasks[job.family]
    feeds_kin = any(task in kin for f in job.outputs for task in plant.takers.get(f.material, ()))
    stored = (plant.material[flow.material] for flow in (*job.inputs, *job.outputs))
    return (
        plant.family_changeover_h(job.family, job.family, job.line) < NEEDS_CLEAN
        and not (job.utility_uses or job.early_releases or feeds_kin)
        and all(m.storage is Storage.TANK and _has_room(network, m.name) for m in stored)
    )


def _has_room(network: Network, name: str) -> bool:
    """A tank that nothing refills cannot overflow because an input leaves it later."""
    refilled = name in network.plant.makers or len(network.arrivals[name]) > 1
    return network.plant.material[name].is_freely_stored or not refilled


def _first_due_h(network: Network, job: Job) -> float:
    queues = (network.problem.orders_for.get(flow.material, ()) for flow in job.outputs)
    return min((order.due_h for queue in queues for order in queue), default=inf)
