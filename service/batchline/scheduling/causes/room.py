"""Whether a unit has idle time that one more run of a task could use."""

from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H
from batchline.plant.model import Mode, Task
from batchline.scheduling.causes.evidence import Evidence
from batchline.scheduling.causes.unit_time import UnitTime
from batchline.verifier.small_runs import small_runs_of

_MOST_GAPS_TRIED = 50


def least_size(evidence: Evidence, task: Task, mode: Mode) -> float:
    return mode.rounded_up(small_runs_of(evidence.problem).least_size(task, mode))


def shortest_h(evidence: Evidence, task: Task, mode: Mode) -> float:
    releases = (flow.after_h or 0.0 for flow in task.outputs)
    return max(mode.duration_h(least_size(evidence, task, mode)), *releases, 5 * TIME_TOLERANCE_H)


def may_have_room(
    evidence: Evidence, task: Task, mode: Mode, from_h: float = -inf, to_h: float = inf
) -> bool:
    """False only where the shortest run is shown to fit in no gap between these times."""
    unit, length_h = evidence.unit(mode), shortest_h(evidence, task, mode) - TIME_TOLERANCE_H
    gap = unit.runs_before(from_h)
    for _ in range(_MOST_GAPS_TRIED):
        gap = unit.room.next_above(gap, length_h)
        if gap > len(unit.runs) or unit.gap(gap)[0] >= to_h:
            return False
        opens_h, closes_h = unit.gap(gap)
        for span in unit.open_spans(max(opens_h, from_h), min(closes_h, to_h)):
            if _usable_h(task, unit, gap, *span) >= length_h:
                return True
        gap += 1
    return True


def _usable_h(task: Task, unit: UnitTime, gap: int, from_h: float, to_h: float) -> float:
    """What changeovers leave of an idle span, or else the cleans that would replace them."""
    if to_h == inf:
        return inf
    blocks = unit.blocks
    block, clean_h = blocks.at(from_h), blocks.clean_h
    end_h = min(to_h, max(unit.needed_h(gap, task, to_h), to_h - clean_h))
    # The clean may fit in an earlier part of the gap, or in a stop of this unit alone.
    after_clean_h = unit.longest_run_h(max(from_h, unit.gap(gap)[0] + clean_h), end_h)
    if not blocks.admits(task.family, block):
        return after_clean_h
    end_h = min(end_h, blocks.opens_h(block) + blocks.every_h)
    return max(
        after_clean_h, unit.longest_run_h(max(from_h, unit.ready_h(gap, task, from_h)), end_h)
    )
