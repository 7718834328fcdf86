"""What the lines share while a schedule is dispatched: stock, tanks, utilities, `only_beside`."""

from collections.abc import Iterable
from math import inf

from batchline.scheduling.lines.draft import Run
from batchline.scheduling.lines.options import EPSILON, Option
from batchline.scheduling.lines.shop import Shop


class Resources:
    def __init__(self, shop: Shop, pins: Iterable[Run]) -> None:
        self._shop = shop
        self._spare = {name: list(supply.totals) for name, supply in shop.supplies.items()}
        self._rooms = dict(shop.rooms)
        self._runs_left = dict(shop.runs_left)
        self.contested = bool(shop.only_beside or shop.capacities)
        """Whether a run on one line can hold up a run on another."""
        self._running = list(pins) if self.contested else []

    def most(self, option: Option) -> float:
        """The largest run that stock, tanks and `max_runs` will ever allow."""
        task = option.task
        most = option.largest if self._runs_left[task.name] > 0 else -1.0
        for flow in task.inputs:
            most = min(most, self._spare[flow.material][-1] / flow.fraction)
        if self._rooms:
            for flow in task.outputs:
                most = min(most, self._rooms.get(flow.material, inf) / flow.fraction)
        return most

    def stocked_h(self, option: Option, quantity: float) -> float:
        ready_h = 0.0
        for flow in option.task.inputs:
            spare, amount = self._spare[flow.material], flow.fraction * quantity - EPSILON
            step = len(spare) - 1
            while step and spare[step - 1] >= amount:
                step -= 1
            if step:
                ready_h = max(ready_h, self._shop.supplies[flow.material].times_h[step])
        return ready_h

    def stocked(self, option: Option, time_h: float) -> float:
        """The largest run for which there is stock at this time."""
        most = inf
        for flow in option.task.inputs:
            step = self._shop.supplies[flow.material].step_at(time_h)
            most = min(most, min(self._spare[flow.material][step:]) / flow.fraction)
        return most

    def held_up_until(self, option: Option, start_h: float, quantity: float) -> float:
        """`start_h` if the other lines let the run start then, or else the next time to try."""
        shop, end_h = self._shop, start_h + option.mode.duration_h(quantity) - EPSILON
        beside = [
            run
            for run in self._running
            if run.end_h > start_h + EPSILON and run.start_h < end_h
            if run.option.line != option.line
        ]
        if barring := [run.end_h for run in beside if shop.excludes(option, run.option)]:
            return max(barring)
        for use in option.task.utility_uses:
            spare = shop.capacities.get(use.utility, inf) - shop.draw(option, use.utility, quantity)
            for moment_h in (max(start_h, run.start_h) + EPSILON for run in beside):
                running = [run for run in beside if run.start_h <= moment_h < run.end_h]
                drawn = sum(shop.draw(run.option, use.utility, run.quantity) for run in running)
                if running and drawn > spare + EPSILON:
                    return min(run.end_h for run in running)
        return start_h

    def take(self, run: Run) -> None:
        self._book(run, 1)
        if self.contested:
            self._running.append(run)

    def give_back(self, run: Run) -> None:
        self._book(run, -1)
        if self.contested:
            self._running.remove(run)

    def _book(self, run: Run, sign: int) -> None:
        task = run.option.task
        self._runs_left[task.name] -= sign
        for flow in task.inputs:
            spare = self._spare[flow.material]
            first = self._shop.supplies[flow.material].step_at(run.start_h) if spare[1:] else 0
            for step in range(first, len(spare)):
                spare[step] -= sign * flow.fraction * run.quantity
        if self._rooms:
            for flow in task.outputs:
                if flow.material in self._rooms:
                    self._rooms[flow.material] -= sign * flow.fraction * run.quantity
