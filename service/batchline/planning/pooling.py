"""A relaxation that pools all the blocks that one group has in a period, however many they are.

Every plan maps into it. A family that spans a clean joins two of a pool's blocks into one path,
and a task that returns to a line is skipped over at the bridged changeover.
"""

from collections.abc import Mapping
from dataclasses import replace
from math import inf

from batchline.planning.line_lots import LineLots, lots_by_line, totals_by_task
from batchline.planning.links import Links, bridged_changeovers, optimistic_links
from batchline.planning.period_work import PeriodWork, StartedModel
from batchline.planning.route import Route
from batchline.planning.ways import Catalogue, Group
from batchline.solver.linear import Expression, Variable, total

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
        pools = _pooled(model, catalogue, period, links, counts, timed=False)
        work[period] = replace(pools, used_h=0.0)
    return work


def _links(catalogue: Catalogue, per_family: int) -> dict[tuple[Group, str], Links]:
    plant = catalogue.plant
    changeover_h = bridged_changeovers(plant) or plant.family_changeover_h
    return {
        (group, line): optimistic_links(
            line,
            list(dict.fromkeys(way.family for way in ways if way.line == line)),
            changeover_h,
            per_family,
        )
        for group, ways in catalogue.ways_in.items()
        for line in plant.lines
    }


def _pooled(
    model: StartedModel,
    catalogue: Catalogue,
    period: int,
    links: Mapping[tuple[Group, str], Links],
    counts: Mapping[Group, Variable],
    timed: bool = True,
) -> PeriodWork:
    problem, longest_h = catalogue.problem, catalogue.problem.longest_h(period)
    every_line: list[LineLots] = []
    lengths, pauses = [], []
    for group, ways in catalogue.ways_in.items():
        blocks = counts[group]
        lengths.append(length := model.variable())
        model.add(length <= blocks * catalogue.block_h(period))
        for line, lots in lots_by_line(model, catalogue, period, longest_h, ways).items():
            pauses.append(pause_h := _pooled_pauses(model, lots, links[group, line], blocks))
            if timed:
                model.add(lots.run_h + pause_h <= length)
            every_line.append(lots)
    cleans = model.variable() if catalogue.plant.cleaning else 0.0
    model.add(total(counts.values()) - 1.0 <= cleans)
    quantities, setups = totals_by_task(model, catalogue, every_line)
    cleans_h = cleans * problem.clean_h
    return PeriodWork(
        quantities, setups, total(pauses) + cleans_h, total(lengths) + cleans_h, lambda _: ()
    )


def _pooled_pauses(
    model: StartedModel, lots: LineLots, links: Links, blocks: Variable
) -> Expression:
    route = Route(model, lots.present, links)
    route.weaken_loops()
    spans = {family: model.variable() for family in lots.changes}
    for family, count in spans.items():
        model.add(count <= lots.changes[family])
    for family, present in lots.present.items():
        model.add(present + spans.get(family, 0.0) <= blocks)
    model.add(total([*route.last.values(), *spans.values()]) <= blocks)
    return route.hours + lots.within_family_h(spans)
