"""A relaxation that pools all the blocks that one group has in a period, however many they are.

Every plan maps into it. A family that spans a clean joins two of a pool's blocks into one path,
and a task that returns to a line is skipped over at the bridged changeover.
"""

from collections.abc import Mapping
from functools import partial
from math import floor, inf

from batchline.planning.model.line_lots import LineLots, lots_by_line
from batchline.planning.model.links import Links, bridged_changeovers, optimistic_links
from batchline.planning.model.route import Route
from batchline.planning.model.work import PeriodWork, StartedModel
from batchline.planning.ways import Catalogue, Group
from batchline.plant.plan import PeriodPlan
from batchline.solver.linear import Expression, Linear, Variable, total
from batchline.solver.mip import Outcome

_LINKS_PER_FAMILY = 12

BlockCounts = Mapping[int, Mapping[Group, Variable]]
"""By period and group."""


def pooled_lots(catalogue: Catalogue) -> int:
    """The size of the relaxation over all periods."""
    return max(1, sum(map(len, catalogue.ways_in.values()))) * len(catalogue.problem.periods)


def pooled_work(
    model: StartedModel, catalogue: Catalogue, periods: range
) -> tuple[dict[int, PeriodWork], BlockCounts]:
    links = _links(catalogue, _LINKS_PER_FAMILY)
    counts = {t: {group: model.count(most=inf) for group in catalogue.groups} for t in periods}
    return {t: _pooled(model, catalogue, t, links, counts[t]) for t in periods}, counts


def unhurried_work(
    model: StartedModel, catalogue: Catalogue, periods: range
) -> dict[int, PeriodWork]:
    """Time is unlimited, and each family is left by its shortest changeover.

    The families then hardly depend on each other, so that even a very large plant is solved soon.
    """
    links, work = _links(catalogue, per_family=0), {}
    for period in periods:
        counts = {group: model.count(most=inf) for group in catalogue.groups}
        work[period] = _pooled(model, catalogue, period, links, counts, timed=False)
    return work


def _links(catalogue: Catalogue, per_family: int) -> dict[tuple[Group, str], Links]:
    changes = bridged_changeovers(catalogue) or catalogue.change
    return {
        (group, line): optimistic_links(
            line,
            list(dict.fromkeys(way.family for way in ways if way.line == line)),
            changes,
            per_family,
        )
        for group, ways in catalogue.ways_in.items()
        for line in catalogue.plant.lines
    }


def _pooled(
    model: StartedModel,
    catalogue: Catalogue,
    period: int,
    links: Mapping[tuple[Group, str], Links],
    counts: Mapping[Group, Variable],
    timed: bool = True,
) -> PeriodWork:
    work, longest_h, lengths = PeriodWork(catalogue), catalogue.problem.longest_h(period), []
    routes: list[list[tuple[LineLots, Route]]] = []
    for group, ways in catalogue.ways_in.items():
        blocks = counts[group]
        routes.append([])
        lengths.append(length := model.variable())
        model.add(length <= blocks * catalogue.block_h(period))
        for line, lots in lots_by_line(model, catalogue, period, longest_h, ways).items():
            routes[-1].append((lots, route := Route(model, lots.present, links[group, line])))
            hours = _add_line(model, work, lots, route, blocks)
            if timed:
                model.add(hours <= length)
    work.hold_to_max_runs(model)
    work.read = partial(_read, routes)
    cleans = model.variable() if catalogue.plant.cleaning else 0.0
    model.add(total(counts.values()) - 1.0 <= cleans)
    cleans_h = work.add_cleans(cleans)
    if timed:
        work.used_h = total(lengths) + cleans_h
    if timed and catalogue.plant.clean_every_h < longest_h:
        work.used_h = _whole_blocks(
            model, catalogue, period, total(counts.values()), total(lengths), cleans
        )
    return work


def _read(routes: list[list[tuple[LineLots, Route]]], outcome: Outcome) -> PeriodPlan:
    """Each pool as one block, which may well break a rule."""
    blocks = (
        tuple(
            run
            for lots, route in lines
            for run in lots.read(outcome, route.read(outcome, lots.families_chosen(outcome), None))
        )
        for lines in routes
    )
    return PeriodPlan(tuple(filter(None, blocks)))


def _add_line(
    model: StartedModel, work: PeriodWork, lots: LineLots, route: Route, blocks: Variable
) -> Expression:
    route.weaken_loops()
    spans = {family: model.variable() for family in lots.changes}
    for family, count in spans.items():
        model.add(count <= lots.changes[family])
    for family, present in lots.present.items():
        model.add(present + spans.get(family, 0.0) <= blocks)
    model.add(total([*route.last.values(), *spans.values()]) <= blocks)
    return lots.add_to(work, route.hours, route.cost, spans)


def _whole_blocks(
    model: StartedModel,
    catalogue: Catalogue,
    period: int,
    blocks: Expression,
    length_h: Expression,
    cleans: Linear,
) -> Expression:
    """Holds a period to a mixture of whole numbers of blocks and shifts, and returns its hours.

    Otherwise the hours that a last block leaves over would cost only a part of a clean.
    """
    problem, every_h = catalogue.problem, catalogue.plant.clean_every_h
    corners: list[tuple[Variable, int, float, float]] = []
    for shifts in range(problem.max_shifts(period) + 1):
        hours = problem.available_h(period, shifts) + problem.clean_h
        full = floor(hours / (every_h + problem.clean_h))
        for count in {0, 1, full, full + 1}:
            most_h = min(count * every_h, hours - count * problem.clean_h)
            corners.append((model.variable(), count, most_h, hours - problem.clean_h))
    further = model.variable()
    model.add(total(share for share, *_ in corners).equals(1.0))
    model.add(total([further, *(share * count for share, count, *_ in corners)]).equals(blocks))
    model.add(total([further, *(s * max(0, count - 1) for s, count, *_ in corners)]) <= cleans)
    room_h = total(share * room for share, _, room, _ in corners)
    model.add(length_h <= room_h - further * problem.clean_h)
    return total(share * hours for share, *_, hours in corners)
