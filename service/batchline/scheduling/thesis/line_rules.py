"""Rules on what may run, and in which sequence, for either kind of time."""

from itertools import combinations

from batchline.plant.activity import Kind
from batchline.plant.model import Coupling, CouplingRule
from batchline.scheduling.prepare.network.jobs import may_run_beside
from batchline.scheduling.thesis.frame import Frame, Series, summed
from batchline.solver.linear import NOTHING, Linear, total


def add_line_rules(frame: Frame) -> None:
    _required_work(frame)
    _one_thing_at_a_time(frame)
    _run_limits(frame)
    _groups(frame)
    _fewest_cleans(frame)
    _only_beside(frame)
    for line in frame.network.runs_by_line:
        _families_together(frame, line)
    for coupling in frame.network.plant.couplings:
        if coupling.rule is CouplingRule.DURING:
            _during(frame, coupling)


def _required_work(frame: Frame) -> None:
    """(D.0.3) for one-off maintenance, and the same for pinned work."""
    for track in frame.tracks:
        if track.job.required:
            frame.model.add(total(track.starts.values()).equals(1.0))


def _one_thing_at_a_time(frame: Frame) -> None:
    """(3.1), (3.21), (3.79). A clean stops all lines at once, where (3.6) has one for each unit."""
    stops = [track for track in frame.tracks if track.job.kind is not Kind.RUN]
    everywhere = [track for track in stops if not track.job.unit]
    for line in frame.network.runs_by_line or [None]:
        runs = frame.runs_on(line) if line else []
        frame.at_most_one(summed(track.running for track in (*runs, *everywhere)))
    shutdowns = [track for track in everywhere if track.job.kind is Kind.MAINTENANCE]
    for unit in sorted({track.job.unit for track in stops} - {""}):
        users = [track for track in frame.tracks if track.uses(unit)]
        frame.at_most_one(summed(track.running for track in (*users, *shutdowns)))


def _run_limits(frame: Frame) -> None:
    """(3.15), (3.71), (3.125)."""
    free = [batches for batches in frame.batches if batches.job.task and not batches.job.pin]
    for task, runs in frame.network.run_limits.items():
        starts = (start for each in free if each.job.name == task for start in each.starts.values())
        frame.model.add(total(starts) <= runs)


def _families_together(frame: Frame, line: str) -> None:
    """(3.7)-(3.11), (3.59)-(3.64), counting the times that a family becomes active."""
    network, model = frame.network, frame.model
    tracks = frame.runs_on(line)
    declared = {t.job.family for t in tracks if t.job.task and t.job.task.declared_family}
    ongoing = [
        network.family_of(run)
        for run in network.runs_in_progress
        if network.plant.line_of[run.unit] == line
    ]
    if not declared or len({*ongoing, *(track.job.family for track in tracks)}) == 1:
        return
    points = list(summed(track.starts for track in tracks))
    occupied = [summed(t.running for t in tracks if t.job.family not in declared)]
    for family in sorted(declared):
        running = summed(track.running for track in tracks if track.job.family == family)
        active = {point: model.variable(0.0, 1.0) for point in points}
        before: Linear = float(family in ongoing[-1:])
        openings = []
        for point in points:
            openings.append(model.variable())
            model.add(active[point] >= running.get(point, NOTHING))
            model.add(active[point] <= before + openings[-1])
            before = active[point]
        model.add(total(openings) <= float(family not in ongoing))
        occupied.append(dict(active))
    frame.at_most_one(summed(occupied))


def _groups(frame: Frame) -> None:
    """(3.12)-(3.14), (3.65)-(3.70), where a family may be in several groups."""
    network, model = frame.network, frame.model
    groups_of, allowed = network.plant.groups_of, network.opening_groups
    grouped = [track for track in frame.tracks if track.job.family in groups_of]
    memberships = {groups_of[track.job.family] for track in grouped}
    if not grouped or frozenset.intersection(*memberships, *([] if allowed is None else [allowed])):
        return
    groups = sorted(frozenset.union(*memberships))
    needs = [
        (members, summed(t.running for t in on_line if groups_of[t.job.family] <= members))
        for line in network.runs_by_line
        if (on_line := [track for track in grouped if track.job.line == line])
        for members in sorted({groups_of[track.job.family] for track in on_line}, key=sorted)
    ]
    cleans = frame.clean_starts
    active = {g: model.variable(0.0, float(allowed is None or g in allowed)) for g in groups}
    model.add(total(active.values()) <= 1.0)
    for point in frame.points:
        if point in cleans:
            before, active = active, {group: model.variable(0.0, 1.0) for group in groups}
            model.add(total(active.values()) <= 1.0)
            for group in groups:
                model.add(active[group] <= before[group] + cleans[point])
        for members, running in needs:
            if point in running:
                model.add(running[point] <= total(active[group] for group in members))


def _fewest_cleans(frame: Frame) -> None:
    """In place of (3.53): the number of cleans is free, above the least that was asked for."""
    network, model = frame.network, frame.model
    needed = network.problem.min_cleans - network.opens_in_clean
    if needed <= 0:
        return
    by_line = [summed(t.starts for t in frame.runs_on(line)) for line in network.runs_by_line]
    to_come = _seen(frame, summed(by_line), backwards=True)
    counted = []
    for point, clean in frame.clean_starts.items():
        counted.append(model.variable(0.0, 1.0))
        model.add(counted[-1] <= clean)
        model.add(counted[-1] <= to_come[point])
    any_run = model.binary()
    model.add(total(counted) >= any_run * needed)
    for starts in by_line:
        for start in starts.values():
            model.add(start <= any_run)


def _only_beside(frame: Frame) -> None:
    """The second strategy of section 4.6, for any number of lines and partners."""
    plant = frame.network.plant
    if not any(coupling.rule is CouplingRule.ONLY_BESIDE for coupling in plant.couplings):
        return
    for line, other_line in combinations(frame.network.runs_by_line, 2):
        tracks, others = frame.runs_on(line), frame.runs_on(other_line)
        for family in dict.fromkeys(track.job.family for track in tracks):
            if barred := [t for t in others if not may_run_beside(plant, family, t.job.family)]:
                own = [track for track in tracks if track.job.family == family]
                frame.at_most_one(summed(track.running for track in (*own, *barred)))


def _during(frame: Frame, coupling: Coupling) -> None:
    """Section 4.6: the partner has run by each point, and runs from it or from a later one."""
    network = frame.network
    ongoing = [r for r in network.runs_in_progress if network.family_of(r) == coupling.partner]
    new = frame.running(lambda job: job.family == coupling.partner)
    partner = summed([new, *(frame.until(run.end_h) for run in ongoing)])
    spans = [_seen(frame, partner, backwards=True)]
    if not ongoing:
        spans.append(_seen(frame, partner, backwards=False))
    for line in network.runs_by_line:
        tracks = (track for track in frame.runs_on(line) if track.job.family == coupling.family)
        for point, running in summed(track.running for track in tracks).items():
            for seen in spans:
                frame.model.add(running <= seen[point])


def _seen(frame: Frame, series: Series, backwards: bool) -> Series:
    """Zero at each point unless the series has been above zero by then."""
    seen, latest = {}, NOTHING
    for point in reversed(frame.points) if backwards else frame.points:
        if point in series:
            earlier, latest = latest, frame.model.variable(0.0, 1.0)
            frame.model.add(latest <= earlier + series[point])
        seen[point] = latest
    return seen
