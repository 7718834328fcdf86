"""The `blocks` formulation. docs/methods/line.md describes its methods."""

from batchline.plant.schedule_problem import ScheduleProblem
from batchline.scheduling.blocks.scope import refusals
from batchline.scheduling.blocks.strategy import Strategy
from batchline.scheduling.search import Search


class BlocksFormulation:
    name = "blocks"

    def refusal(self, problem: ScheduleProblem) -> str | None:
        return next(refusals(problem), None)

    def solve(self, search: Search) -> None:
        Strategy(search).run()
