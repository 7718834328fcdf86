"""A bound on lateness however orders are split: each alone, and queues for what they share."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from math import inf

import numpy as np

from batchline.plant.activity import QUANTITY_TOLERANCE
from batchline.scheduling.bounds.scarcity import Claim, scarcity_h
from batchline.scheduling.prepare.allowance import largest_run, makeable
from batchline.scheduling.prepare.needs import Due, dues_of
from batchline.scheduling.prepare.network.lead_times import heads
from batchline.scheduling.prepare.network.network import Network
from batchline.scheduling.prepare.stock import supply_of
from batchline.scheduling.prepare.ways import EPSILON, Way
from batchline.scheduling.prepare.workload import Workload
from batchline.solver.budget import Budget
from batchline.solver.status import UNMET_TOLERANCE

_HALVINGS = 45
_MOST_QUEUES = 40


def least_end_h(workload: Workload) -> float:
    """Of any schedule that leaves nothing short: some orders may not be made until late."""
    problem, end_h = workload.problem, 0.0
    for name in problem.served_by_lot & workload.needs.keys():
        ways, hold_h = workload.makers.get(name, ()), workload.plant.material[name].max_hold_h
        given = sum(max(0.0, move.quantity) for move in workload.fixed_ledger.transfers[name])
        for order in (o for o in problem.orders_for[name] if o.quantity > given + UNMET_TOLERANCE):
            ends_h = (way.run(max(0.0, order.earliest_h), way.smallest).end_h for way in ways)
            fresh_h = order.due_h - hold_h if order.due_h < inf else 0.0
            end_h = max(end_h, min(ends_h, default=0.0), fresh_h)
    return end_h if end_h < inf else 0.0


def least_lateness_h(
    network: Network, budget: Budget, above: Sequence[float] | None = None
) -> float:
    """Of any schedule that makes all that can be made.

    `above` limits that to one priority's orders, by giving the `by_priority` of those before.
    """
    workload = network.workload
    head_h = {
        job.identity: hours
        for job, hours in heads(network, [j for j in network.jobs if j.task]).items()
        if not job.pin
    }
    queues: defaultdict[frozenset[str], list[Claim]] = defaultdict(list)
    for product in workload.problem.orders_for:
        need, ways = workload.needs.get(product), workload.makers.get(product, ())
        if not need or makeable(workload, need) >= need.quantity:
            queues[frozenset(way.line for way in ways)] += _Product(network, head_h, product).jobs()
    giving_way_h = 0.0
    if above is not None:
        priorities = workload.problem.priorities
        met = zip(priorities, above[::2], above[1::2], strict=False)
        late_h = {priority: hours for priority, shortfall, hours in met if not shortfall}
        for lines, jobs in queues.items():
            queues[lines] = [job for job in jobs if job.due.priority == priorities[len(above) // 2]]
            giving_way_h += _giving_way_h(queues[lines], jobs, late_h, len(lines)) if lines else 0.0
    claims = [job for jobs in queues.values() for job in jobs]
    # Sets of lines may overlap, but no order is in two queues.
    queueing_h = sum(_queueing_h(jobs, len(lines)) for lines, jobs in queues.items() if lines)
    return sum(job.alone_h for job in claims) + max(
        queueing_h, giving_way_h, scarcity_h(workload, claims, budget)
    )


def _giving_way_h(
    own: Sequence[Claim], others: Sequence[Claim], late_h: Mapping[float, float], lines: int
) -> float:
    """What orders add by waiting for those of priorities that are only so late in all."""
    ahead = sorted(
        (job.due.due_h + (late_h[job.due.priority] + UNMET_TOLERANCE) / job.due.weight, job.hours)
        for job in others
        if job.due.priority in late_h and job.due.weight
    )
    deadlines_h = np.array([deadline_h for deadline_h, _ in ahead])
    work_h, added_h = np.cumsum([hours for _, hours in ahead]), 0.0
    for job in (job for job in own if job.hours):
        ends_h = (work_h + job.hours) / lines
        end_h = float(ends_h.max(initial=0.0, where=ends_h > deadlines_h))
        added_h += max(0.0, (end_h - job.due.due_h) * job.due.weight - job.alone_h)
    return added_h


def _queueing_h(jobs: Sequence[Claim], lines: int) -> float:
    """What the orders that are due first add by waiting for each other."""
    jobs = sorted(
        (job for job in jobs if job.due.weight and job.hours), key=lambda job: job.due.due_h
    )
    most_h = 0.0
    for count in range(len(jobs), 1, -max(1, len(jobs) // _MOST_QUEUES)):
        first = jobs[:count]
        ends_h = np.cumsum(sorted(job.hours for job in first)) / lines
        late_h = np.maximum(0.0, ends_h - [job.due.due_h for job in first]).sum()
        most_h = max(
            most_h, float(late_h) * min(j.due.weight for j in first) - sum(j.alone_h for j in first)
        )
    return most_h


class _Product:
    def __init__(
        self, network: Network, head_h: dict[tuple[str, str], float], product: str
    ) -> None:
        self._workload, self._product = network.workload, product
        self._head_h = {
            way: head_h.get((way.task.name, way.unit), inf)
            for way in self._workload.makers.get(product, ())
        }
        self._given = [
            move for move in self._workload.fixed_ledger.transfers[product] if move.quantity > 0
        ]
        self._stock = sum(
            move.quantity for move in self._given
        ) - self._workload.problem.stock_floor(product)

    def jobs(self) -> Iterator[Claim]:
        workload = self._workload
        shares_runs = any(len(way.task.outputs) > 1 for way in self._head_h)
        pace_h = (
            0.0 if shares_runs else min((1 / self._rate(way) for way in self._head_h), default=0.0)
        )
        is_early = any(f.after_h is not None for way in self._head_h for f in way.task.outputs)
        lines = 0 if is_early else len({way.line for way in self._head_h})
        uses = {} if shares_runs else self._least_uses()
        for due in dues_of(workload.problem, self._product):
            if self._product in workload.problem.served_by_lot:
                # Any order may be served first, and from the stock.
                due = due._replace(after=0.0, upto=due.upto - due.after)
            if due.due_h < inf:
                late_h = max(0.0, self._ready_h(due) - due.due_h)
                unmade = max(0.0, due.upto - max(due.after, self._stock))
                hours = unmade * pace_h
                takes = {name: use * unmade for name, use in uses.items() if unmade > EPSILON}
                least_h = hours / lines if lines else 0.0
                yield Claim(due, unmade, hours, least_h, late_h * due.weight, takes)

    def _least_uses(self) -> dict[str, float]:
        """Of each raw material that every way takes, for a unit of the product."""
        inputs = {flow.material for way in self._head_h for flow in way.task.inputs}
        uses = {
            name: min(way.use_of(name) / way.task.yield_of(self._product) for way in self._head_h)
            for name in sorted(inputs - self._workload.plant.makers.keys())
        }
        return {name: use for name, use in uses.items() if use}

    def _ready_h(self, due: Due) -> float:
        early_h, wanted = max(0.0, due.due_h), due.upto - QUANTITY_TOLERANCE / 100
        most_by = partial(self._most_by, max(0.0, due.earliest_h))
        if most_by(early_h) >= wanted - QUANTITY_TOLERANCE:
            return 0.0
        late_h = early_h + 1.0
        while most_by(late_h) < wanted:
            if (late_h := 2 * late_h) > 1e7:
                return 0.0
        for _ in range(_HALVINGS):
            middle_h = (early_h + late_h) / 2
            early_h, late_h = (
                (middle_h, late_h) if most_by(middle_h) < wanted else (early_h, middle_h)
            )
        return early_h

    def _most_by(self, from_h: float, time_h: float) -> float:
        workload = self._workload
        given = sum(move.quantity for move in self._given if move.time_h <= time_h + EPSILON)
        made = [self._made_between(from_h, time_h)]
        for name, use in self._least_uses().items():
            supply = supply_of(workload.fixed_ledger, name)
            steps = zip(supply.totals, supply.times_h[1:], strict=False)
            made += [had / use + self._made_between(arrival_h, time_h) for had, arrival_h in steps]
        return given - workload.problem.stock_floor(self._product) + min(made)

    def _made_between(self, from_h: float, to_h: float) -> float:
        by_line = defaultdict(list)
        for way in self._head_h:
            by_line[way.line].append(way)
        return sum(self._line_makes(ways, from_h, to_h) for ways in by_line.values())

    def _line_makes(self, ways: Sequence[Way], from_h: float, to_h: float) -> float:
        apart = sum(self._way_makes(way, max(from_h, self._head_h[way]), to_h) for way in ways)
        first_h = max(from_h, min(self._head_h[way] for way in ways))
        if any(flow.after_h is not None for way in ways for flow in way.task.outputs):
            return inf if to_h > first_h else 0.0
        return min(apart, max(map(self._rate, ways)) * (to_h - first_h) if to_h > first_h else 0.0)

    def _way_makes(self, way: Way, from_h: float, to_h: float) -> float:
        size, largest = 0.0, largest_run(self._workload, way)
        for hours in self._workload.stretches_h(way, from_h, to_h):
            if hours >= way.shortest_h - EPSILON:
                whole, rest_h = (
                    divmod(hours + EPSILON, way.hours(largest))
                    if way.hours(largest) < inf
                    else (0.0, hours)
                )
                size += (whole * largest if whole else 0.0) + max(
                    0.0, min(largest, way.size_within(rest_h))
                )
        return size * way.task.yield_of(self._product)

    def _rate(self, way: Way) -> float:
        largest = largest_run(self._workload, way)
        size_an_hour = (
            largest / way.hours(largest)
            if largest < inf
            else (1 / way.mode.h_per_qty if way.mode.h_per_qty else inf)
        )
        return size_an_hour * way.task.yield_of(self._product)
