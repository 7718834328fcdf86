"""First lists: from the orders, from totals for each task, and from any schedule."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from math import inf
from random import Random
from typing import NamedTuple

from batchline.plant.activity import Activity, Kind, in_time_order
from batchline.plant.schedule_problem import Maintenance
from batchline.scheduling.annealing.campaigns import Wanted, campaigns_of
from batchline.scheduling.annealing.filling import Filling
from batchline.scheduling.annealing.layout import CLEANED, EAGER, FLOATING, NONE, OPEN
from batchline.scheduling.annealing.tables import Tables
from batchline.scheduling.annealing.whole_batches import whole_batches
from batchline.scheduling.prepare.needs import Need
from batchline.scheduling.prepare.ways import EPSILON, Way

_RELUCTANCES = (2.0, 20.0, 6.0)


class Entry(NamedTuple):
    way: int
    flags: int = 0
    want: float = 0.0
    pad: float = 0.0
    batch: int = 0
    tie: int = 0


class Start(NamedTuple):
    entries: Sequence[Entry]
    fill: float | None = None
    """The share of the largest batch that new batches aim at, or None to form none."""
    reluctance: float = 0.0
    """What an hour of changeover counts for, beyond itself, when a run picks its line."""


def from_orders(tables: Tables) -> Iterator[Start]:
    """The likeliest first. Batches upstream are left to the compiled code."""
    return _with_each_reluctance(tables, _by_due_time(tables))


def from_whole_batches(tables: Tables) -> Iterator[Start]:
    return _with_each_reluctance(tables, _in_whole_batches(tables))


def _with_each_reluctance(tables: Tables, starts: Iterable[Start]) -> Iterator[Start]:
    """Taking the first free line burns hours that later runs, and a shared crew, would need."""
    workload = tables.workload
    lines = {way.line for ways in workload.makers.values() if len(ways) > 1 for way in ways}
    matters = len(lines) > 1 and any(workload.changeovers[line].longest_h for line in lines)
    for start in starts:
        yield start
        yield from (start._replace(reluctance=each) for each in _RELUCTANCES if matters)


def _by_due_time(tables: Tables) -> Iterator[Start]:
    plant, appointments = tables.workload.plant, appointments_of(tables)
    fills = (1.0,) if plant.is_one_stage else (1.0, 0.0, 0.5)
    seen = set()
    yield from _in_whole_batches(tables)
    for shares_batches, flags in ((False, 0), (True, 0), (False, EAGER)):
        wanted = [
            run
            for need in tables.workload.needs.values()
            for run in runs_for(tables, need, shares_batches)
        ]
        runs = [
            Entry(run.way, FLOATING | flags, run.quantity) for run in _by_campaign(tables, wanted)
        ]
        runs = _with_least_cleans(tables, runs)
        for entries in (runs + appointments, _pins_first(tables, appointments, runs)):
            if (key := tuple(entries)) not in seen:
                seen.add(key)
                yield from (Start(entries, fill) for fill in fills)
    yield Start(appointments, 1.0)


def _in_whole_batches(tables: Tables) -> Iterator[Start]:
    """Where a batch cannot wait long, its takers follow it at once."""
    if not tables.timely:
        return
    workload, appointments = tables.workload, appointments_of(tables)
    wanted = [run for need in workload.needs.values() for run in runs_for(tables, need, False)]
    for fill in (1.0, 0.5, 0.0):
        entries = []
        for maker, takers in whole_batches(tables, _by_campaign(tables, wanted), fill):
            entries += [Entry(run.way, FLOATING, run.quantity) for run in (*maker, *takers)]
        yield Start(_pins_first(tables, appointments, _with_least_cleans(tables, entries)), 0.0)


def from_filled_blocks(tables: Tables, random: Random) -> Iterator[Start]:
    """As many as are asked for, each by other leanings. None unless the plant has one stage."""
    workload, clean = tables.workload, Entry(tables.ways.clean_row)
    wanted = [run for need in workload.needs.values() for run in runs_for(tables, need, False)]
    if not (wanted and workload.makes_to_order and workload.plant.is_one_stage):
        return
    campaigns, appointments = list(campaigns_of(tables, wanted)), appointments_of(tables)
    for number in count():
        entries: list[Entry] = []
        for block in Filling(tables, campaigns, random, number == 0).blocks():
            entries += [clean] * bool(entries and workload.plant.cleaning)
            entries += [Entry(piece.way, 0, piece.quantity) for piece in block]
        yield Start(entries + appointments, 1.0)


def from_totals(tables: Tables, totals: Mapping[Way, tuple[int, float]]) -> Start:
    """Each way's (runs, quantity), spread evenly over the list with ingredients first."""
    ways = tables.ways
    stage = {name: rank for rank, name in enumerate(reversed(tables.explosion))}
    flags = 0 if tables.workload.makes_to_order else OPEN
    placed = []
    for number, way in enumerate(ways.ways):
        runs, quantity = totals.get(way, (0, 0.0))
        want = quantity / max(1, runs) * ways.rows[number]["yields"]
        rank = stage.get(ways.product_of(way.task), len(stage))
        placed += [
            (run / runs, rank, Entry(number, flags, want)) for run in range(runs) if want > EPSILON
        ]
    entries = _with_least_cleans(tables, [entry for *_, entry in sorted(placed)])
    return Start(entries + appointments_of(tables))


