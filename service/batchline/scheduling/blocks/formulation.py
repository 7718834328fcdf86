"""Runs the methods for one line, cheapest first."""

from batchline.plant.schedule_problem import ScheduleProblem
from batchline.scheduling.blocks.annealing import Annealer
from batchline.scheduling.blocks.construct import from_blocks, from_schedule, greedy
from batchline.scheduling.blocks.line import Line
from batchline.scheduling.blocks.relaxation import Relaxation
from batchline.scheduling.blocks.scope import refusals
from batchline.scheduling.blocks.stops import place_jobs
from batchline.scheduling.blocks.timing import Timing
from batchline.scheduling.search import Search


class BlocksFormulation:
    name = "blocks"

    def refusal(self, problem: ScheduleProblem) -> str | None:
        return next(refusals(problem), None)

    def solve(self, search: Search) -> None:
        line = Line(search.problem)
        far_h = 10 * sum(lot.hours for lot in line.lots)
        timing = Timing(line, place_jobs(search.problem, far_h, late=True) or ())
        starts = [greedy(timing, 0.0), greedy(timing, 1.0)]
        if search.problem.hint:
            starts.append(from_schedule(timing, search.problem.hint))
        relaxation = Relaxation(line, in_full=True)
        relaxation.model.minimise(relaxation.makespan_h)
        budget = search.budget.share(0.3)
        while not budget.spent:
            outcome = relaxation.model.solve(budget.remaining)
            search.prove_bound(outcome.bound, line.beyond_reach)
            if outcome.values is None:
                break
            if not relaxation.cut(outcome):
                layers = sorted(relaxation.layers, key=lambda layer: not layer.opening)
                paths = [path for layer in layers for path in layer.paths(outcome)]
                starts.append(from_blocks(timing, paths, relaxation.outset.pins))
                break
        best = min(filter(None, starts), key=lambda timed: timed.rank, default=None)
        if best is None:
            return
        search.offer(best.activities())
        annealer = Annealer(line, relaxation.outset.pins, search.options.seed)
        for _ in range(8):
            if search.finished:
                break
            best = annealer.improve(best, search.budget.share(0.3), 3000, 1.0, lambda _: False)
            search.offer(best.activities())
