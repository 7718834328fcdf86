"""Takes out the runs, quantities and cleans that a schedule can do without."""

from collections.abc import Iterator
from dataclasses import replace

from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H, Activity, Kind
from batchline.scheduling.causes.blocks import Blocks
from batchline.scheduling.search import Search
from batchline.verifier.timeline import Timeline
from batchline.verifier.tracing import tracing_of

_OVERRUN_SHARE = 0.05
"""Of the time limit, which sparing the plant some waste is worth."""


def drop_unused_runs(search: Search) -> None:
    """A run that is only there to stay near the hint goes, whatever that does to the movement."""
    while (best := search.best) and search.budget.remaining > 3 * search.check_seconds:
        timeline = Timeline(search.problem, best.activities)
        for runs in [*({run} for run in _unused(timeline)), *_doubles_of_pins(timeline)]:
            others = (work for work in search.best.activities if work not in runs)
            search.offer(others, is_trimmed=True)
            if search.budget.remaining < 3 * search.check_seconds:
                return
        if search.best is best:
            return


def _unused(timeline: Timeline) -> list[Activity]:
    tracing = tracing_of(timeline)
    used = {
        lot.run
        for name in timeline.plant.makers
        for take in (*tracing.unmixed(name).takes, *tracing.served(name))
        for lot, amount in take.lots.items()
        if amount > timeline.ledger.tolerance(name)
    }
    runs = (work for work in reversed(timeline.activities) if work.kind is Kind.RUN)
    return [run for run in runs if run not in used and not timeline.problem.fixed_as(run)]


def _doubles_of_pins(timeline: Timeline) -> Iterator[set[Activity]]:
    """A run that fills the place that a pinned one has left, with the runs that only feed it."""
    problem, tracing = timeline.problem, tracing_of(timeline)
    pins = (work for work in problem.fixed if work.kind is Kind.RUN and not work.started)
    for name in sorted(
        {flow.material for run in pins for flow in timeline.plant.task[run.task].outputs}
    ):
        lots = tracing.of(name).lots
        taken = (*tracing.of(name).takes, *tracing.served(name))
        surplus = sum(lot.quantity for lot in lots) - sum(sum(t.lots.values()) for t in taken)
        for lot in sorted(lots, key=lambda lot: -lot.quantity):
            fits = lot.quantity <= surplus + timeline.ledger.tolerance(name)
            if fits and lot.run and not problem.fixed_as(lot.run):
                yield _with_feeders(timeline, lot.run)


def _with_feeders(timeline: Timeline, run: Activity) -> set[Activity]:
    runs, plant = {run}, timeline.plant
    for name in {flow.material for flow in plant.task[run.task].inputs} & plant.makers.keys():
        for lot in tracing_of(timeline).unmixed(name).lots:
            takers = {
                take.target for take, amount in lot.takes.items() if amount > QUANTITY_TOLERANCE
            }
            is_sooner = lot.run and lot.run.start_h < run.start_h
            if takers == {run} and is_sooner and lot.run and not timeline.problem.fixed_as(lot.run):
                runs |= _with_feeders(timeline, lot.run)
    return runs


def trim_surplus(search: Search) -> None:
    """A larger batch of fixed length costs no time, so some of it may go unused."""
    best, plant = search.best, search.problem.plant
    allowed_seconds = max(search.budget.remaining, _OVERRUN_SHARE * search.budget.seconds)
    if best is None or plant.is_one_stage or allowed_seconds < 2 * search.check_seconds:
        return
    trimmed = dict(_trimmed(Timeline(search.problem, best.activities)))
    if trimmed:
        search.offer((trimmed.get(work, work) for work in best.activities), is_trimmed=True)


def _trimmed(timeline: Timeline) -> Iterator[tuple[Activity, Activity]]:
    plant, problem = timeline.plant, timeline.problem
    for name in (plant.makers.keys() & plant.takers.keys()) - problem.orders_for.keys():
        for lot in tracing_of(timeline).of(name).lots:
            if not lot.run or lot.left <= timeline.ledger.tolerance(name):
                continue
            run, task = lot.run, plant.task[lot.run.task]
            mode = task.mode_on(run.unit)
            is_first_stage = not any(flow.material in plant.makers for flow in task.inputs)
            if mode and is_first_stage and len(task.outputs) == 1 and not problem.fixed_as(run):
                needed = mode.rounded_up(run.quantity * (1 - lot.left / lot.quantity))
                if (
                    not mode.h_per_qty
                    and 0 < (size := max(needed, mode.least_batch)) < run.quantity
                ):
                    yield run, replace(run, quantity=size)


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
