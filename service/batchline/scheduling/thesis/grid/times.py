"""The times at which work may start and end in the discrete model."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import product
from math import ceil, gcd, inf, lcm
from statistics import median

from batchline.plant.activity import Kind
from batchline.plant.model import Storage
from batchline.scheduling.prepare.network.jobs import EPSILON, Job, Placement, changeover_h
from batchline.scheduling.prepare.network.moments import distinct
from batchline.scheduling.prepare.network.network import Network
from batchline.scheduling.prepare.network.sizes import open_orders

MOST_POINTS = 20_000
MOST_DERIVED_POINTS = 1_500
"""Of a grid whose step was not given."""
_MOST_LENGTHS = 3
"""Of a run whose duration depends on its size."""
_SECONDS_AN_HOUR = 3600
_DECIMALS = 8
_STEPS_A_RUN = (2, 4, 8, 16, 32)


class Grid:
    """Work starts on a point, and holds its unit until the first point at or after its end."""

    def __init__(
        self, network: Network, step_h: float, times: Iterable[float], exact: bool
    ) -> None:
        self.network = network
        self.step_h = step_h
        self.exact = exact
        """The grid holds a schedule as good as any in continuous time."""
        self.times = distinct(time_h for time_h in times if 0 <= time_h <= network.span_h + EPSILON)
        self._sizes = {job: self._planned_sizes(job) for job in network.jobs}
        self._slots: dict[tuple[Job, int], list[Placement]] = {}

    @property
    def slots_a_point(self) -> int:
        return max(1, sum(len(sizes) for job, sizes in self._sizes.items() if not job.pin))

    @property
    def size(self) -> int:
        """About the number of binaries in the whole model."""
        return self.slots_a_point * len(self.times)

    def slots(self, job: Job, from_h: float = 0.0, to_h: float = inf) -> Iterator[Placement]:
        """Where the job may be if it starts in this period, each with its largest size."""
        first = bisect_left(self.times, max(from_h, job.earliest_h) - EPSILON)
        for point in range(first, bisect_right(self.times, min(to_h, job.latest_h) + EPSILON)):
            if (job, point) not in self._slots:
                self._slots[job, point] = list(self._slots_from(job, point))
            yield from self._slots[job, point]

    def _slots_from(self, job: Job, point: int) -> Iterator[Placement]:
        start_h = self.times[point]
        stops = [s.start_h for s in self.network.downtime_of(job) if s.end_h > start_h + EPSILON]
        last = bisect_right(self.times, min([job.deadline_h, *stops]) + EPSILON) - 1
        ends = {self._point_by(start_h + job.duration_h(size)) for size in self._sizes[job]}
        if job.required and min(ends) == len(self.times):
            return
        for end in sorted({min(max(end, point + 1), last) for end in ends}):
            length_h = self.times[end] - start_h if end > point else -inf
            if length_h >= job.shortest_h - EPSILON:
                fitting = (length_h - job.fixed_h) / job.h_per_qty if job.h_per_qty else inf
                size = max(job.min_size, min(job.max_size, fitting))
                releases = {
                    after_h: self.times[min(end, self._point_by(start_h + after_h))]
                    for after_h in job.early_releases
                }
                yield Placement(job, start_h, self.times[end], size, releases)

    def _point_by(self, time_h: float) -> int:
        return bisect_left(self.times, time_h - EPSILON)

    def _planned_sizes(self, job: Job) -> list[float]:
        """The sizes whose durations are rounded up to give the job's lengths."""
        if not job.h_per_qty:
            return [job.max_size]
        if lots := _lots(self.network, job):
            return lots
        shortest = int(job.shortest_h / self.step_h + EPSILON) + 1
        longest = ceil(job.longest_h / self.step_h - EPSILON)
        stride = max(1, round((longest - shortest + 1) / _MOST_LENGTHS))
        lengths = range(longest - stride, shortest - 1, -stride)[: _MOST_LENGTHS - 1]
        return [job.max_size, *((n * self.step_h - job.fixed_h) / job.h_per_qty for n in lengths)]


def _lots(network: Network, job: Job) -> list[float]:
    """As in section 3.1, a run that makes one order has a duration that is known beforehand."""
    plant = network.plant
    if not plant.is_one_stage or len(job.outputs) != 1:
        return []
    product = job.outputs[0]
    needs = [need / product.fraction for need in open_orders(network.problem, product.material)]
    made_once = network.run_limits.get(job.name) == 1
    return [job.max_size] if made_once and abs(sum(needs) - job.max_size) < EPSILON else []


def exact_grid(network: Network, most_points: int, step_h: float | None = None) -> Grid | None:
    """The smallest grid that loses nothing, if there is one this small.

    It has a point at each time that work may have to wait for, and a point one duration after each
    of its points. Moving every start of a schedule back to the point before it then keeps all
    pauses and orders of events, and makes nothing later.
    """
    if any(job.longest_h > job.shortest_h + EPSILON for job in network.jobs):
        return None
    lengths, anchors = distinct(_lengths(network)), list(_anchors(network))
    hinted = [work.start_h for work in network.problem.hint]
    for times in ([*anchors, *hinted], anchors) if hinted else (anchors,):
        grid = _repeating_grid(network, lengths, times, most_points, step_h)
        if step_h is None and _early_ends_do_no_harm(network):
            fewer = len(grid.times) - 1 if grid else most_points
            grid = _grid_of_sums(network, lengths, times, fewer) or grid
        if grid:
            return grid
    return None