def from_schedule(tables: Tables, activities: Iterable[Activity], is_complete: bool) -> Start:
    """Unless it `is_complete`, its sizes are brought into line with today's orders."""
    entries = [entry for _, entry in entries_for(tables, activities)]
    return Start(entries, None if is_complete else 1.0)


def entries_for(
    tables: Tables, activities: Iterable[Activity]
) -> list[tuple[Activity | None, Entry]]:
    """In order of time, each with the new run that it stands for, if any."""
    ways, problem = tables.ways, tables.workload.problem
    rows: dict[object, int] = {(way.task.name, way.unit): n for n, way in enumerate(ways.ways)}
    rows |= {job.name: n for n, job in enumerate(ways.meanings) if isinstance(job, Maintenance)}
    timed = {entry: ways.rows[entry.way]["latest_h"] for entry in appointments_of(tables)}
    placed, cleaned = list[tuple[float, Activity | None, Entry]](), set[str]()
    for work in in_time_order(work for work in activities if not problem.fixed_as(work)):
        if work.kind is Kind.RUN and (number := rows.get((work.task, work.unit), NONE)) != NONE:
            line, want = ways.ways[number].line, work.quantity * ways.rows[number]["yields"]
            placed.append((work.start_h, work, Entry(number, CLEANED * (line in cleaned), want)))
            cleaned.discard(line)
        elif work.line:
            cleaned.add(work.line)
        elif work.kind in (Kind.CLEAN, Kind.MAINTENANCE) and work.end_h > 0:
            entry = Entry(ways.clean_row if work.kind is Kind.CLEAN else rows.get(work.task, NONE))
            if entry in timed:
                timed[entry] = work.start_h
            elif entry.way != NONE:
                placed.append((work.start_h, None, entry))
    placed[:0] = [(start_h, None, entry) for entry, start_h in timed.items()]
    return [(run, entry) for _, run, entry in sorted(placed, key=lambda each: each[0])]


def appointments_of(tables: Tables) -> list[Entry]:
    rows = tables.ways.rows
    numbers = [number for chain in tables.ways.chains.values() for number in chain]
    return [Entry(number) for number in sorted(numbers, key=lambda n: rows[n]["latest_h"])]


def _pins_first(tables: Tables, appointments: list[Entry], runs: list[Entry]) -> list[Entry]:
    rows = tables.ways.rows
    last_h = max(
        (rows[e.way]["latest_h"] for e in appointments if rows[e.way].get("is_fixed")), default=-inf
    )
    early = [entry for entry in appointments if rows[entry.way]["latest_h"] <= last_h]
    return early + runs + appointments[len(early) :]


def _with_least_cleans(tables: Tables, runs: list[Entry]) -> list[Entry]:
    cleans = [Entry(tables.ways.clean_row)] * tables.workload.problem.min_cleans
    return runs[:-1] + cleans + runs[-1:] if runs and tables.ways.clean_row != NONE else runs


def runs_for(tables: Tables, need: Need, shares_batches: bool) -> Iterator[Wanted]:
    """One for each order, or fewer where `max_runs` forces that or a batch has room."""
    material = tables.materials[tables.ways.material[need.product]]
    if "ways" not in material:
        return
    workload, number = tables.workload, material["ways"]
    tasks = {way.task.name for way in workload.makers[need.product]}
    allowed = sum(workload.runs_left[name] for name in tasks)
    run = Wanted(number, 0.0, inf)
    for index, order in enumerate(need.orders):
        has_room = (
            tables.ways.ways[number].mode.fixed_h
            and run.quantity + order.quantity <= material["largest_lot"]
        )
        must_share = allowed < len(need.orders) and index * allowed // len(need.orders) == (
            index - 1
        ) * allowed // len(need.orders)
        if run.quantity and not (must_share or (shares_batches and has_room)):
            yield run
            run = Wanted(number, 0.0, inf)
        due_h, priority = min(run.due_h, order.due_h), min(run.priority, order.priority)
        run = Wanted(number, run.quantity + order.quantity, due_h, priority)
    yield run


def _by_campaign(tables: Tables, wanted: Sequence[Wanted]) -> list[Wanted]:
    """By priority and due time, with each family together, and first those under way."""
    workload, ways = tables.workload, tables.ways.ways
    going_on = {
        workload.way[run.task, run.unit].line: workload.plant.task[run.task].family
        for run in workload.fixed_runs
    }
    campaigns: defaultdict[object, list[Wanted]] = defaultdict(list)
    for index, run in enumerate(sorted(wanted, key=lambda run: (run.priority, run.due_h, run.way))):
        campaigns[ways[run.way].task.campaign or index].append(run)

    def turn(pair: tuple[object, list[Wanted]]) -> tuple[bool, float, float, int]:
        family, (first, *_) = pair
        groups = ways[first.way].groups
        return family not in going_on.values(), first.priority, first.due_h, groups & -groups

    return [run for _, runs in sorted(campaigns.items(), key=turn) for run in runs]
