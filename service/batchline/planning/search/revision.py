"""What every way of deciding some periods again shares: its model, and adopting its result."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from batchline.planning.best import PlanSearch
from batchline.planning.model.plan import PlanModel
from batchline.planning.model.quantities import FixedBlocks, settle
from batchline.planning.model.sequence import runs_by_line
from batchline.planning.model.stock import Window
from batchline.planning.model.work import PeriodWork, StartedModel
from batchline.planning.ways import Catalogue
from batchline.plant.model import Plant, Task
from batchline.plant.plan import Block, Plan, Run
from batchline.verifier.plan_appraisal import PlanAppraisal, Unmet

_STOCK_FIGURES = 800
"""Materials times periods in one model, beyond which far periods keep their quantities."""
_MARGIN = 2


def window_around(base: PlanAppraisal, opened: Collection[int]) -> Window:
    """The opened periods, and those around them whose quantities may follow."""
    count, affordable = len(base.plan), _STOCK_FIGURES // max(1, len(base.accounts))
    perishes = any(account.terms.life for account in base.accounts.values())
    margin = (
        count if count <= affordable or perishes else max(_MARGIN, (affordable - len(opened)) // 2)
    )
    return Window(range(max(0, min(opened) - margin), min(count, max(opened) + 1 + margin)), base)


def narrowed(window: Window, needed: Iterable[Task], welcome: Iterable[Task]) -> Window:
    """In a large plant, only these tasks' materials may change: the welcome ones as room allows."""
    room = _STOCK_FIGURES // len(window.periods)
    if window.base is None or len(window.base.accounts) <= 1.5 * room:
        return window
    materials = {flow.material for task in needed for flow in (*task.inputs, *task.outputs)}
    for task in welcome:
        if len(materials) >= room:
            break
        materials |= {flow.material for flow in (*task.inputs, *task.outputs)}
    return replace(window, materials=frozenset(materials))


def revision_model(
    model: StartedModel,
    catalogue: Catalogue,
    opened: Mapping[int, PeriodWork],
    window: Window,
    allowed: Unmet,
) -> PlanModel:
    """The window's other periods keep their blocks."""
    base, fixed = window.base_plan, FixedBlocks(model, catalogue)
    work = {t: opened.get(t) or fixed.work(t, base[t].blocks) for t in window.periods}
    plan = PlanModel(model, catalogue, work, window, allowed)
    plan.tighten()
    plan.price_misses(window.unmet)
    return plan


def spanning_families(catalogue: Catalogue, plan: Plan, periods: Collection[int]) -> set[str]:
    """The families that span a clean now, or whose runs are long enough to need to."""
    plant, spanning = catalogue.plant, set(catalogue.long_families)
    for period in periods:
        visits = Counter(
            place
            for block in plan[period].blocks
            for place in {(plant.line_of[run.unit], plant.task[run.task].family) for run in block}
        )
        spanning |= {family for (_, family), count in visits.items() if count > 1}
    return spanning


def offer_merged(search: PlanSearch, catalogue: Catalogue, found: Plan, window: Window) -> None:
    """If another thread has bettered the window's base meanwhile, try both changes together."""
    base, latest = window.base, search.best
    if base is None or latest is None or latest is base:
        return
    layout, shifts, plant = {}, {}, catalogue.plant
    for t in window.periods:
        mine, theirs = found[t], latest.plan[t]
        layout[t] = _merged(plant, base.plan[t].blocks, mine.blocks, theirs.blocks)
        kept_shifts = mine.overtime_shifts == base.plan[t].overtime_shifts
        shifts[t] = (theirs if kept_shifts else mine).overtime_shifts
    merged = replace(window, base=latest)
    search.offer(settle(catalogue, layout, merged, search.budget, shifts, merged.unmet))


def _merged(
    plant: Plant, base: Sequence[Block], mine: Sequence[Block], theirs: Sequence[Block]
) -> Sequence[Block]:
    """Their blocks, with my runs wherever I changed which tasks a line has in a block."""
    if not len(base) == len(mine) == len(theirs):
        return theirs if list(map(_work, mine)) == list(map(_work, base)) else mine
    blocks = []
    for versions in zip(base, mine, theirs, strict=True):
        before, my_lines, lines = (runs_by_line(plant, block) for block in versions)
        for line in plant.lines:
            if _work(my_lines.get(line, ())) != _work(before.get(line, ())):
                lines[line] = my_lines.get(line, [])
        blocks.append(tuple(run for runs in lines.values() for run in runs))
    return tuple(filter(None, blocks))


def _work(runs: Iterable[Run]) -> list[tuple[str, str]]:
    return sorted((run.task, run.unit) for run in runs)
