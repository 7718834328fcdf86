"""Cuts on a stretch of time that follow from what the lines share. They need no run's time."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from batchline.scheduling.bounds.assignment.hall import Hall
from batchline.scheduling.bounds.assignment.path import Path
from batchline.scheduling.bounds.assignment.production import Share, grouped
from batchline.solver.linear import Expression, Row, total


def shared_limits(hall: Hall, paths: Mapping[str, Path], length: Expression) -> Iterator[Row]:
    """For the paths of all lines within one block, or within merged blocks, of this length."""
    for line, path in paths.items():
        others = [other for name, other in paths.items() if name != line]
        choosy = [family for family in path.shares if family in hall.only_beside]
        sets = [[family] for family in choosy] + ([choosy] if len(choosy) > 1 else [])
        for families in sets:
            for other in others:
                yield from _only_beside(hall, families, path, other, length)
    yield from _during(hall, paths)
    shares = [s for path in paths.values() for own in path.shares.values() for s in own]
    for lot, own in grouped(shares, lambda share: share.lot).items():
        if lot.runs == 1 and len(own) > 1:
            # A single run gains nothing from being shared out among lines.
            yield total(share.hours for share in own) <= length
    for utility, capacity in hall.capacities.items():
        yield from _utility(hall, utility, capacity, shares, length)


def _runs_once(hall: Hall, family: str) -> bool:
    lots = (*hall.lots, *hall.fixed_lots)
    return sum(lot.runs for lot in lots if any(o.family == family for o in lot.ways)) <= 1


def _only_beside(
    hall: Hall, families: Collection[str], path: Path, other: Path, length: Expression
) -> Iterator[Row]:
    """The families' runs and the other line's strangers take turns."""
    strangers = {f for f in other.shares if all(f not in hall.only_beside[own] for own in families)}
    # Runs in progress may overlap whatever the rules say.
    families = [f for f in families if not any(s.lot.started for s in path.shares[f])]
    own = total(path.run_hours[family] for family in families)
    yield own + total(other.run_hours[family] for family in strangers) <= length
    # Each run hides at most one of the strangers' changeovers, and none if a partner runs within.
    hidden = []
    for family in families:
        hidden += [share.runs for share in path.shares[family]]
        guest = next((f for f in hall.only_beside[family] if family in hall.during.get(f, ())), "")
        hosted = guest in other.shares and not any(s.lot.started for s in other.shares[guest])
        if hosted and _runs_once(hall, family) and _has_one_line(hall, family):
            hidden.append(-other.present[guest])
    credit = total(hidden) * hall.longest_changeover_h
    if not _has_detours(other):
        yield own + other.hours_among(strangers) - credit <= length


def _has_one_line(hall: Hall, family: str) -> bool:
    return len({way.line for way in hall.ways if way.family == family}) == 1


def _has_detours(path: Path) -> bool:
    """Whether a task may come back, so that the path's arcs are not the line's changeovers."""
    return any(
        shares[0].way.task.declared_family is None and sum(s.most_runs for s in shares) > 1
        for shares in path.shares.values()
    )


def _during(hall: Hall, paths: Mapping[str, Path]) -> Iterator[Row]:
    """On each line, what runs during a single run is no longer than it."""
    for partner in sorted({partner for partners in hall.during.values() for partner in partners}):
        if not _runs_once(hall, partner):
            continue
        for line, path in paths.items():
            hosts = (p for name, p in paths.items() if name != line and partner in p.shares)
            guests = [
                family
                for family, shares in path.shares.items()
                if partner in hall.during.get(family, ()) and not any(s.lot.started for s in shares)
            ]
            span = total(host.run_hours[partner] for host in hosts)
            if _has_detours(path):
                yield total(path.run_hours[family] for family in guests) <= span
            else:
                yield path.hours_among(guests) <= span


def _utility(
    hall: Hall, utility: str, capacity: float, shares: Sequence[Share], length: Expression
) -> Iterator[Row]:
    """The hours weighted by draw fit the capacity, and so do runs of which only k fit at once."""
    draws = [
        (hall.draw(s.way, utility, s.largest if s.exact else s.way.smallest), s.hours)
        for s in shares
        if not s.lot.started
    ]
    yield total(hours * draw for draw, hours in draws) <= length * capacity
    for at_once in range(1, len(hall.plant.lines)):
        heavy = (hours for draw, hours in draws if draw * (at_once + 1) > capacity * (1 + 1e-6))
        yield total(heavy) <= length * at_once
