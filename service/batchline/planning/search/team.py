"""Shares a search's time among the bound, annealing and small steps, on several threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from random import Random

from batchline.planning.best import PlanSearch, is_better
from batchline.planning.model.quantities import offer_hint, settle_work
from batchline.planning.search.annealing.annealer import Annealer
from batchline.planning.search.annealing.tables import Tables
from batchline.planning.search.improvement import Improver
from batchline.planning.ways import Catalogue
from batchline.plant.plan import PeriodPlan, Plan
from batchline.solver.budget import Budget
from batchline.verifier.plan_appraisal import PlanAppraisal

_MOST_THREADS = 4
_FIRST_MOVES, _USUAL_MOVES = 150, 12_000
"""In a round, for each product in each period."""
_MOVES_FOR_EACH_SIZE = 15
_EXPLORING_SHARE = 0.5
_PATIENCE = 10
_FRUITLESS_ROUNDS = 24
_REHEATS = (0.5, 0.35, 0.2)
_MOST_REHEATED = 3
_STEP_AGAIN_ODDS = 0.25
_LAST_SECONDS = 2.0

Job = Callable[[], None]


def _nothing() -> None:
    pass


class Team:
    def __init__(self, search: PlanSearch, catalogue: Catalogue) -> None:
        self._search, self._catalogue, self._budget = search, catalogue, search.budget
        self._tables, self._improver = Tables(catalogue), Improver(catalogue)
        self._size = len(search.problem.plant.makers) * len(search.problem.periods) + 20
        self._fruitless = 0
        self._stepped: PlanAppraisal | None = None

    def start(self) -> None:
        """The hint, and a first plan."""
        search, random = self._search, Random(self._search.options.seed)
        offer_hint(search, self._catalogue)
        annealer = Annealer(self._tables, random)
        self._anneal(search, annealer, self._budget.share(0.05), _FIRST_MOVES)
        if search.best is None:
            idle = (PeriodPlan(),) * len(search.problem.periods)
            search.offer(settle_work(self._catalogue, idle, search.grace))

    def consider(self, work: Plan) -> None:
        """Blocks that may break a rule, or be far from their best sizes."""
        rival = self._search.rival()
        rival.offer(settle_work(self._catalogue, work, self._search.grace))
        if rival.best:
            self._improver.remember(rival.best)

    def run(self, prove_early: Job = _nothing, prove_late: Job = _nothing) -> None:
        """One thread does these jobs, before and after the fresh rounds."""
        threads = min(self._budget.threads, _MOST_THREADS)
        with ThreadPoolExecutor(threads) as pool:
            workers = [pool.submit(self._work, 0, prove_early, prove_late)]
            workers += (pool.submit(self._work, n, _nothing, _nothing) for n in range(1, threads))
        for worker in workers:
            worker.result()

    def _work(self, thread: int, prove_early: Job, prove_late: Job) -> None:
        random = Random(self._search.options.seed * _MOST_THREADS + thread + 1)
        annealer, exploring = Annealer(self._tables, random), self._budget.share(_EXPLORING_SHARE)
        try:
            prove_early()
            self._explore(annealer, exploring, random)
            prove_late()
            while self._goes_on(self._budget):
                self._refine(annealer, random)
        except BaseException:
            self._search.stop()
            raise

    def _goes_on(self, budget: Budget) -> bool:
        return not budget.spent and self._fruitless < _FRUITLESS_ROUNDS

    def _explore(self, annealer: Annealer, budget: Budget, random: Random) -> None:
        """Fresh rounds, since which blocks run when is decided early in each, and by luck."""
        seconds = 0.0
        while self._goes_on(budget) and budget.remaining > seconds / 2:
            began, rival = budget.elapsed, self._search.rival()
            before = self._search.best
            self._anneal(rival, annealer, budget.share(), self._moves())
            seconds = budget.elapsed - began
            if rival.best:
                self._improver.remember(rival.best)
            self._fruitless = self._fruitless + 1 if self._search.best is before else 0

    def _moves(self) -> float:
        """A small plan gains more from many rounds than from long ones."""
        return min(_USUAL_MOVES, _MOVES_FOR_EACH_SIZE * self._size)

    def _refine(self, annealer: Annealer, random: Random) -> None:
        """Small steps on a new best plan, and then a warm round from one of the good ones."""
        search, budget, before = self._search, self._budget, self._search.best
        if before is not self._stepped or random.random() < _STEP_AGAIN_ODDS:
            self._stepped, share = before, 0.3 if budget.remaining > _LAST_SECONDS else 1.0
            self._improver.improve(search, budget.share(share), random, _PATIENCE)
            self._stepped = search.best
        good = [search.best, *self._improver.others[:_MOST_REHEATED]]
        if (start := random.choice(good)) and not budget.spent:
            rival, heat = search.rival(), random.choice(_REHEATS)
            self._anneal(rival, annealer, budget.share(0.6), self._moves() / 2, start.plan, heat)
            if rival.best and is_better(rival.best, start):
                self._improver.remember(rival.best, start)
        self._fruitless = self._fruitless + 1 if search.best is before else 0

    def _anneal(
        self,
        search: PlanSearch,
        annealer: Annealer,
        budget: Budget,
        moves: float,
        start: Plan = (),
        heat: float = 1.0,
    ) -> None:
        for work in annealer.round(budget, moves * self._size, start, heat):
            search.offer(settle_work(self._catalogue, work, self._search.grace))
            if self._search.grace.spent or (search.best and not any(search.best.unmet)):
                return
