"""The materials that are proven to run out, whichever recipes are used."""

from collections.abc import Iterable
from functools import cache
from math import inf

from batchline.plant.model import Task
from batchline.scheduling.causes.evidence import Evidence
from batchline.scheduling.causes.wording import MOST_NAMED, figure

_MOST_ROUNDS = 100


class Supply:
    def __init__(self, evidence: Evidence) -> None:
        self._evidence, self._plant = evidence, evidence.plant
        self._needs = cache(self._raw_needs)
        self._most: dict[str, float] = {}
        self._after_horizon: dict[str, float] = {}
        for receipt in sorted(evidence.problem.receipts, key=lambda receipt: -receipt.at_h):
            if receipt.at_h > evidence.problem.horizon_h:
                self._after_horizon[receipt.material] = receipt.at_h

    def lack(self, product: str, quantity: float, ahead: float = 0.0) -> str | None:
        """What is missing to make this much more, once `ahead` is made for earlier orders."""
        missing = {
            raw: quantity * each - max(0.0, left - ahead * each)
            for raw, (each, left) in self._needs(product).items()
        }
        if lacking := self._beyond_tolerance(missing):
            return self._worded([lacking])
        makers = self._makers(product)
        possible = [self._most_made(task, product) for task in makers]
        if (beyond := min(quantity, ahead + quantity - sum(possible))) <= 0:
            return None
        # Recipes with different inputs, each of which could make up the difference.
        choices = [
            self._missing_inputs(task, (made + beyond) / task.yield_of(product))
            for task, made in zip(makers, possible, strict=True)
        ]
        return self._worded(choices) if choices and all(choices) else None

    def _missing_inputs(self, task: Task, size: float) -> dict[str, float]:
        return self._beyond_tolerance(
            {f.material: f.fraction * size - self._most_of(f.material) for f in task.inputs}
        )

    def _beyond_tolerance(self, missing: dict[str, float]) -> dict[str, float]:
        tolerance = self._evidence.ledger.tolerance
        return {name: amount for name, amount in missing.items() if amount > tolerance(name)}

    def _worded(self, choices: list[dict[str, float]]) -> str:
        phrases = (
            " and ".join([f"{figure(q)} more of {name}" for name, q in each.items()][:MOST_NAMED])
            for each in choices
        )
        lack = f"needs {', or '.join(dict.fromkeys(phrases))}"
        names = {name for each in choices for name in each}
        if len(names) == 1 and (at_h := self._after_horizon.get(names.pop())) is not None:
            return f"{lack}, which arrives at {figure(at_h)} h, after the horizon"
        return f"{lack} than stock and receipts supply"

    def _makers(self, material: str) -> list[Task]:
        return [task for task in self._plant.makers.get(material, ()) if task.yield_of(material)]

    def _most_of(self, material: str) -> float:
        """No more than this can be had: it counts a shared input for each recipe."""
        if material not in self._most:
            self._most[material] = inf  # A recycle loop is given the benefit of the doubt.
            made = sum(self._most_made(task, material) for task in self._makers(material))
            self._most[material] = self._evidence.left_over(material) + made
        return self._most[material]

    def _most_made(self, task: Task, material: str) -> float:
        sizes = (self._most_of(f.material) / f.fraction for f in task.inputs if f.fraction)
        return min(sizes, default=inf) * task.yield_of(material)

    def _raw_needs(self, product: str) -> dict[str, tuple[float, float]]:
        """For each raw material that every route takes: the least for one unit, and what is left.

        What is left counts the raw material that spare intermediates already contain.
        """
        materials = self._upstream([product])
        tasks = {task.name: task for name in reversed(materials) for task in self._makers(name)}
        needs = {}
        for raw in filter(self._is_raw, materials[1:]):
            content = self._content(raw, materials, list(tasks.values()))
            if content and 0 < content[product] < inf:
                spare = ((self._evidence.left_over(m), content[m]) for m in materials[1:])
                needs[raw] = content[product], sum(q * each for q, each in spare if q)
        return needs

    def _upstream(self, names: Iterable[str]) -> list[str]:
        """These materials and all that they are made from, nearest first."""
        materials = list(names)
        for material in materials:
            inputs = (flow.material for task in self._makers(material) for flow in task.inputs)
            materials += [name for name in dict.fromkeys(inputs) if name not in materials]
        return materials

    def _is_raw(self, material: str) -> bool:
        """No task makes it, except to give back some of what was taken."""
        return all(
            len(task.outputs) > 1 and material in self._upstream(f.material for f in task.inputs)
            for task in self._makers(material)
        )

    def _content(
        self, raw: str, materials: Iterable[str], tasks: list[Task]
    ) -> dict[str, float] | None:
        """How much `raw` each material stands for, with no task giving more than it takes."""
        content = {name: 0.0 if self._is_raw(name) else inf for name in materials} | {raw: 1.0}
        for _ in range(_MOST_ROUNDS):
            is_settled = True
            for task in tasks:
                taken = sum(f.fraction * content[f.material] for f in task.inputs if f.fraction)
                if (net := taken - task.yield_of(raw)) < 0:
                    return None
                outputs = {f.material for f in task.outputs if f.fraction} & content.keys() - {raw}
                yields = {name: task.yield_of(name) for name in sorted(outputs)}
                if sum(content[name] * made for name, made in yields.items()) > net * (1 + 1e-9):
                    is_settled = False
                    shares = {name: min(net, content[name] * made) for name, made in yields.items()}
                    scale = net / sum(shares.values()) if net else 0.0
                    content |= {name: shares[name] * scale / yields[name] for name in yields}
            if is_settled:
                return content
        return None
