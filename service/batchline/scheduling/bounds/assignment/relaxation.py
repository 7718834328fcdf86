"""What the two relaxations share: production, the end of the last run, and the goal."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from math import inf

from ortools.math_opt.parameters_pb2 import SolveParametersProto

from batchline.plant.model import PLANT
from batchline.scheduling.bounds.assignment.goal import Aim, Goal
from batchline.scheduling.bounds.assignment.hall import Hall
from batchline.scheduling.bounds.assignment.path import Path
from batchline.scheduling.bounds.assignment.production import Place, Production, Share, grouped
from batchline.scheduling.prepare.stops import Spans, spans
from batchline.scheduling.prepare.ways import EPSILON
from batchline.solver.linear import Expression, Linear, total
from batchline.solver.mip import Model, Outcome
from batchline.solver.tuning import plain_branching

_MOST_MOMENTS = 12


class Relaxation:
    """A model in which every schedule has a solution that is at least as good."""

    def __init__(self, hall: Hall, goal: Goal, places: Mapping[Place, int], whole: bool) -> None:
        self.hall, self.goal, self.model = hall, goal, Model()
        self.end_h, self._whole = goal.end_h(hall), whole
        self.production = Production(self.model, hall, goal, places, whole)
        self.end = self.model.variable(0.0, self.end_h)
        self.lateness = {product: self.model.variable() for product in hall.dues}
        """Of each product's orders together."""
        self.last_lateness = {product: self.model.variable() for product in hall.dues}
        """The hours by which its last order is late."""
        for product, dues in hall.dues.items():
            self.model.add(self.lateness[product] >= self.last_lateness[product] * dues[-1].weight)
        self._shares_on = grouped(self.production.shares, lambda share: share.way.line)
        self._cost = self.end if hall.makes_to_order else self._lost_value()
        self._total_lateness = total(self.lateness.values()) + hall.sure_lateness_h
        self._keep_to_limits()
        if goal.minds_lateness and goal.in_full(hall):
            self._meet_due_times()

    def solve(self, seconds: float, seed: int, gap: float = 0.0) -> Outcome:
        figures = {
            Aim.SHORTFALL: self.production.shortfall,
            Aim.LATENESS: self._total_lateness,
            Aim.OBJECTIVE: self._cost,
        }
        self.model.minimise(figures[self.goal.aim])
        return self.model.solve(seconds, gap=gap, absolute_gap=1e-5, seed=seed, tuning=_tuning())

    def _lost_value(self) -> Expression:
        return -self.production.value - self.hall.fixed_only.objective

    def _keep_to_limits(self) -> None:
        goal, hall = self.goal, self.hall
        if goal.shortfall < inf and not goal.in_full(hall):
            self.model.add(self.production.shortfall <= goal.shortfall + EPSILON)
        if goal.lateness_h < inf:
            self.model.add(self._total_lateness <= goal.lateness_h + EPSILON)
        if goal.cost < inf:
            self.model.add(self._cost <= goal.cost)
        for lot in hall.fixed_lots:
            self.model.add(self.end >= (lot.fixed.end_h if lot.fixed else 0.0))

    def release_h(self, share: Share) -> float:
        quantity = share.largest if share.exact else share.way.smallest
        if share.lot.fixed:
            return share.lot.fixed.start_h
        return self.hall.release_h(share.way, quantity)

    def deadline_h(self, share: Share) -> float:
        """When the share must be done for its product's last order to be on time."""
        lot, dues = share.lot, self.hall.dues.get(share.lot.product)
        if not (
            dues and lot.essential and self.goal.minds_lateness and self.goal.in_full(self.hall)
        ):
            return inf
        fixed = self.hall.fixed_lots
        made = sum(
            f.fixed.quantity * f.ways[0].task.yield_of(lot.product) for f in fixed if f.fixed
        )
        return dues[-1].due_h if dues[-1].upto >= lot.need + made - EPSILON else inf

    def wait_for_receipts(self, closes: Sequence[Expression]) -> None:
        """Work that needs a receipt comes after it, and before its block closes."""
        shares = self.production.shares
        releases = {share: self.release_h(share) for share in shares}
        for own in self.production.by_lot.values():
            if own[0].lot.runs == 1 and any(releases[share] for share in own):
                self.model.add(self.end >= total(s.used * releases[s] + s.hours for s in own))
        for release_h in _some({h for h in releases.values() if h > 0}):
            late = {share: share.hours for share in shares if releases[share] >= release_h}
            self._after(release_h, late, closes)
        steps = [(h, name) for name, s in self.hall.supplies.items() for h in s.times_h[1:]]
        for arrival_h, name in sorted(steps)[-_MOST_MOMENTS:]:
            hours = {share: share.hours for share in shares if releases[share] >= arrival_h}
            self._after(arrival_h, hours | self._left_for(name, arrival_h, hours), closes)

    def _left_for(
        self, material: str, arrival_h: float, waiting: Collection[Share]
    ) -> dict[Share, Expression]:
        """The hours of the work that the stock before this receipt cannot cover."""
        supply = self.hall.supplies[material]
        early, hours = [], {}
        for share in self.production.shares:
            fraction = share.way.use_of(material)
            if fraction and not share.lot.fixed and share not in waiting:
                late, mode = (
                    self.model.variable(integer=self._whole and share.exact),
                    share.way.mode,
                )
                quantity = late * share.largest
                self.model.add(quantity <= share.quantity)
                early.append((share.quantity - quantity) * fraction)
                hours[share] = late * mode.duration_h(share.largest)
        self.model.add(total(early) <= supply.totals[supply.step_at(arrival_h) - 1] + EPSILON)
        return hours

    def _after(
        self, moment_h: float, hours: Mapping[Share, Expression], closes: Sequence[Expression]
    ) -> None:
        for block, close in enumerate(closes):
            reached = self.model.binary()
            inside = (share for share in hours if share.block == block)
            for shares in grouped(inside, lambda share: share.way.line).values():
                work = total(hours[share] for share in shares)
                self.model.add(close >= work + reached * moment_h)
                self.model.add(work <= reached * max(0.0, self.end_h - moment_h))

    def _meet_due_times(self) -> None:
        """Work that is due by some time and does not fit before it makes some order late."""
        deadlines = {share: self.deadline_h(share) for share in self.production.shares}
        for lot, shares in self.production.by_lot.items():
            if lot.runs == 1 and (due_h := deadlines[shares[0]]) < inf:
                ready = total(s.used * self.release_h(s) + s.hours for s in shares)
                self.model.add(ready <= self.last_lateness[lot.product] + due_h)
        for due_h in _some({h for h in deadlines.values() if h < inf}):
            for shares in self._shares_on.values():
                due = [share for share in shares if deadlines[share] <= due_h]
                late = total(self.last_lateness[name] for name in {s.lot.product for s in due})
                self.model.add(total(s.hours for s in due) <= late + max(due_h, 0.0))

    def work_around_stops(self, paths: Mapping[str, Sequence[Path]], cleans: Linear) -> None:
        """A line loses the hours in which all its units are stopped, but may change over."""
        hall = self.hall
        cleaning = cleans * hall.clean_h if hall.plant.cleaning else 0.0
        for line, own in paths.items():
            units = {share.way.mode.unit for share in self._shares_on.get(line, ())}
            running = total(share.hours for share in self._shares_on.get(line, ()))
            busy = total(path.hours for path in own)
            plant_wide = _stopped(hall, {PLANT})
            cases: list[tuple[Spans, Linear]] = [(plant_wide, cleaning)]
            if len(units) == 1 and (stops := _stopped(hall, {PLANT, *units})) != plant_wide:
                cases.append((stops, 0.0))
            for stops, besides in cases:
                if stops and own:
                    self._lose(stops, running + besides, 0.0)
                    self._lose(stops, busy + besides, hall.longest_changeover_h)

    def _lose(self, stops: Spans, busy: Expression, hidden_h: float) -> None:
        """Work either ends before a stop or loses it, less the changeover that it may hide."""
        finish = self.model.variable(0.0, self.end_h)
        self.model.add(finish <= self.end)
        lost = []
        for start_h, end_h in stops:
            passed = self.model.binary()
            self.model.add(finish <= passed * self.end_h + start_h)
            self.model.add(finish >= passed * end_h)
            lost.append(passed * max(0.0, end_h - start_h - hidden_h))
        self.model.add(busy + total(lost) <= finish)


def _tuning() -> SolveParametersProto:
    tuning = plain_branching(strong_branches=2)
    # Times hang on big-M rows, where the default tolerance would hide more than a proof allows.
    tuning.highs.double_options["mip_feasibility_tolerance"] = 1e-7
    return tuning


def _stopped(hall: Hall, units: set[str]) -> Spans:
    """When any of these units is stopped, after the work in progress has ended."""
    started = (lot.fixed.end_h for lot in hall.fixed_lots if lot.fixed and lot.started)
    free_h = max(started, default=0.0)
    stopped = spans(stop for stop in hall.stops if stop.unit in units and stop.end_h > free_h)
    return [(max(start_h, free_h), end_h) for start_h, end_h in stopped[:_MOST_MOMENTS]]


def _some(moments: Iterable[float]) -> list[float]:
    """Evenly many of the moments, the last among them."""
    ordered = sorted(moments, reverse=True)
    return ordered[:: 1 + len(ordered) // _MOST_MOMENTS]
