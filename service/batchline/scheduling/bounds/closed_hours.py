"""Counts closed hours in the capacity model, though they depend on when the work ends."""

from math import inf

from batchline.plant.model import PLANT, Breaks
from batchline.plant.open_hours import ALWAYS_OPEN, OpenHours
from batchline.scheduling.prepare.network.jobs import Job
from batchline.scheduling.prepare.network.network import Network
from batchline.solver.budget import Budget
from batchline.solver.linear import Linear, Variable
from batchline.solver.mip import Model

_MOST_TRIALS = 14
_SETTLED_H = 0.01


class ClosedHours:
    def __init__(self, model: Model, network: Network, end: Variable) -> None:
        self._model, self._network, self._end = model, network, end
        self._counts: dict[tuple[OpenHours, float, float], Variable] = {}
        self._with_downtime: dict[tuple[OpenHours, str], OpenHours] = {}
        self._stopped = {stop.unit for stop in network.downtime}

    def __bool__(self) -> bool:
        return bool(self._counts)

    def shifts_of(self, job: Job) -> OpenHours:
        """Outside these the job does no work."""
        return ALWAYS_OPEN if job.pin or job.breaks is Breaks.UNATTENDED else job.open_hours

    def running_hours_of(self, job: Job) -> OpenHours:
        """The same, less downtime."""
        shifts, downtime = self.shifts_of(job), self._network.downtime_of(job)
        key = shifts, job.unit if job.unit in self._stopped else PLANT
        if downtime and key not in self._with_downtime:
            spans = ((stop.start_h, stop.end_h) for stop in downtime)
            self._with_downtime[key] = OpenHours([*shifts.closed, *spans])
        return self._with_downtime[key] if downtime else shifts

    def within(self, hours: OpenHours, head_h: float = 0.0, tail_h: float = 0.0) -> Linear:
        """Those that lie after the head, and before the tail of the schedule."""
        if not hours.closed:
            return 0.0
        if (key := (hours, head_h, tail_h)) not in self._counts:
            self._counts[key] = self._model.variable()
        return self._counts[key]

    def count_until(self, end_h: float) -> None:
        """This holds for the schedules that end no sooner."""
        for (hours, head_h, tail_h), count in self._counts.items():
            to_h = max(head_h, end_h - tail_h)
            self._model.set_bounds(
                count, max(0.0, to_h - head_h - hours.between(head_h, to_h)), inf
            )

    def least_end_h(self, budget: Budget) -> tuple[float, bool]:
        """If the work and the hours that are closed by some time need longer, it ends later.

        Also says whether time ran out first.
        """
        is_rough = False
        low_h, high_h, trial_h = 0.0, self._network.horizon_h, 0.0
        calendars = {hours for hours, _, _ in self._counts}
        self._model.minimise(self._end)
        for _ in range(_MOST_TRIALS):
            self.count_until(trial_h)
            found = None if budget.spent else self._model.solve(budget.remaining, relaxed=True)
            if found is None or not found.optimal:
                is_rough = found is None or not found.infeasible
                break
            guess_h = inf
            if found.objective > trial_h + _SETTLED_H / 10:
                low_h = found.objective
                ends_h = (hours.end_after(trial_h, low_h - trial_h) for hours in calendars)
                guess_h = max(ends_h, default=0.0) - _SETTLED_H
            else:
                high_h = trial_h
            trial_h = guess_h if guess_h < high_h else (low_h + high_h) / 2
            if not low_h + _SETTLED_H / 2 < trial_h < inf:
                break
        self.count_until(low_h)
        return low_h, is_rough
