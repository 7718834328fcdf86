"""The best times and quantities for a draft whose order of events stays as it is: an LP."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, Activity
from batchline.scheduling.lines.draft import Draft, Run, serving
from batchline.scheduling.lines.shop import Shop
from batchline.solver.linear import Expression, Linear, total
from batchline.solver.mip import Backend, Model

_SHORTFALL_WEIGHT = 1e5
_LATENESS_WEIGHT = 1e3
_MOVEMENT_WEIGHT = 1e-4
_EARLINESS_WEIGHT = 1e-6


def retimed(shop: Shop, draft: Draft, seconds: float) -> Draft | None:
    """None if no times fit the draft's order of events, or if the seconds run out."""
    for runs in draft.by_line().values():
        pauses = [
            shop.changeover_h(a.option, b.option) for a, b in pairwise(runs) if a.block == b.block
        ]
        if inf in pauses or (runs[0].block == 0 and shop.first_start_h(runs[0].option) == inf):
            return None
    return _Retiming(shop, draft).solve(seconds)


@dataclass(frozen=True)
class _Span:
    """When something was, and when it will be."""

    was: Run | Activity
    start: Linear
    end: Linear


class _Retiming:
    def __init__(self, shop: Shop, draft: Draft) -> None:
        self._shop, self._draft, self._model = shop, draft, Model()
        self._quantities = {run: self._quantity(run) for run in draft.runs}
        self._runs = {run: self._run_span(run) for run in draft.runs}
        self._cleans = [self._clean_span(start_h) for start_h in draft.clean_starts]
        self._jobs = [self._job_span(work) for work in draft.maintenance]
        self._lines = draft.by_line()
        self._made = draft.by_product()
        self._keep_lines_in_order()
        self._keep_blocks()
        self._keep_clear_of_stops()
        self._keep_within_partners()
        self._keep_other_lines_apart()
        self._keep_within_stock()
        self._model.minimise(total(self._costs()))

    def solve(self, seconds: float) -> Draft | None:
        outcome = self._model.solve(seconds, backend=Backend.GLOP)
        if not outcome.optimal:
            return None

        def value(linear: Linear) -> float:
            return round(outcome.value(linear), 9) + 0.0

        runs = [
            run._replace(
                start_h=value(span.start),
                end_h=value(span.end),
                quantity=value(self._quantities[run]),
            )
            for run, span in self._runs.items()
        ]
        jobs = [
            replace(work, start_h=value(span.start), end_h=value(span.end))
            for work, span in zip(self._draft.maintenance, self._jobs, strict=True)
        ]
        return Draft(runs, [value(span.start) for span in self._cleans], jobs)

    def _quantity(self, run: Run) -> Linear:
        if run.lot.fixed:
            return run.quantity
        option, largest = run.option, run.option.largest
        if self._shop.by_makespan and not option.mode.h_per_qty:
            # A larger batch would last no longer, and only take over another order's run.
            largest = min(largest, run.lot.size(option))
        return self._model.variable(min(option.smallest, largest), largest)

    def _run_span(self, run: Run) -> _Span:
        if run.lot.fixed:
            return _Span(run, run.start_h, run.end_h)
        start, mode = self._model.variable(self._shop.opens_h), run.option.mode
        end = start + mode.fixed_h + self._quantities[run] * mode.h_per_qty
        self._model.add(end <= self._shop.problem.horizon_h)
        return _Span(run, start, end)

    def _clean_span(self, start_h: float) -> _Span:
        shop = self._shop
        was = shop.clean_at(start_h)
        pinned = next(filter(was.is_same_work, shop.pinned_cleans), None)
        start = pinned.start_h if pinned else self._model.variable(shop.opens_h)
        return _Span(was, start, start + shop.clean_h)

    def _job_span(self, work: Activity) -> _Span:
        problem = self._shop.problem
        job = next(job for job in problem.maintenance if job.name == work.task)
        start = self._model.variable(*problem.start_window(job))
        return _Span(work, start, start + job.duration_h)

    def _at_most(self, less: Linear, more: Linear) -> None:
        """What holds between two fixed things is not this model's business."""
        if isinstance(less, Expression) or isinstance(more, Expression):
            self._model.add(total([less]) <= more)

    def _keep_apart(self, first: _Span, second: _Span) -> None:
        if first.was.start_h > second.was.start_h:
            first, second = second, first
        self._at_most(first.end, second.start)

    def _keep_lines_in_order(self) -> None:
        shop = self._shop
        for runs in self._lines.values():
            if runs[0].block == 0:
                self._at_most(shop.first_start_h(runs[0].option), self._runs[runs[0]].start)
            for before, after in pairwise(runs):
                if before.block == after.block:
                    pause_h = shop.changeover_h(before.option, after.option)
                    self._at_most(self._runs[before].end + pause_h, self._runs[after].start)

    def _keep_blocks(self) -> None:
        shop, cleans = self._shop, self._cleans
        for first, second in pairwise(cleans):
            self._at_most(first.end, second.start)
        for run, span in self._runs.items():
            if run.block:
                self._at_most(cleans[run.block - 1].end, span.start)
            if run.block < len(cleans):
                self._at_most(span.end, cleans[run.block].start)
            if shop.every_h < inf:
                opened = cleans[run.block - 1].end if run.block else None
                deadline = shop.first_deadline_h if opened is None else opened + shop.every_h
                self._at_most(span.end, deadline)

    def _keep_clear_of_stops(self) -> None:
        shop = self._shop
        later_cleans = [_Span(work, work.start_h, work.end_h) for work in shop.pinned_cleans]
        fixed = [_Span(work, work.start_h, work.end_h) for work in shop.stops]
        units = [work.unit for work in (*shop.stops, *self._draft.maintenance)]
        stops = list(zip(units, (*fixed, *self._jobs), strict=True))
        for unit, stop in stops + [("", clean) for clean in later_cleans]:
            for run, span in self._runs.items():
                if unit in ("", run.option.mode.unit):
                    self._keep_apart(stop, span)
        for unit, stop in stops:
            for clean in () if unit else (*self._cleans, *later_cleans):
                self._keep_apart(stop, clean)
        for work, job in zip(self._draft.maintenance, self._jobs, strict=True):
            for unit, stop in stops:
                shared = not unit or work.unit in ("", unit)
                if shared and stop is not job and not work.overlaps(_as_activity(stop)):
                    self._keep_apart(stop, job)

    def _keep_within_partners(self) -> None:
        for family, partners in self._shop.during.items():
            for partner in partners:
                spans = [s for run, s in self._runs.items() if run.option.family == partner]
                for run, span in self._runs.items() if spans else ():
                    if run.option.family == family and not run.lot.started:
                        self._at_most(min(spans, key=lambda s: s.was.start_h).start, span.start)
                        self._at_most(span.end, max(spans, key=lambda s: s.was.end_h).end)

    def _keep_other_lines_apart(self) -> None:
        """Runs that compete and did not overlap still do not, so no draw meets a new one."""
        shop = self._shop
        if not (shop.only_beside or shop.capacities):
            return
        for run, span in self._runs.items():
            for others in self._lines.values():
                later = (o for o in others if o.start_h >= run.end_h - TIME_TOLERANCE_H)
                if rival := next((o for o in later if shop.competes(run.option, o.option)), None):
                    self._at_most(span.end, self._runs[rival].start)
            for utility, capacity in shop.capacities.items():
                moment_h = run.start_h + TIME_TOLERANCE_H
                running = (o for o in self._runs if o.start_h <= moment_h < o.end_h)
                self._at_most(total(self._draws(utility, running)), capacity)

    def _draws(self, utility: str, runs: Iterator[Run]) -> Iterator[Linear]:
        for run in runs:
            for use in run.option.task.utility_uses:
                if use.utility == utility:
                    yield self._quantities[run] * use.per_qty + use.fixed

    def _keep_within_stock(self) -> None:
        shop = self._shop
        taken = defaultdict(list)
        by_lot = defaultdict(list)
        for run, quantity in self._quantities.items():
            if not run.lot.fixed:
                by_lot[run.lot].append(quantity * run.lot.yield_of(run.option))
                for flow in run.option.task.inputs:
                    taken[flow.material].append((run, flow.fraction))
        for material, takers in taken.items():
            self._keep_within_supply(material, takers)
        for lot, amounts in by_lot.items():
            if lot.most < inf:
                self._at_most(total(amounts), lot.most)
        for product, room in shop.rooms.items():
            self._at_most(self._newly_made(product), room)

    def _keep_within_supply(self, material: str, takers: Sequence[tuple[Run, float]]) -> None:
        """Each run waits only for the receipt that it needs, given the runs before it."""
        supply = self._shop.supplies[material]
        steps, so_far = {}, 0.0
        for run, fraction in sorted(takers, key=lambda taker: taker[0].start_h):
            so_far += fraction * run.quantity
            needed_h = supply.ready_or_last_h(so_far) if self._shop.by_makespan else inf
            steps[run] = supply.step_at(min(needed_h, run.start_h + TIME_TOLERANCE_H))
            if steps[run]:
                self._at_most(supply.times_h[steps[run]], self._runs[run].start)
        for step, most in enumerate(supply.totals):
            early = (self._quantities[r] * fraction for r, fraction in takers if steps[r] <= step)
            self._at_most(total(early), most)

    def _output(self, run: Run, product: str) -> Linear:
        return self._quantities[run] * run.option.task.yield_of(product)

    def _newly_made(self, product: str) -> Expression:
        runs = (run for _, _, run in self._made.get(product, ()) if not run.lot.fixed)
        return total(self._output(run, product) for run in runs)

    def _excess(self, *over: Linear) -> Expression:
        """A variable that is no less than zero, nor than any of these."""
        excess = self._model.variable()
        for linear in over:
            self._model.add(excess >= linear)
        return excess

    def _costs(self) -> Iterator[Linear]:
        shop, spans = self._shop, self._runs
        for product, need in shop.needs.items():
            yield self._excess(need - self._newly_made(product)) * _SHORTFALL_WEIGHT
        for product, dues in shop.dues.items():
            for due, runs in serving(dues, self._made.get(product, ())):
                yield self._excess(*(spans[r].end - due.due_h for r in runs)) * _LATENESS_WEIGHT
                had = sum(run.quantity * run.option.task.yield_of(product) for run in runs)
                made = total(self._output(run, product) for run in runs)
                yield self._excess(min(had, due.upto) - made) * _SHORTFALL_WEIGHT
        if shop.by_makespan:
            yield self._excess(*(spans[runs[-1]].end for runs in self._lines.values()))
        for run, quantity in self._quantities.items():
            yield quantity * (_EARLINESS_WEIGHT - run.option.value)
        for span in (*spans.values(), *self._cleans, *self._jobs):
            yield span.end * _EARLINESS_WEIGHT
        yield from self._movement()

    def _movement(self) -> Iterator[Linear]:
        weight = self._shop.problem.stability_weight + _MOVEMENT_WEIGHT
        by_task = defaultdict(list)
        for run in sorted(self._runs, key=lambda run: -run.start_h):
            if not run.lot.fixed:
                by_task[run.option.task.name].append(self._runs[run].start)
        for old in self._shop.open_hint:
            if by_task[old.task]:
                shift = by_task[old.task].pop() - old.start_h
                yield self._excess(shift, -shift) * weight


def _as_activity(span: _Span) -> Activity:
    assert isinstance(span.was, Activity)
    return span.was
