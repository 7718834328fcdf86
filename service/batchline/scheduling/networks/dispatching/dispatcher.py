"""Drafts a schedule in one pass: whenever a line is free, it starts the first job that it can.

It does not look ahead, so a draft may leave work undone or break a rule. Re-timing mends what it
can, and the verifier has the last word.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE, Kind
from batchline.plant.model import Storage
from batchline.scheduling.networks.dispatching.shop_floor import ShopFloor
from batchline.scheduling.networks.jobs import (
    EPSILON,
    Job,
    Placement,
    changeover_h,
    exclude_each_other,
)
from batchline.scheduling.networks.network import Network
from batchline.scheduling.networks.run_limits import RunLimit
from batchline.solver.budget import Budget

_MOST_RUNS = 20_000


class Dispatcher:
    """Makes the planned quantity of each task, with the given jobs in order of priority.

    A job waits until it can start `least_fill` of a full batch, unless nothing else can happen.
    """

    def __init__(
        self, network: Network, plan: Mapping[str, float], jobs: Sequence[Job], least_fill: float
    ) -> None:
        self._network = network
        self._floor = ShopFloor(network)
        self._left = dict(plan)
        self._jobs = [job for job in jobs if plan.get(job.name, 0.0) > QUANTITY_TOLERANCE]
        self._takers: defaultdict[str, list[Job]] = defaultdict(list)
        for job in self._jobs:
            for flow in job.inputs:
                self._takers[flow.material].append(job)
        self._least_fill = least_fill
        self._runs: Counter[RunLimit] = Counter()
        self._stops = [job for job in network.jobs if not (job.task or job.required)]
        self._cleans_owed = network.problem.min_cleans - network.opens_in_clean
        self._wanted: dict[Job, None] = {}
        """The stops that would let a job start."""
        self._booked = _booked_work(network)
        for booked in self._booked:
            self._floor.wake_at(booked.start_h)

    def draft(self, budget: Budget) -> list[Placement]:
        floor = self._floor
        while len(floor.draft) < _MOST_RUNS and not budget.spent and floor.advance():
            while self._booked and self._booked[0].start_h <= floor.now_h + EPSILON:
                booked = self._booked.pop(0)
                floor.start(booked.job, booked.size)
            self._start_runs(self._least_fill)
            self._start_stops()
            if not floor.is_waiting:
                # Settle for a smaller batch, or for leaving a family unfinished.
                self._start_runs(0.0, only_one=True)
                self._start_stops()
        return [*floor.draft, *self._booked]

    def _start_runs(self, least_fill: float, only_one: bool = False) -> None:
        floor, started = self._floor, False
        self._wanted = {}
        for job in self._jobs:
            if floor.lines[job.line].free_h > floor.now_h + EPSILON:
                continue
            size = self._size(job, least_fill)
            if (
                size
                and self._family_allows(job, patient=not only_one)
                and self._may_start(job, size)
            ):
                floor.start(job, size)
                self._left[job.name] -= size
                self._runs.update(self._limits_on(job))
                started = True
                if only_one:
                    break
        if started:
            self._jobs = [job for job in self._jobs if self._left[job.name] > QUANTITY_TOLERANCE]

    def _start_stops(self) -> None:
        floor = self._floor
        for stop in self._wanted:
            if floor.is_free_for(stop) and self._is_clear(stop, stop.fixed_h):
                floor.start(stop, 0.0)
                self._cleans_owed -= stop.kind is Kind.CLEAN

    def _size(self, job: Job, least_fill: float) -> float:
        """Zero if the job should not start now."""
        floor, network = self._floor, self._network
        if self._left[job.name] <= QUANTITY_TOLERANCE:
            return 0.0
        size = full = max(job.min_size, min(job.max_size, self._left[job.name]))
        for flow in job.inputs:
            spare = floor.stock[flow.material] - network.stock_limits[flow.material][0]
            size = min(size, spare / flow.fraction)
            if size <= EPSILON:
                return 0.0
        # A lot without a tank is best taken whole, however small it is.
        worthwhile = size * bool(least_fill) if self._empties_a_unit(job) else full * least_fill
        for flow in job.outputs:
            size = min(size, floor.room(flow.material) / flow.fraction)
        if job.h_per_qty:
            size = min(size, (job.deadline_h - floor.now_h - job.fixed_h) / job.h_per_qty)
        size = min(size, self._size_by_utilities(job))
        enough = max(job.min_size, worthwhile, QUANTITY_TOLERANCE)
        return size if size >= enough - EPSILON else 0.0

    def _size_by_utilities(self, job: Job) -> float:
        plant, size = self._network.plant, inf
        for use in job.utility_uses:
            capacity = next(each.capacity for each in plant.utilities if each.name == use.utility)
            drawn = sum(
                other.draw(work.quantity)
                for work in self._floor.under_way
                if work.kind is Kind.RUN
                for other in plant.task[work.task].utility_uses
                if other.utility == use.utility
            )
            spare = capacity - drawn - use.fixed
            size = min(size, spare / use.per_qty if use.per_qty else inf if spare >= 0 else 0.0)
        return size

    def _family_allows(self, job: Job, patient: bool) -> bool:
        line = self._floor.lines[job.line]
        if job.family in line.closed_families:
            return False
        if not patient or line.family in ("", job.family):
            return True
        kin = (
            other for other in self._jobs if (other.line, other.family) == (job.line, line.family)
        )
        return all(self._left[other.name] <= QUANTITY_TOLERANCE for other in kin)

    def _may_start(self, job: Job, size: float) -> bool:
        floor, length_h = self._floor, job.duration_h(size)
        clear_h = self._clear_h(job, floor.now_h + length_h, frozenset())
        if clear_h > job.deadline_h + EPSILON or any(
            self._runs[limit] >= limit.runs for limit in self._limits_on(job)
        ):
            return False
        if needed := self._stops_before(job, floor.now_h + length_h, clear_h):
            self._wanted.update(dict.fromkeys(stop for stop in needed if stop))
            return False
        if (ready_h := floor.ready_h(job)) > floor.now_h + EPSILON:
            floor.wake_at(ready_h)
            return False
        return floor.is_free_for(job) and self._is_clear(job, length_h)

    def _limits_on(self, job: Job) -> set[RunLimit]:
        return {limit for limit in self._network.run_limits if limit.covers(job)}

    def _clear_h(self, job: Job, end_h: float, upstream: frozenset[str]) -> float:
        """About when a run that ends then, and those that must follow it, have reached tanks."""
        plant, clear_h = self._network.plant, end_h
        for flow in job.outputs:
            if plant.material[flow.material].storage is not Storage.TANK:
                takers = (j for j in self._takers[flow.material] if j.name not in upstream)
                ends_h = (
                    self._clear_h(
                        taker,
                        max(end_h, self._floor.lines[taker.line].free_h) + taker.longest_h,
                        upstream | {job.name},
                    )
                    for taker in takers
                )
                clear_h = max(clear_h, min(ends_h, default=end_h))
        return clear_h

    def _stops_before(self, job: Job, end_h: float, clear_h: float) -> list[Job | None]:
        """None stands for a clean in a plant that has none."""
        floor = self._floor
        needed: list[Job | None] = []
        own = self._network.plant.groups_of.get(job.family)
        clashes = own is not None and floor.groups is not None and not own & floor.groups
        if clashes or self._cleans_owed > 0 or floor.ready_h(job) == inf:
            needed.append(next((stop for stop in self._stops if stop.kind is Kind.CLEAN), None))
        for interval, done_h in floor.serviced_h.items():
            # A plant-wide stop cannot begin while material waits in a unit.
            may_wait = interval.unit or self._empties_a_unit(job) or floor.now_h <= done_h + EPSILON
            due_h = done_h + interval.every_h + EPSILON
            if interval.limits(job) and (end_h if may_wait else clear_h) > due_h:
                needed += [stop for stop in self._stops if interval.is_reset_by(stop)]
        return needed

    def _empties_a_unit(self, job: Job) -> bool:
        materials = self._network.plant.material
        return any(materials[flow.material].storage is not Storage.TANK for flow in job.inputs)

    def _is_clear(self, job: Job, length_h: float) -> bool:
        """Of downtime and booked work, with the changeover to that work."""
        plant, now_h = self._network.plant, self._floor.now_h
        end_h = now_h + length_h - EPSILON
        stops = self._network.downtime_of(job)
        if any(now_h + EPSILON < stop.end_h and stop.start_h < end_h for stop in stops):
            return False
        return not any(
            booked.start_h
            < end_h + (changeover_h(plant, job, booked.job) if job.line == booked.job.line else 0.0)
            and exclude_each_other(plant, job, booked.job.at(booked.start_h, booked.size))
            for booked in self._booked
        )


def _booked_work(network: Network) -> list[Placement]:
    """Pinned work, and each one-off maintenance job as early as it can be."""
    booked: list[Placement] = []
    required = (job for job in network.jobs if job.required)
    for job in sorted(required, key=lambda job: (not job.pin, job.latest_h)):
        start_h = job.latest_h if job.pin else job.earliest_h
        for other in () if job.pin else sorted(booked, key=lambda placed: placed.start_h):
            overlaps = other.start_h < start_h + job.fixed_h and start_h < other.end_h
            work = other.job.at(other.start_h, other.size)
            if overlaps and exclude_each_other(network.plant, job, work):
                start_h = other.end_h
        booked.append(Placement(job, start_h, start_h + job.fixed_h, job.max_size))
    return sorted(booked, key=lambda placed: placed.start_h)
