"""Rules on stock, orders and utilities, for either kind of time."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from math import inf

from batchline.plant.model import Storage, Utility
from batchline.plant.schedule_problem import Splitting
from batchline.scheduling.goals import Goals, objective_cost
from batchline.scheduling.prepare.allowance import runs_left_for
from batchline.scheduling.prepare.network.jobs import Job
from batchline.scheduling.thesis.frame import Batches, Frame, Series, Track, scaled, summed
from batchline.solver.linear import NOTHING, Expression, Linear, total


def add_material_rules(frame: Frame) -> Goals:
    """Returns what a schedule is judged by, which follows from the stock balances."""
    network = frame.network
    shortfall: list[Linear] = []
    lateness: list[Linear] = []
    made, taken = {}, {}
    for name, material in network.plant.material.items():
        outputs = summed(series for _, series in _outputs(frame, name))
        inputs = summed(_inputs(frame, name))
        made[name], taken[name] = total(outputs.values()), total(inputs.values())
        arrivals = (scaled(frame.moment(a.at_h), a.quantity) for a in network.arrivals[name])
        supply = summed([outputs, *arrivals])
        orders = _Orders(frame, name, supply)
        shortfall.append(orders.shortfall)
        lateness += orders.lateness
        _balance(frame, name, summed([supply, scaled(inputs, -1), orders.changes]), orders.undated)
        if material.storage is Storage.IN_UNIT:
            _wait_in_units(frame, name, inputs)
    for utility in network.plant.utilities:
        _utility(frame, utility)
    cost = objective_cost(network, made, taken, frame.makespan)
    return Goals(
        total(shortfall), total(lateness), cost, total([frame.movement()]), _extra_runs(frame)
    )


def _extra_runs(frame: Frame) -> Expression:
    """Where they rank before the objective."""
    network, counts = frame.network, defaultdict[str, list[Linear]](list)
    if network.problem.splitting is Splitting.FREE:
        return NOTHING
    for batches in (each for each in frame.batches if each.job.task and not each.job.pin):
        made = {flow.material for flow in batches.job.outputs} & network.problem.orders_for.keys()
        for name in sorted(made) or [""]:
            counts[name] += batches.starts.values()
    extras = []
    for name, starts in counts.items():
        need = network.workload.needs.get(name)
        if not need or need.free_runs < runs_left_for(network.workload, name):
            extras.append(frame.model.variable())
            frame.model.add(extras[-1] >= total(starts) - (need.free_runs if need else 0))
    return total(extras)


def _inputs(frame: Frame, material: str) -> Iterator[Series]:
    """(3.38), (3.98)."""
    for batches in frame.batches:
        for flow in batches.job.inputs:
            if flow.material == material:
                yield scaled(batches.loaded, flow.fraction)


def _outputs(frame: Frame, material: str) -> Iterator[tuple[Job, Series]]:
    """(3.39), (3.99)."""
    for batches in frame.batches:
        job = batches.job
        for flow in job.outputs:
            if flow.material == material:
                yield job, scaled(batches.released[job.release_h(flow)], flow.fraction)


def _balance(frame: Frame, material: str, changes: Series, undated: Expression) -> None:
    """(3.3), (3.4), (3.42), (3.102), (B.0.5)."""
    model = frame.model
    floor, room = frame.network.stock_limits[material]
    stock = NOTHING
    for point, change in changes.items():
        before, stock = stock, model.variable(floor, room if point <= frame.cut_off else inf)
        model.add(stock.equals(before + change))
    if undated.terms:
        model.add(stock - undated >= floor)


class _Orders:
    """(3.43) and appendix B, softened: a material's orders are served in turn, as far as can be."""

    def __init__(self, frame: Frame, material: str, supply: Series) -> None:
        model = frame.model
        queue = frame.network.problem.orders_for.get(material, ())
        if frame.cut_off < inf:
            queue = tuple(order for order in queue if order.due_h < inf)
        dated = [order for order in queue if order.due_h < inf and order.quantity > 0]
        rest = sum(order.quantity for order in queue if order.due_h == inf)
        self.undated = model.variable(0.0, rest) if rest else NOTHING
        self.lateness: list[Linear] = []
        parts, served, departures = [], [], []
        for order in dated:
            leaves, late_h = frame.departure(order, supply)
            parts.append({point: model.variable(0.0, order.quantity) for point in leaves})
            for point, part in parts[-1].items():
                model.add(part <= leaves[point] * order.quantity)
            model.add(total(leaves.values()) <= 1.0)
            served.append(total(parts[-1].values()))
            departures.append(leaves)
            self.lateness.append(late_h * order.weight)
        self.changes = scaled(summed(parts), -1.0)
        self.shortfall = sum(order.quantity for order in queue) - total([*served, self.undated])
        for index, (earlier, later) in enumerate(pairwise(departures)):
            model.add(served[index] >= total(later.values()) * dated[index].quantity)
            _leave_in_turn(frame, earlier, later)
        if dated and rest:
            in_full = model.binary()
            model.add(served[-1] >= in_full * dated[-1].quantity)
            model.add(self.undated <= in_full * rest)


