"""Two schedules of one problem, side by side."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from batchline.reports.schedule import changeover_hours, runs_of
from batchline.reports.summary import CHANGEOVERS, MAKESPAN, PROFIT, THROUGHPUT, objective_name
from batchline.reports.wording import Table, amount, fixed, percent, signed
from batchline.v1.schedule_pb2 import Schedule
from batchline.wire.standing import is_weighted, weighted_lateness_h, weighted_shortfall
from batchline.wire.times import hours


class Measure(NamedTuple):
    name: str
    before: float
    after: float
    text: Callable[[float], str]

    @property
    def change(self) -> str:
        return signed(self.text(self.after - self.before))

    @property
    def is_better(self) -> bool:
        return (self.after > self.before) == (self.name in (THROUGHPUT, PROFIT))

    def __str__(self) -> str:
        """Such as "makespan 4.75 h (4.4%) better"."""
        size = abs(self.after - self.before)
        share = f" ({percent(size / abs(self.before))})" if self.before and self.after else ""
        way = "better" if self.is_better else "worse"
        return f"{self.name.lower()} {self.text(size)}{share} {way}"


def differences(before: Schedule, after: Schedule) -> str:
    """In what ranks a schedule, the weightiest first. Empty if there are none."""
    return ", ".join(str(measure) for measure in _ranked(before, after) if measure.change)


def difference_table(before: Schedule, after: Schedule, titles: tuple[str, str]) -> Table:
    measures = {each.name: each for each in (*_ranked(before, after), *_others(before, after))}
    rows = [
        [each.name, each.text(each.before), each.text(each.after), each.change]
        for each in measures.values()
        if each.before or each.after
    ]
    return Table(["Figure", *titles, "Change"], "<>>>", rows)


def _ranked(before: Schedule, after: Schedule) -> Iterator[Measure]:
    old, new = before.figures, after.figures
    is_costed = any(abs(weighted_shortfall(each) - each.shortfall) > 1e-6 for each in (old, new))
    name = "Weighted shortfall" if is_costed else "Shortfall"
    yield Measure(name, weighted_shortfall(old), weighted_shortfall(new), amount)
    name = "Weighted lateness" if is_weighted(old) or is_weighted(new) else "Lateness"
    yield Measure(name, weighted_lateness_h(old), weighted_lateness_h(new), _in_hours)
    yield _measure(objective_name(after), before, after)


def _others(before: Schedule, after: Schedule) -> Iterator[Measure]:
    yield _measure(MAKESPAN, before, after)
    yield _measure(CHANGEOVERS, before, after)
    yield Measure("Runs", len(runs_of(before)), len(runs_of(after)), amount)


def _measure(name: str, before: Schedule, after: Schedule) -> Measure:
    def value(schedule: Schedule) -> float:
        totals = schedule.figures
        lost_h = changeover_hours(totals.changeover_time) + hours(totals.changeover_time.cleans)
        values = {THROUGHPUT: totals.throughput, PROFIT: totals.profit, CHANGEOVERS: lost_h}
        return values.get(name, hours(totals.makespan))

    text = _in_hours if name in (MAKESPAN, CHANGEOVERS) else amount
    return Measure(name, value(before), value(after), text)


def _in_hours(value: float) -> str:
    return f"{fixed(value)} h"
