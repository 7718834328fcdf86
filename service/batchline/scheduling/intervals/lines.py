"""Rules of lines: one run at a time, changeovers, families, shared resources and partners."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise, permutations
from math import floor, inf

from ortools.sat.python.cp_model import IntervalVar, IntVar, LinearExprT

from batchline.plant.attributes import Change
from batchline.plant.model import CouplingRule
from batchline.scheduling.intervals.changeovers import Changeovers
from batchline.scheduling.intervals.frame import Frame, Use
from batchline.scheduling.intervals.runs import Run
from batchline.scheduling.prepare.resources import partners_of
from batchline.scheduling.prepare.ways import Way

_Node = tuple[Run, Way]
_NEIGHBOURS = 3
"""How many runs that keep their place a free run may pass, beyond the free ones."""
_DRAW_STEPS = 10_000


def add_lines(frame: Frame) -> None:
    by_line = defaultdict(list)
    for run in frame.runs:
        for way in run.on:
            by_line[way.line].append((run, way))
    for line, nodes in by_line.items():
        started = [node for node in nodes if node[0].was.started]
        nodes = [node for node in nodes if not node[0].was.started]
        units = {way.unit for _, way in nodes}
        if len(units) > 1 or not units <= frame.held_units:
            frame.keep_apart([Use(run, way, run.intervals[way]) for run, way in nodes])
        for run, way in (node for node in nodes if started and not node[0].is_fixed):
            free = max(frame.ticks.down(other.was.end_h) for other, _ in started)
            frame.model.add(run.start >= free).only_enforce_if(run.on[way])
        for run, way in nodes if line in frame.problem.changeovers_begun else ():
            free = frame.ticks.down(frame.problem.last_runs[line].end_h)
            frame.model.add(run.begin >= free).only_enforce_if(run.on[way])
        if nodes and _needs_a_sequence(frame, [*started, *nodes]):
            _sequence(frame, nodes, [way.family for _, way in started])


def _needs_a_sequence(frame: Frame, nodes: Sequence[_Node]) -> bool:
    families = Counter(way.task.campaign for _, way in nodes)
    has_campaigns = any(family and 1 < count < len(nodes) for family, count in families.items())
    return has_campaigns or bool(frame.workload.changeovers[nodes[0][1].line].hours.any())


def _arcs(nodes: Sequence[_Node]) -> Iterator[tuple[int, int]]:
    free = [number for number, (run, _) in enumerate(nodes) if run.is_free]
    kept = [number for number, (run, _) in enumerate(nodes) if not run.is_free]
    yield from pairwise(kept)
    yield from permutations(free, 2)
    for number in free:
        for other in kept:
            if nodes[other][0].is_fixed or free[0] - _NEIGHBOURS <= other <= free[-1] + _NEIGHBOURS:
                yield from ((number, other), (other, number))


def _sequence(frame: Frame, nodes: Sequence[_Node], ongoing: Sequence[str]) -> None:
    """A path through the line's runs, which enters each declared family once."""
    model, line = frame.model, nodes[0][1].line
    idle, last = model.new_bool_var(""), frame.workload.last_runs.get(line)
    arcs = [
        (0, 0, idle),
        *((n, n, ~run.on[way]) for n, (run, way) in enumerate(nodes, 1) if len(run.on) > 1),
    ]
    zone, changeovers = frame.plant.zone_of(line), Changeovers(frame)
    has_cleans = zone in frame.plant.cleanings
    cleaned = [model.new_bool_var("") if has_cleans else model.new_constant(0) for _ in nodes]
    entries: defaultdict[str | None, list[IntVar]] = defaultdict(list)

    def follow(before: int | None, after: int, change: Change) -> None:
        (run, way), arc = nodes[after], model.new_bool_var("")
        earlier, family = (
            (None, ongoing[-1] if ongoing else "")
            if before is None
            else (nodes[before][0], nodes[before][1].family)
        )
        arcs.append((0 if before is None else before + 1, after + 1, arc))
        entries[way.task.campaign] += [arc] if family != way.family else []
        if has_cleans:
            model.add(
                frame.blocks[run, zone] > (frame.blocks[earlier, zone] if earlier else 0)
            ).only_enforce_if(arc, cleaned[after])
        if earlier and not (earlier.is_fixed and run.is_fixed):
            model.add(run.start >= earlier.end).only_enforce_if(arc)
        if change.hours == inf:
            model.add_implication(arc, cleaned[after])
        elif change.hours:
            frees = _free_moments(frame, line, None if before is None else nodes[before])
            changeovers.require(frees, change, run, way, arc, ~cleaned[after])

    for number, (run, way) in enumerate(nodes):
        follow(None, number, last.change_to(frame.plant, way.task) if last else Change())
        arcs.append((number + 1, 0, model.new_bool_var("")))
        model.add_implication(idle, ~run.on[way])
    for before, after in _arcs(nodes):
        if nodes[before][0] is not nodes[after][0]:
            follow(
                before,
                after,
                frame.plant.change(nodes[before][1].task, nodes[after][1].task, line),
            )
    model.add_circuit(arcs)
    changeovers.close()
    for family, into in entries.items():
        if family:
            model.add(sum(into) <= int(family not in ongoing))


