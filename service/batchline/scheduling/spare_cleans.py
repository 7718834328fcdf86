"""Takes out the cleans that a schedule can do without, which cost its ranking nothing."""

from collections.abc import Iterator

from batchline.plant.activity import TIME_TOLERANCE_H, Activity
from batchline.scheduling.causes.blocks import Blocks
from batchline.scheduling.search import Search
from batchline.verify.timeline import Timeline


def drop_spare_cleans(search: Search) -> None:
    if search.best is None or not search.problem.plant.cleanings:
        return
    for clean in list(_maybe_spare(Timeline(search.problem, search.best.activities))):
        if search.budget.remaining < 3 * search.check_seconds:
            return
        search.offer(work for work in search.best.activities if work != clean)


def _maybe_spare(timeline: Timeline) -> Iterator[Activity]:
    """Those that neither the interval nor the groups call for. The verifier knows the rest."""
    ends_h = dict[tuple[str, int], float]()
    for run in timeline.runs:
        key = timeline.zone(run), timeline.block_of(run)
        ends_h[key] = max(ends_h.get(key, run.end_h), run.end_h)
    for zone in timeline.plant.cleanings:
        blocks = Blocks(timeline, zone)
        for block, clean in enumerate(blocks.cleans):
            deadline_h = blocks.opens_h(block) + blocks.every_h + TIME_TOLERANCE_H
            families = blocks.families[block] | blocks.families[block + 1]
            if (
                ends_h.get((zone, block + 1), deadline_h) <= deadline_h
                and timeline.plant.may_share_block(sorted(families))
                and not timeline.problem.fixed_as(clean)
            ):
                yield clean
