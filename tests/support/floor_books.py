"""A simulated floor's own books of stock, and what they find wrong with a revision."""

from collections import Counter, defaultdict

from batchline.plant.model import Storage
from batchline.v1.schedule_pb2 import ACTIVITY_KIND_RUN

SLACK = 1e-3


class Books:
    def __init__(self, problem):
        self._plant = problem.plant
        self._in_tanks = Counter({name: m.initial for name, m in self._plant.material.items()})
        self._in_units = defaultdict(dict)
        """By material, then by the id of the run that made it: its unit, and what is left."""

    def level(self, name):
        return self._in_tanks[name] + sum(left for _, left in self._in_units[name].values())

    def covers(self, task, size):
        return all(self.level(f.material) >= f.fraction * size - SLACK for f in task.inputs)

    def add(self, name, quantity, run_id="", unit=""):
        if self._plant.material[name].storage is Storage.TANK:
            self._in_tanks[name] += quantity
        else:
            _, left = self._in_units[name].get(run_id, (unit, 0.0))
            self._in_units[name][run_id] = unit, max(0.0, left + quantity)

    def take(self, name, quantity, shares):
        """From the batches in `shares` first. Returns the units that it drew on."""
        batches, units = self._in_units[name], set()
        for run_id, most in [
            *shares.items(),
            *dict.fromkeys([*shares, *batches], quantity).items(),
        ]:
            unit, left = batches.get(run_id, ("", 0.0))
            if (amount := min(left, most, quantity)) > SLACK:
                batches[run_id], quantity = (unit, left - amount), quantity - amount
                units.add(unit)
        self._in_tanks[name] -= quantity
        return units

    def batches_in(self, unit):
        batches = (each for by_run in self._in_units.values() for each in by_run.items())
        return {run_id for run_id, (place, left) in batches if place == unit and left > SLACK}

    def rinse(self, unit):
        for batches in self._in_units.values():
            for run_id in [key for key, (place, _) in batches.items() if place == unit]:
                del batches[run_id]

    def overdrafts(self, bars, hours, begun, arrivals):
        """`arrivals` has the time, material and quantity of all that is on its way."""
        moves = [(time_h - SLACK, name, quantity, "") for time_h, name, quantity in arrivals]
        for bar in (bar for bar in bars if bar.kind == ACTIVITY_KIND_RUN and bar.id not in begun):
            task, start_h = self._plant.task[bar.task], hours(bar.start_time)
            moves += [
                (start_h, f.material, -f.fraction * bar.quantity, bar.id) for f in task.inputs
            ]
            for flow in task.outputs:
                time_h = hours(bar.end_time) if flow.after_h is None else start_h + flow.after_h
                moves.append((time_h - SLACK, flow.material, flow.fraction * bar.quantity, ""))
        levels = {name: max(0.0, self.level(name)) for name in self._plant.material}
        for _, name, quantity, taker in sorted(moves):
            levels[name] += quantity
            if levels[name] < -SLACK * max(1.0, -quantity):
                yield f"{taker} takes {-levels[name]:g} more {name} than there will be"
                levels[name] = 0.0
