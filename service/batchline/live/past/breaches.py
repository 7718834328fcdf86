"""The rules that the floor has broken. A minute either way breaks none."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import NamedTuple

from batchline.live.past.batches import LATE_REPORT_H, Batch, Batches
from batchline.live.past.history import History
from batchline.live.past.stock import Stock
from batchline.live.tracked import GRACE_H, Tracked
from batchline.plant.activity import Activity, Kind
from batchline.plant.model import NEEDS_CLEAN, Storage
from batchline.verifier import batch_rules, calendar_rules, resource_rules, run_rules, stop_rules
from batchline.verifier.timeline import Timeline
from batchline.verifier.violation import Violation

_RULES_ON_TIMES = (
    run_rules.one_run_at_a_time,
    run_rules.only_beside_partner,
    calendar_rules.work_keeps_to_shifts,
    stop_rules.clean_interval,
    stop_rules.maintenance_is_done,
    batch_rules.units_are_washed,
    resource_rules.utility_capacity,
)
RULES = (
    *("line", "changeover", "calendar", "clean", "clean_interval", "group", "maintenance", "run"),
    *("stock", "zero_wait", "in_unit", "wash", "transfer", "hold", "expiry", "utility"),
    "only_beside",
)
_SLACK_SHARE = 1e-3
"""Of a quantity, for reports that are rounded."""


class Breach(NamedTuple):
    rule: str
    work: Activity
    text: str


class Breaches:
    def __init__(self, tracked: Tracked, history: History, batches: Batches, stock: Stock) -> None:
        self._tracked, self._history, self._batches, self._stock = tracked, history, batches, stock
        self._problem, self._plant = tracked.problem, tracked.problem.plant
        self._work = {work.id: work for work in history.begun}

    def __iter__(self) -> Iterator[Breach]:
        """One for each rule and piece of work."""
        if not self._tracked.state.reports:
            return iter(())
        checks = (self._cleans, self._sequence, self._times, self._sizes, self._tanks, self._units)
        found = dict[tuple[str, str], Breach]()
        for each in (each for check in checks for each in check()):
            first = found.setdefault((each.rule, each.work.id), each)
            if each.rule == "stock" and each.text not in first.text:
                found[each.rule, each.work.id] = first._replace(text=f"{first.text}; {each.text}")
        return iter(sorted(found.values(), key=lambda breach: breach.work.start_h))

    def soiled_zones(self) -> set[str]:
        """Those that have skipped a clean, and whose groups do not already call for one."""
        timeline, zones = self._timeline, set[str]()
        for step in timeline.transitions if self._tracked.state.reports else ():
            zone = timeline.zone(step.after)
            is_last_block = timeline.block_of(step.after) == len(timeline.cleans_of[zone])
            families = step.from_family, timeline.family(step.after)
            is_hidden = self._plant.may_share_block(families) and zone in self._plant.cleanings
            if step.needed_h == NEEDS_CLEAN and is_last_block and is_hidden:
                zones.add(zone)
        return zones

    @cached_property
    def _timeline(self) -> Timeline:
        """Up to now, with each piece of work trimmed by the grace."""

        def trimmed(work: Activity) -> Activity:
            end_h = min(work.end_h, self._history.now_h)
            trim_h = min(GRACE_H, max(0.0, end_h - work.start_h)) / 2
            return replace(work, start_h=work.start_h + trim_h, end_h=end_h - trim_h)

        begun = (work for work in self._history.begun if work.quantity or work.kind is not Kind.RUN)
        return Timeline(self._problem, map(trimmed, begun))

    def _is_reported(self, *work: Activity | None) -> bool:
        """Work that is only taken to have gone as scheduled proves nothing."""
        return any(each and each.id in self._tracked.state.reports for each in work)

    def _cleans(self) -> Iterator[Breach]:
        for clean in self._history.cut_short:
            text = f"{clean.id} took {clean.duration_h:.2f} h of {self._tracked.clean_h(clean):g} h"
            yield Breach("clean", clean, f"{text}, and does not count as a clean")

    def _sequence(self) -> Iterator[Breach]:
        timeline, blocks = self._timeline, dict[tuple[str, int], set[str]]()
        for step in timeline.transitions:
            run = self._work[step.after.id]
            after = step.before.id if step.before else step.from_family
            pause_h = max(0.0, step.after.start_h - step.free_from_h)
            if not self._is_reported(run, step.before) or pause_h >= step.needed_h:
                continue
            needs = "a clean" if step.needed_h == NEEDS_CLEAN else f"{step.needed_h:g} h"
            free_h = self._work[after].end_h if after in self._work else step.free_from_h
            gap_h = max(0.0, run.start_h - free_h)
            text = f"{run.id} ran {gap_h:.2f} h after {after} on {step.line}"
            yield Breach("changeover", run, f"{text}, but that change needs {needs}")
        for run in timeline.runs if self._plant.groups else ():
            zone, block, family = timeline.zone(run), timeline.block_of(run), timeline.family(run)
            opening = self._problem.block_families(zone) if block == 0 else ()
            families = blocks.setdefault((zone, block), set(opening))
            families |= {family} & self._plant.groups_of.keys()
            is_mixed = family in families and not self._plant.may_share_block(families)
            if is_mixed and self._is_reported(run):
                others = ", ".join(sorted(families - {family}))
                text = f"{run.id} ran with no clean after {others}, with no group in common"
                yield Breach("group", self._work[run.id], text)

    def _times(self) -> Iterator[Breach]:
        timeline = self._timeline
        found = [violation for rule in _RULES_ON_TIMES for violation in rule(timeline)]
        if self._problem.perishables:
            found += batch_rules.taken_while_fresh(timeline)
        for violation in filter(self._is_of_the_floor, found):
            work = self._work[max(violation.activities, key=lambda each: each.start_h).id]
            text = violation.message
            for each in violation.activities:
                text = text.replace(str(each), each.id)
            yield Breach(violation.rule, work, text)

    def _is_of_the_floor(self, violation: Violation) -> bool:
        involved = violation.activities
        if violation.material and violation.material not in self._stock.level:
            return False
        # Only a run can be overdue for maintenance; how long a job took is no breach.
        is_of_runs = violation.rule != "maintenance" or all(w.kind is Kind.RUN for w in involved)
        return (
            is_of_runs
            and self._is_reported(*involved)
            and all(w.id in self._work for w in involved)
        )

    def _sizes(self) -> Iterator[Breach]:
        for run in (run for run in self._timeline.runs if self._is_reported(run)):
            if run.quantity > (most := self._timeline.mode(run).max_batch) * (1 + _SLACK_SHARE):
                text = f"{run.id} has quantity {run.quantity:g}, above the {most:g} of {run.unit}"
                yield Breach("run", self._work[run.id], text)

    def _tanks(self) -> Iterator[Breach]:
        expiries = list(self._stock.expiries())
        for name in self._stock.level:
            material = self._plant.material[name]
            level, floor = material.initial, self._problem.stock_floor(name)
            moves = self._stock.moves[name]
            lots = [(left, expires_h) for own, left, expires_h in expiries if own == name]
            for move, following in zip(moves, [*moves[1:], None], strict=False):
                level += move.quantity
                slack = _SLACK_SHARE * abs(move.quantity)
                is_settled = following is None or following.time_h > move.time_h + GRACE_H
                if not (move.run and is_settled and self._is_reported(move.run)):
                    continue
                if move.quantity < 0 and level < floor - slack:
                    text = f"{move.run.id} took {name} down to {level:g} by the books"
                    yield Breach("stock", move.run, f"{text}, below {floor:g}")
                dumped = sum(left for left, expires_h in lots if expires_h < move.time_h)
                is_over = move.quantity > 0 and level - dumped > material.max_stock + slack
                if is_over and name not in self._problem.orders_for:
                    text = f"{move.run.id} took {name} up to {level - dumped:g}"
                    yield Breach("stock", move.run, f"{text}, above {material.max_stock:g}")

    def _units(self) -> Iterator[Breach]:
        for take in self._batches.overdrawn:
            is_overdue = self._history.now_h > take.time_h + LATE_REPORT_H
            if take.run and is_overdue and self._is_reported(take.run):
                text = f"{take.run.id} took {-take.quantity:g} more {take.material} than was there"
                yield Breach("stock", take.run, text)
        for batch in self._batches.all:
            is_zero_wait = self._plant.material[batch.material].storage is Storage.ZERO_WAIT
            yield from (self._passed_on if is_zero_wait else self._held)(batch)

    def _passed_on(self, batch: Batch) -> Iterator[Breach]:
        run, now_h = batch.run, self._history.now_h
        if run is None or not self._tracked.is_reported_over(run):
            return
        taken_h = max((taker.start_h for taker in batch.takers), default=-inf)
        if not batch.is_heel and batch.material in self._plant.takers:
            taken_h = max(now_h, self._takers_busy_until_h(batch.material))
        if taken_h > batch.made_h + GRACE_H:
            text = f"{run.id} finished at {batch.made_h:g} h, but its {batch.material}"
            yield Breach("zero_wait", run, f"{text} was not taken at once")

    def _takers_busy_until_h(self, name: str) -> float:
        line_of = self._plant.line_of
        lines = {line_of[mode.unit] for task in self._plant.takers[name] for mode in task.modes}
        busy_h = {line_of[w.unit]: w.end_h for w in self._history.running if w.kind is Kind.RUN}
        return min(busy_h.get(line, -inf) for line in lines)

    def _held(self, batch: Batch) -> Iterator[Breach]:
        batches, now_h, name = self._batches, self._history.now_h, batch.material
        source, hold_h = batch.id or batch.unit, self._plant.material[name].max_hold_h
        for taker in filter(self._is_reported, batch.takers):
            if min(now_h, batches.taken_until_h(batch, taker)) > batch.made_h + hold_h + GRACE_H:
                text = f"{taker.id} took the {name} of {source} after its {hold_h:g} h had passed"
                yield Breach("hold", taker, text)
        run = batch.next_run
        if run is None or run in batch.takers or not self._is_reported(run):
            return
        mode = batch.run and self._plant.task[batch.run.task].mode_on(batch.unit)
        empty_h, wash_h = min(now_h, batches.emptied_h(batch)), mode.wash_h if mode else 0.0
        is_left = not batch.is_heel and batch.made_h + hold_h > run.start_h
        if (is_left and now_h > run.start_h + LATE_REPORT_H) or empty_h > run.start_h + GRACE_H:
            yield Breach("in_unit", run, f"{run.id} started while {run.unit} still held {name}")
        elif empty_h + wash_h > run.start_h + GRACE_H:
            yield Breach("wash", run, f"{run.id} started before {run.unit} had had its wash")
