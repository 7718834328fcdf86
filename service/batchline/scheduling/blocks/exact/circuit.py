"""The order of the runs: a circuit whose arcs are changeovers or cleans, with a clean clock."""

from collections import defaultdict
from collections.abc import Sequence
from math import inf

from ortools.sat.python.cp_model import CpModel, Domain, IntVar, LinearExpr, LiteralT

from batchline.plant.activity import Kind
from batchline.scheduling.blocks.exact.integers import ticks_down, ticks_up
from batchline.scheduling.blocks.exact.runs import Pause, Run
from batchline.scheduling.blocks.line import PIN_TOLERANCE_H, Line
from batchline.scheduling.blocks.outset import Outset
from batchline.scheduling.prepare.groups import ANY_GROUP

_PIN_TOLERANCE = ticks_down(PIN_TOLERANCE_H)


class Circuit:
    def __init__(
        self, model: CpModel, line: Line, outset: Outset, runs: Sequence[Run], last: int
    ) -> None:
        """`runs` are those after the outset, and nothing ends after tick `last`."""
        self._model, self._line, self._outset, self._runs = model, line, outset, runs
        self._last = last
        self._node = {run: number for number, run in enumerate(runs, 1)}
        self._arcs: list[tuple[int, int, LiteralT]] = []
        self._entering: defaultdict[int, list[IntVar]] = defaultdict(list)
        self._pauses: list[tuple[IntVar, int]] = []
        self.clean_ticks = ticks_down(line.clean_h) if line.clean_h < inf else 0
        self.cleaned = {run: model.new_bool_var("") for run in runs}
        """A clean, new or pinned, stands between the run and the one before."""
        self._newly_cleaned = {run: model.new_bool_var("") for run in runs}
        pinned = (pin.pinned for pin in line.pins[outset.pins :] if pin.pinned)
        self._pinned_cleans = [work for work in pinned if work.kind is Kind.CLEAN]
        earliest = min(0, ticks_up(outset.clean_end_h))
        self.clean_end = {run: model.new_int_var(earliest, max(last, 0), "") for run in runs}
        self.new_cleans: list[Pause] = []
        self._no_group = max([0, *(run.step.groups.bit_length() for run in runs)])
        self._group = {run: model.new_int_var_from_domain(self._groups(run), "") for run in runs}
        for run in runs:
            self._enter(run)
            self._keep_clock(run)
        self._close()

    @property
    def changeovers(self) -> LinearExpr:
        return (
            LinearExpr.weighted_sum(*zip(*self._pauses, strict=True))
            if self._pauses
            else LinearExpr.constant(0)
        )

    def _groups(self, run: Run) -> Domain:
        """A block of families that are in no group has the number after the last."""
        return Domain.from_values(self._bits(run.step.groups))

    def _bits(self, groups: int) -> list[int]:
        bits = [bit for bit in range(self._no_group) if groups >> bit & 1]
        return [*bits, self._no_group] if groups == ANY_GROUP else bits

    def _enter(self, run: Run) -> None:
        model, clean_arcs = self._model, []
        self._arcs += [(self._node[run], self._node[run], ~run.present)]
        self._arcs += [(self._node[run], 0, model.new_bool_var(""))]
        self._changeover_from_outset(run)
        if self._line.clean_h < inf:
            clean_arcs.append(self._clean_arc(None, run))
        for before in self._runs:
            if before is not run and run not in before.earlier:
                self._changeover_arc(before, run)
                if self._line.clean_h < inf:
                    clean_arcs.append(self._clean_arc(before, run))
        model.add(LinearExpr.sum(clean_arcs) == self.cleaned[run])

    def _arc(self, before: Run | None, after: Run) -> IntVar:
        arc = self._model.new_bool_var("")
        self._arcs.append((self._node[before] if before else 0, self._node[after], arc))
        family = before.step.family if before else self._outset.family
        if after.step.together and family != after.step.family:
            self._entering[after.step.family].append(arc)
        return arc

    def _changeover_from_outset(self, run: Run) -> None:
        model, outset = self._model, self._outset
        pause_h = outset.pause_h(self._line, run.step)
        if pause_h == inf:
            return
        arc, slack = self._arc(None, run), _PIN_TOLERANCE if run.step.pinned else 0
        model.add(run.start >= ticks_down(outset.free_h + pause_h) - slack).only_enforce_if(arc)
        model.add(self.clean_end[run] == ticks_up(outset.clean_end_h)).only_enforce_if(arc)
        allowed = Domain.from_values([*self._bits(outset.groups), self._no_group])
        model.add_linear_expression_in_domain(self._group[run], allowed).only_enforce_if(arc)
        self._pauses.append((arc, max(0, ticks_down(pause_h) - slack)))

    def _changeover_arc(self, before: Run, after: Run) -> None:
        model, line = self._model, self._line
        pause_h = line.changeover_h(before.step, after.step)
        if pause_h == inf or not before.step.groups & after.step.groups:
            return
        pause = ticks_down(pause_h) - _slack(before, after)
        room = min(
            self._last,
            ticks_up(line.every_h) + _PIN_TOLERANCE if line.every_h < inf else self._last,
        )
        if before.shortest + pause + after.shortest > room:
            return
        arc = self._arc(before, after)
        model.add(after.start >= before.end + pause).only_enforce_if(arc)
        if line.every_h < inf:
            model.add(self.clean_end[after] == self.clean_end[before]).only_enforce_if(arc)
        if self._no_group:
            model.add(self._group[after] == self._group[before]).only_enforce_if(arc)
        self._pauses.append((arc, pause))

    def _clean_arc(self, before: Run | None, after: Run) -> IntVar:
        arc = self._arc(before, after)
        free = before.end if before else ticks_down(self._outset.free_h)
        slack: LinearExpr | int = _slack(before, after)
        if self._pinned_cleans and not _slack(before, after):
            slack = _PIN_TOLERANCE * (1 - self._newly_cleaned[after])
        clean_end = free + self.clean_ticks - slack
        self._model.add(self.clean_end[after] >= clean_end).only_enforce_if(arc)
        self._model.add(after.start >= clean_end).only_enforce_if(arc)
        return arc

    def _keep_clock(self, run: Run) -> None:
        model, line, clean_end = self._model, self._line, self.clean_end[run]
        model.add(clean_end <= run.start).only_enforce_if(self.cleaned[run])
        if line.every_h < inf:
            every = ticks_up(line.every_h) + (_PIN_TOLERANCE if run.step.pinned else 0)
            model.add(run.end <= clean_end + every).only_enforce_if(run.present)
        if line.clean_h == inf:
            return
        kinds = [self._newly_cleaned[run]]
        start = clean_end - self.clean_ticks
        interval = model.new_optional_fixed_size_interval_var(start, self.clean_ticks, kinds[0], "")
        self.new_cleans.append(Pause(kinds[0], start, clean_end, interval))
        for clean in self._pinned_cleans:
            kinds.append(model.new_bool_var(""))
            end, rounding = ticks_down(clean.end_h), _PIN_TOLERANCE if run.step.pinned else 0
            model.add_linear_constraint(clean_end, end - rounding, end + 1).only_enforce_if(
                kinds[-1]
            )
        model.add(LinearExpr.sum(kinds) == self.cleaned[run])

    def _close(self) -> None:
        model, outset = self._model, self._outset
        idle = model.new_bool_var("")
        for run in self._runs:
            model.add_implication(idle, ~run.present)
        model.add_circuit([*self._arcs, (0, 0, idle)])
        for family, arcs in self._entering.items():
            reachable = family not in outset.closed and family != outset.family
            model.add(LinearExpr.sum(arcs) <= int(reachable))


def _slack(before: Run | None, after: Run) -> int:
    """Pinned times may be rounded."""
    return _PIN_TOLERANCE if after.step.pinned and (before is None or before.step.pinned) else 0