def _leave_in_turn(frame: Frame, earlier: Series, later: Series) -> None:
    lead = NOTHING
    for change in summed([earlier, scaled(later, -1.0)]).values():
        before, lead = lead, frame.model.variable(0.0, 1.0)
        frame.model.add(lead.equals(before + change))


def _wait_in_units(frame: Frame, material: str, inputs: Series) -> None:
    """Takers empty the units that hold the material, and only an empty unit can be used."""
    model, network = frame.model, frame.network
    lots: dict[str, list[Series]] = {}
    most: dict[str, float] = {}
    for job, series in _outputs(frame, material):
        lots.setdefault(job.unit, []).append(series)
        lot = job.max_size * sum(f.fraction for f in job.outputs if f.material == material)
        most[job.unit] = max(most.get(job.unit, 0.0), lot)
    for arrival in (arrival for arrival in network.arrivals[material] if arrival.unit):
        series = scaled(frame.moment(arrival.at_h), arrival.quantity)
        lots.setdefault(arrival.unit, []).append(series)
        most[arrival.unit] = most.get(arrival.unit, 0.0) + arrival.quantity
    residue = network.residue(material)
    draws = {unit: {point: model.variable() for point in inputs} for unit in lots}
    for point, drawn in summed(draws.values()).items():
        model.add((drawn + model.variable(0.0, residue)).equals(inputs[point]))
    for unit, supplies in lots.items():
        changes = summed([*supplies, scaled(draws[unit], -1.0)])
        uses = _uses(frame, unit)
        held = NOTHING
        for point in frame.points:
            if point in changes:
                before, held = held, model.variable(0.0, most[unit])
                model.add(held.equals(before + changes[point]))
            for use in uses if held.terms and point <= frame.cut_off else ():
                if point in use:
                    model.add(held <= (1.0 - use[point]) * most[unit] + residue)


def _uses(frame: Frame, unit: str) -> list[Series]:
    """When a unit has to be empty. Each series is at most one; a clean may overlap maintenance."""
    runs, own, everywhere = [], [], []
    for track in frame.tracks:
        if not track.job.unit:
            everywhere.append(track.running)
        elif track.uses(unit) and track.job.task:
            runs.append(track.starts if track.job.early_releases else track.running)
        elif track.uses(unit):
            own.append(track.running)
    return [summed([*runs, *everywhere]), summed(own)]


def _utility(frame: Frame, utility: Utility) -> None:
    if utility.capacity == inf:
        return
    draws = [_draw(track, batches, utility) for track in frame.tracks for batches in track.batches]
    draws += [scaled(frame.until(h), draw) for h, draw in frame.network.opening_draws(utility)]
    for drawn in summed(draws).values():
        frame.model.add(drawn <= utility.capacity)


def _draw(track: Track, batches: Batches, utility: Utility) -> Series:
    uses = [use for use in batches.job.utility_uses if use.utility == utility.name]
    if not uses:
        return {}
    fixed, per_qty = sum(use.fixed for use in uses), sum(use.per_qty for use in uses)
    return summed([scaled(track.running, fixed), scaled(batches.carried, per_qty)])
