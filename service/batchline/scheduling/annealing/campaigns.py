"""The runs that orders call for, gathered by family and shared out among the lines."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import ceil, inf
from random import Random
from typing import NamedTuple

from batchline.scheduling.annealing.tables import Tables
from batchline.scheduling.prepare.ways import EPSILON

_BALANCE_POWER = 12
_TRIALS_A_CAMPAIGN = 25


class Wanted(NamedTuple):
    """A run that orders call for."""

    way: int
    quantity: float
    due_h: float
    priority: float = inf


class Piece(NamedTuple):
    """A wanted run, on one line."""

    way: int
    quantity: float
    hours: float
    due_h: float


@dataclass(eq=False)
class Campaign:
    setup: str
    groups: int
    pieces: Mapping[str, Sequence[Piece]]
    """On each line that can run them all, in order of due time."""
    hours: Mapping[str, float]
    takes: Mapping[str, float]
    start_by_h: float


def campaigns_of(tables: Tables, wanted: Sequence[Wanted]) -> Iterator[Campaign]:
    ways, kin = tables.ways.ways, defaultdict[object, list[Wanted]](list)
    for index, run in enumerate(sorted(wanted, key=lambda run: run.due_h)):
        kin[ways[run.way].task.campaign or index].append(run)
    for runs in kin.values():
        choices = [_pieces_by_line(tables, run) for run in runs]
        is_whole = any(all(line in each for each in choices) for line in choices[0])
        for part in [choices] if is_whole else [[each] for each in choices]:
            yield _campaign(tables, part)


def share_out(campaigns: Sequence[Campaign], random: Random) -> dict[Campaign, str]:
    """A line for each, so that the busiest has little more than the others."""
    home = {each: min(each.hours, key=each.hours.__getitem__) for each in campaigns}
    loads = defaultdict[str, float](float)
    for campaign, line in home.items():
        loads[line] += campaign.hours[line]
    movable, scale_h = [each for each in campaigns if len(each.hours) > 1], max(loads.values())
    visitors = defaultdict(list)
    for campaign in movable:
        for line in campaign.hours:
            visitors[line].append(campaign)
    for _ in range(_TRIALS_A_CAMPAIGN * len(movable)):
        one = random.choice(movable)
        line = random.choice([each for each in one.hours if each != home[one]])
        moves, other = {one: line}, random.choice(visitors[line])
        if home[other] == line and random.random() < 0.8:
            moves[other] = random.choice([each for each in other.hours if each != line])
        changed: dict[str, float] = {}
        for campaign, target in moves.items():
            for at, sign in ((home[campaign], -1), (target, 1)):
                changed[at] = changed.get(at, loads[at]) + sign * campaign.hours[at]
        gain = sum(
            (loads[at] / scale_h) ** _BALANCE_POWER - (hours / scale_h) ** _BALANCE_POWER
            for at, hours in changed.items()
        )
        if gain > 0:
            loads.update(changed)
            home.update(moves)
    return home


def _pieces_by_line(tables: Tables, run: Wanted) -> dict[str, list[Piece]]:
    """On the quickest way of each line, in as many pieces as its largest batch makes."""
    ways = tables.ways
    material = tables.materials[ways.rows[run.way]["product"]]
    found: dict[str, list[Piece]] = {}
    for number in range(material["ways"], material["ways_end"]):
        way, size = ways.ways[number], run.quantity / ways.rows[number]["yields"]
        if way.line not in found and way.setup == ways.ways[run.way].setup:
            count = max(1, ceil(size / way.largest - EPSILON))
            hours = way.hours(max(way.smallest, size / count))
            found[way.line] = [Piece(number, run.quantity / count, hours, run.due_h)] * count
    return found


def _campaign(tables: Tables, choices: Sequence[Mapping[str, Sequence[Piece]]]) -> Campaign:
    ways, lines = tables.ways, [line for line in choices[0] if all(line in c for c in choices)]
    pieces = {line: [piece for each in choices for piece in each[line]] for line in lines}
    first, takes = ways.ways[pieces[lines[0]][0].way], Counter[str]()
    end_h, start_by_h = 0.0, inf
    for piece in pieces[lines[0]]:
        end_h += piece.hours
        start_by_h = min(start_by_h, piece.due_h - end_h)
        size = piece.quantity / ways.rows[piece.way]["yields"]
        takes.update({f.material: f.fraction * size for f in ways.ways[piece.way].task.inputs})
    hours = {}
    for line, own in pieces.items():
        pause_h = tables.workload.changeovers[line].between(first.setup, first.setup)
        hours[line] = sum(p.hours for p in own) + (len(own) * pause_h if pause_h < inf else 0.0)
    return Campaign(first.setup, first.groups, pieces, hours, takes, start_by_h)
