"""Why an order is short: what keeps every recipe from making more."""

from math import inf
from typing import NamedTuple

from batchline.plant.activity import TIME_TOLERANCE_H, Activity
from batchline.plant.model import Task
from batchline.scheduling.causes.evidence import Evidence
from batchline.scheduling.causes.room import least_size
from batchline.scheduling.causes.supply import Supply
from batchline.scheduling.causes.task_limits import TASK_LIMITS, no_time
from batchline.scheduling.causes.windows import no_time_in_window
from batchline.scheduling.causes.wording import figure, stopped
from batchline.verifier.ledger import Delivery

_NOTABLE_SHARE = 0.1
"""A stop is named beside a full line if it takes this much of the horizon."""


class _Limit(NamedTuple):
    text: str
    stop: Activity | None = None
    has_run_out: bool = False
    holds_up: str = ""
    """The intermediate that it limits, if not the product itself."""

    def told_to(self, due_h: float) -> str:
        text = f"it needs more {self.holds_up}, but {self.text}" if self.holds_up else self.text
        if self.stop and self.stop.start_h < due_h:
            return f"{text}, and {stopped(self.stop)}"
        return text


class Shortfalls:
    def __init__(self, evidence: Evidence) -> None:
        self._evidence, self._plant = evidence, evidence.plant
        self._supply = Supply(evidence)
        self._limits: dict[str, list[_Limit]] = {}

    def why_short(self, delivery: Delivery, short_ahead: float) -> list[str]:
        """`short_ahead` is what the orders served before this one lack."""
        product, due_h = delivery.order.material, delivery.order.due_h
        lack = self._supply.lack(product, delivery.shortfall, short_ahead)
        found = (
            lack or self._smallest_batch_lacks(product),
            self._full_tank(delivery),
            no_time_in_window(self._evidence, delivery.order),
        )
        causes = [cause for cause in found if cause]
        limits = self._limits_on(product)
        # A recipe that has run out is told by the lack, with its amount.
        causes += [each.told_to(due_h) for each in limits if not (causes and each.has_run_out)]
        tasks = " or ".join(task.name for task in self._plant.makers[product])
        if not self._evidence.was_searched:
            return causes or [f"the schedule has too little of {tasks}"]
        return causes or [f"no run of {tasks} was found that makes it within the plant's rules"]

    def _smallest_batch(self, product: str) -> float:
        return min(
            least_size(self._evidence, task, mode) * task.yield_of(product)
            for task in self._plant.makers[product]
            for mode in task.modes
        )

    def _smallest_batch_lacks(self, product: str) -> str | None:
        lack = self._supply.lack(product, self._smallest_batch(product))
        return lack and f"its smallest batch {lack}"

    def _full_tank(self, delivery: Delivery) -> str | None:
        evidence, name = self._evidence, delivery.order.material
        tank, tolerance = self._plant.material[name].max_stock, evidence.ledger.tolerance(name)
        if tank == inf:
            return None
        horizon_h = evidence.problem.horizon_h
        if delivery.order.due_h > horizon_h or delivery.order.due_h == inf:
            held = evidence.in_tank(name).before(horizon_h + 10 * TIME_TOLERANCE_H)
            is_full = tank - held < max(self._smallest_batch(name) - tolerance, tolerance)
        else:
            # It leaves whole, so all that it has now would wait in the tank for a later run.
            is_full = delivery.quantity > tank + tolerance
        cause = f"{name} may stock only {figure(tank)} until an order is due and takes it"
        return cause if is_full else None

    def _limits_on(self, material: str) -> list[_Limit]:
        """Empty unless every task that makes the material is held."""
        if material not in self._limits:
            self._limits[material] = []  # Ends a recycle loop.
            each = [self._limits_of(task) for task in self._plant.makers[material]]
            if all(each):
                self._limits[material] = list(dict.fromkeys(one for some in each for one in some))
        return self._limits[material]

    def _limits_of(self, task: Task) -> list[_Limit]:
        evidence = self._evidence
        for rule in TASK_LIMITS:
            if text := rule(evidence, task):
                return [_Limit(text, self._notable_stop(task) if rule is no_time else None)]
        size = min(least_size(evidence, task, mode) for mode in task.modes)
        for flow in task.inputs:
            name, tolerance = flow.material, evidence.ledger.tolerance(flow.material)
            need = max(flow.fraction * size - tolerance, tolerance)
            if not flow.fraction or evidence.left_over(name) >= need:
                continue
            if name not in self._plant.makers:
                text = f"too little {name} is left for a run of {task.name}"
                return [_Limit(text, has_run_out=True)]
            if upstream := self._limits_on(name):
                return [each._replace(holds_up=each.holds_up or name) for each in upstream]
        return []

    def _notable_stop(self, task: Task) -> Activity | None:
        now_h, horizon_h = self._evidence.now_h, self._evidence.problem.horizon_h

        def hours(stop: Activity) -> float:
            return min(stop.end_h, horizon_h) - max(stop.start_h, now_h)

        stops = (stop for mode in task.modes for stop in self._evidence.unit(mode).stops)
        stop = max(stops, key=hours, default=None)
        return stop if stop and hours(stop) >= _NOTABLE_SHARE * (horizon_h - now_h) else None