def _free_moments(frame: Frame, line: str, before: _Node | None) -> list[LinearExprT]:
    """A changeover starts after all of these."""
    if before is None:
        last_end = frame.ticks.down(frame.workload.last_runs[line].end_h)
        return [last_end, *frame.opening_vacated.get(line, ())]
    run, way = before
    waits = frame.plant.changes_over_empty(way.task, way.mode)
    return [run.vacated if waits and run.vacated is not None else run.end]


def add_resources(frame: Frame) -> None:
    for resource in frame.workload.resources:
        scale, users = _DRAW_STEPS / max(resource.capacity, 1e-9), []
        for run in frame.runs:
            uses = ((way, resource.uses[way]) for way in run.on if way in resource.uses)
            users += [
                (run, run.intervals[way], floor(use.draw(run.was.quantity) * scale + 1e-6))
                for way, use in uses
            ]
        # Work in progress may draw more than there is.
        overdrawn = max(0, sum(draw for run, _, draw in users if run.was.started) - _DRAW_STEPS)
        frame.is_whole &= not overdrawn
        crewed = list(_crewed_work(frame, resource.utility))
        frame.model.add_cumulative(
            [*(u[1] for u in users), *crewed],
            [*(u[2] for u in users), *[floor(scale + 1e-6)] * len(crewed)],
            _DRAW_STEPS + overdrawn,
        )


def _crewed_work(frame: Frame, utility: str) -> Iterator[IntervalVar]:
    yield from (each.interval for each in frame.crewed if utility in each.change.crew)
    for zone, cleaning in frame.plant.cleanings.items():
        yield from (clean.interval for clean in frame.cleans(zone) if utility in cleaning.crew)
    for work, crew in frame.problem.changeovers_begun.values():
        if utility in crew and work.end_h > 0:
            yield frame.model.new_fixed_size_interval_var(0, frame.ticks.down(work.end_h), "")


def add_partners(frame: Frame) -> None:
    model, last = frame.model, max(frame.last, frame.ticks.up(frame.workload.fixed_makespan_h))
    for family, partners in partners_of(frame.plant, CouplingRule.DURING).items():
        guests = [run for run in frame.runs if run.way.family == family and not run.was.started]
        for hosts in (
            [run for run in frame.runs if run.way.family == name] for name in partners if guests
        ):
            opens, closes = (model.new_int_var(0, last, "") for _ in range(2))
            model.add_min_equality(opens, [host.start for host in hosts])
            model.add_max_equality(closes, [host.end for host in hosts])
            for guest in guests:
                model.add(guest.start >= opens)
                model.add(guest.end <= closes)