def _repeating_grid(
    network: Network,
    lengths: list[float],
    anchors: list[float],
    most_points: int,
    step_h: float | None,
) -> Grid | None:
    """Even steps through each anchor. The end of a run moves back just as far as its start."""
    step_h = step_h or _common_divisor(lengths) or network.span_h or 1.0
    if any(abs(length / step_h - round(length / step_h)) > EPSILON / 10 for length in lengths):
        return None
    phases = distinct((time_h + EPSILON / 2) % step_h - EPSILON / 2 for time_h in anchors)
    if len(phases) * _busy_h(network) / step_h > most_points:
        return None
    repeats = (max(0.0, p + time_h) for p in phases for time_h in _steps(network, step_h))
    return Grid(network, step_h, repeats, exact=True)


def _grid_of_sums(
    network: Network, lengths: list[float], anchors: list[float], most_points: int
) -> Grid | None:
    """Each anchor plus any sum of durations, which need no common step."""
    times = {round(max(0.0, time_h), _DECIMALS): max(0.0, time_h) for time_h in anchors}
    waiting = list(times.values())
    while waiting and len(times) <= most_points:
        from_h = waiting.pop()
        for time_h in (from_h + length for length in lengths):
            if time_h <= network.span_h + EPSILON and round(time_h, _DECIMALS) not in times:
                times[round(time_h, _DECIMALS)] = time_h
                waiting.append(time_h)
    if len(times) > most_points:
        return None
    return Grid(network, (network.span_h or 1.0) / len(times), times.values(), exact=True)


def _early_ends_do_no_harm(network: Network) -> bool:
    """On a grid of sums, work may end before events that it used to wait for."""
    plant = network.plant
    return not (network.intervals or plant.couplings) and all(
        plant.material[name].storage is Storage.TANK and network.stock_limits[name][1] == inf
        for name in plant.makers
    )


def rounded_grid(network: Network, step_h: float) -> Grid:
    """Even steps, with a point at every fixed time besides."""
    times = [*_steps(network, step_h), *_anchors(network), network.horizon_h]
    times += [stop.start_h for stop in network.downtime]
    times += [job.earliest_h + job.fixed_h for job in network.jobs if job.required]
    return Grid(network, step_h, times, exact=False)


def rounding_steps(network: Network, most_points: int) -> list[float]:
    """Ever finer steps, each the one of about its size that rounding up wastes least with."""
    runs = [job.longest_h for jobs in network.runs_by_line.values() for job in jobs if not job.pin]
    typical_h = median(runs) if runs else network.span_h or 1.0
    lengths = runs or [typical_h]
    pauses = sorted({length for length in _lengths(network) if length < typical_h} - set(runs))[:20]
    finest_h = _busy_h(network) / most_points

    def waste(step_h: float) -> float:
        def mean_loss_h(hours: list[float]) -> float:
            lost_h = sum(ceil(length / step_h - EPSILON) * step_h - length for length in hours)
            return lost_h / max(1, len(hours))

        return round(mean_loss_h(lengths) + mean_loss_h(pauses), 6)

    steps: list[float] = []
    for count in _STEPS_A_RUN:
        coarsest_h = max(1.4 * typical_h / count, 2 * finest_h)
        candidates = {
            length / parts
            for length in (*sorted(set(lengths))[:50], *pauses, 1.0)
            for parts in range(ceil(length / coarsest_h), int(2 * length / coarsest_h) + 1)[:4]
        }
        step_h = min([*candidates, coarsest_h], key=lambda step_h: (waste(step_h), -step_h))
        if not steps or step_h < steps[-1] * 0.9:
            steps.append(step_h)
    return steps


def _steps(network: Network, step_h: float) -> Iterator[float]:
    """Past the horizon, points are only needed where there is work or material to place."""
    periods = [(0.0, network.horizon_h)]
    periods += [
        (job.earliest_h, job.latest_h + job.fixed_h) for job in network.jobs if job.required
    ]
    for from_h, to_h in periods:
        yield from (n * step_h for n in range(int(from_h / step_h), int(to_h / step_h) + 2))


def _busy_h(network: Network) -> float:
    stops_h = sum(job.fixed_h for job in network.jobs if job.required and not job.pin)
    return min(network.span_h, network.horizon_h + 3 * stops_h)


def _lengths(network: Network) -> Iterator[float]:
    """The times that must, or may at most, pass between two events."""
    for job in network.jobs:
        yield from job.early_releases
        if not job.pin:
            yield job.longest_h
    for jobs in network.runs_by_line.values():
        pauses = {changeover_h(network.plant, *pair) for pair in product(jobs, repeat=2)}
        yield from pauses - {0.0, inf}
    yield from (each.every_h for each in network.intervals if each.every_h < network.horizon_h)


def _anchors(network: Network) -> Iterator[float]:
    """The fixed times that work may have to wait for."""
    yield 0.0
    yield from (work.end_h for work in (*network.in_progress, *network.downtime))
    yield from (arrival.at_h for queue in network.arrivals.values() for arrival in queue)
    for order in network.problem.orders:
        if 0 < order.due_h < inf and network.stock_limits[order.material][1] < inf:
            yield order.due_h
    for job in network.jobs:
        yield job.earliest_h
        if job.pin:
            yield job.earliest_h + job.fixed_h
        if job.kind is Kind.RUN and (last := network.last_runs.get(job.line)):
            ready_h = last.end_h + network.opening_changeover_h(job)
            yield ready_h if 0 < ready_h < inf else 0.0


def _common_divisor(lengths: list[float]) -> float:
    fractions = {Fraction(length).limit_denominator(_SECONDS_AN_HOUR) for length in lengths}
    denominator = lcm(*(fraction.denominator for fraction in fractions))
    return gcd(*(int(fraction * denominator) for fraction in fractions)) / denominator
