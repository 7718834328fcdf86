"""How far a schedule on a grid is from the hint."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from batchline.plant.activity import Activity, Kind, in_time_order
from batchline.scheduling.prepare.network.moments import point_at
from batchline.scheduling.thesis.frame import Frame, Track, summed
from batchline.solver.linear import NOTHING, Expression, Linear, total

_SAME_UNIT_PREFERENCE_H = 0.01


def movement_from_hint(frame: Frame, times: Sequence[float]) -> Expression:
    network = frame.network
    hinted = defaultdict(list)
    for run in in_time_order(network.problem.hint, Kind.RUN):
        hinted[run.task].append(run)
    ongoing = Counter(run.task for run in network.runs_in_progress)
    parts: list[Linear] = []
    for task, runs in hinted.items():
        tracks = [t for t in frame.tracks if t.job.kind is Kind.RUN and t.job.name == task]
        if to_match := runs[ongoing[task] :]:
            parts += _shifts(frame, times, tracks, to_match)
            parts += _unit_changes(frame, times, tracks, to_match)
    return total(parts)


def _shifts(
    frame: Frame, times: Sequence[float], tracks: list[Track], runs: list[Activity]
) -> Iterator[Linear]:
    """Runs matched in time order shift by the area between the two counts of runs begun."""
    model, starts = frame.model, summed(track.starts for track in tracks)
    count = total(starts.values())
    kept = [model.binary() for _ in runs]
    for earlier, later in pairwise(kept):
        model.add(later <= earlier)
    model.add(total(kept) <= count)
    model.add(count <= total(kept) + kept[-1] * len(count.terms))
    yield from ((1.0 - keeps) * run.duration_h for keeps, run in zip(kept, runs, strict=True))
    yield from (keeps * max(0.0, -run.start_h) for keeps, run in zip(kept, runs, strict=True))
    hinted = [{point_at(times, run.start_h): -keeps} for keeps, run in zip(kept, runs, strict=True)]
    changes, lead = summed([starts, *hinted]), NOTHING
    for point, following in pairwise(changes):
        ahead, behind = model.variable(), model.variable()
        model.add((ahead - behind).equals(lead + changes[point]))
        lead = ahead - behind
        # Runs beyond the hint's number have no match, and so do not move.
        counted = behind + ahead if point < point_at(times, runs[-1].start_h) else behind
        yield counted * (times[following] - times[point])


def _unit_changes(
    frame: Frame, times: Sequence[float], tracks: list[Track], runs: list[Activity]
) -> Iterator[Linear]:
    """An estimate: runs that a unit loses while the task keeps them, and those that stay put."""
    if len({track.job.unit for track in tracks}) < 2:
        return
    model = frame.model
    for unit in dict.fromkeys(run.unit for run in runs):
        own = [run for run in runs if run.unit == unit]
        starts = summed(track.starts for track in tracks if track.job.unit == unit)
        lost = model.variable()
        model.add(lost >= len(own) - total(starts.values()))
        yield lost * min(run.duration_h for run in own)
        for run in own:
            stays = starts.get(point_at(times, run.start_h), NOTHING)
            yield (1.0 - stays) * _SAME_UNIT_PREFERENCE_H
