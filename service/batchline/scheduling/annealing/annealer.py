"""Drives one chain through rounds of growing length, and offers what it finds."""

from collections.abc import Iterable, Mapping
from itertools import islice
from math import inf
from random import Random

from batchline.plant.activity import Activity
from batchline.scheduling.annealing import starts, tuning
from batchline.scheduling.annealing.chains import Chain, Standing
from batchline.scheduling.annealing.starts import Start
from batchline.scheduling.annealing.tables import Tables
from batchline.scheduling.annealing.tied import TiedLists
from batchline.scheduling.prepare.ways import Way
from batchline.scheduling.proofs import Level
from batchline.scheduling.retiming.retimer import SECONDS_A_RUN, Retimer
from batchline.solver.budget import Budget
from batchline.solver.clock import charge
from batchline.solver.status import UNMET_TOLERANCE
from batchline.verifier.appraisal import Appraisal

_WORK_A_STEP = 1.6e-8
_WORK_A_FILLED_RUN = 1e-4
_LEAST_TO_FILL = 60
_RUNS_A_FILLING = 600
"""The larger the plant, the less a round of annealing does, and the more fillings go with it."""
_SLICE_SECONDS = 0.04
_SLICES_A_ROUND = 25
_NEARLY = 1.02
_QUIET_PER_OFFER_SECOND = 30


class Annealer:
    def __init__(self, tables: Tables, retimer: Retimer, seed: int) -> None:
        self._tables, self._retimer, self._search = tables, retimer, retimer.search
        self._chain = Chain(tables, seed)
        self._fillings = starts.from_filled_blocks(tables, Random(seed))
        self._offered: Standing = (inf,)
        self._polished: Standing = (inf,)
        self._unit = 1.0
        self._known: Appraisal | None = None
        """The search's best schedule when this chain last looked."""
        self._quiet_until = 0.0
        self._rounds = self._fruitless = 0
        self._whole_batches_lead = True
        self._hinted: Start | None = None

    @property
    def size(self) -> int:
        return self._chain.size

    @property
    def has_stalled(self) -> bool:
        return self._fruitless >= tuning.TUNING.patience

    @property
    def round_seconds(self) -> float:
        """Of the next round. Rounds are counted in steps, so a longer limit only adds rounds."""
        return tuning.round_seconds(self.size, self._rounds)

    def start(self, budget: Budget) -> None:
        """Decode the first lists, for as long as the budget lasts, and offer the best."""
        tables = self._tables
        tuning.set_prices(self._chain.shop, tables)
        self._start_from_hint()
        self._fill_blocks(1)
        for start in starts.from_orders(tables):
            if budget.spent and not any(self._chain.standing[:2]):
                break
            self._take_up(start)
            if budget.spent and not self._chain.standing[0]:
                break
        self._offer()

    def _start_from_hint(self) -> None:
        tables, hint = self._tables, self._search.problem.hint
        if hint:
            self._take_up(starts.from_schedule(tables, hint, is_complete=False))
        if hint and not tables.workload.plant.is_one_stage:
            self._take_up(starts.from_schedule(tables, hint, is_complete=True))
        lists = TiedLists(tables, self._chain, self._take_up)
        lists.from_hint()
        if hint and self._chain.standing[0] < inf and not tables.workload.plant.is_one_stage:
            self._hinted = self._chain.best
        elif hint:
            self._hinted = starts.from_schedule(tables, hint, is_complete=False)
        lists.from_waiting_batches()

    def start_from_totals(self, totals: Mapping[Way, tuple[int, float]]) -> None:
        self._take_up(starts.from_totals(self._tables, totals))

    def advance(self, budget: Budget) -> None:
        """One round, which takes all the budget if too little would be left for a longer one."""
        before = self._chain.standing
        self._catch_up()
        for _ in range(self.size // _RUNS_A_FILLING):
            self._fill_blocks(not budget.spent)
        seconds, is_longest = (
            self.round_seconds,
            self.round_seconds == tuning.round_seconds(self.size, self._rounds + 1),
        )
        is_last = budget.remaining < seconds * (1.7 if is_longest else 2 + tuning.TUNING.growth)
        if self._may_be_short_of_time() and not is_last:
            self._anneal_past_the_horizon(budget, seconds)
        if self._tables.timely and self._tables.workload.makes_to_order:
            share = tuning.TUNING.whole_shares[self._whole_batches_lead]
            self._anneal_whole_batches(budget.share(share), None if is_last else seconds * share)
            seconds *= 1 - share
        self._anneal(budget, None if is_last else seconds)
        self._descend(budget, min(seconds, budget.seconds) * tuning.TUNING.descent_share)
        self._offer(may_polish=True)
        self._rounds += 1
        has_gained = _differ(self._chain.standing, before)
        self._fruitless = 0 if has_gained else self._fruitless + is_longest

    def steady(self, budget: Budget) -> None:
        """Among schedules as good as the best, look for one that moves less."""
        self._catch_up()
        for start in (self._hinted, self._chain.best):
            if start and self._take_up(start):
                self._prepare(is_steadying=True)
                self._cool(budget.share(0.5), tuning.round_seconds(self.size, 2), may_finish=False)
                self._descend(budget, tuning.round_seconds(self.size, 1))
        self._offer(may_polish=True)

    def merge_runs(self, budget: Budget) -> None:
        """Among schedules as good as the best, look for one with fewer runs."""
        self._catch_up()
        if self._chain.standing[0] < inf and self._take_up(self._chain.best):
            self._prepare()
            self._cool(budget, tuning.round_seconds(self.size, 1), False, may_finish=False)
            self._descend(budget, tuning.round_seconds(self.size, 1))
            if not self._chain.standing[0]:
                self._search.offer(self._chain.activities())

    def _take_up(self, start: Start) -> bool:
        steps = self._chain.steps
        is_decoded = self._chain.start_from(start)
        charge(_WORK_A_STEP * (self._chain.steps - steps) + 1e-4)
        return is_decoded

    def _fill_blocks(self, count: int) -> None:
        if len(self._tables.workload.needs) >= _LEAST_TO_FILL:
            for start in islice(self._fillings, count):
                charge(_WORK_A_FILLED_RUN * len(start.entries))
                self._take_up(start)

    def _catch_up(self) -> None:
        """With what other methods have found."""
        drafts: list[Iterable[Activity]] = []
        while self._retimer.suggestions:
            drafts.append(self._retimer.suggestions.pop())
        for draft in drafts:
            self._take_up(starts.from_schedule(self._tables, draft, is_complete=False))
        if (best := self._search.best) and best is not self._known:
            self._known = best
            self._take_up(starts.from_schedule(self._tables, best.activities, is_complete=True))

    def _may_be_short_of_time(self) -> bool:
        workload, least = self._tables.workload, self._search.least(Level.SHORTFALL)
        is_short = self._chain.standing[1:2] > (least + UNMET_TOLERANCE,)
        return is_short and workload.makes_to_order and workload.problem.horizon_h < inf

    def _anneal_past_the_horizon(self, budget: Budget, seconds: float) -> None:
        """A list that leaves nothing out is far quicker to improve, and may come to fit."""
        with self._chain.without_horizon():
            if self._take_up(self._chain.unbounded or next(starts.from_orders(self._tables))):
                self._prepare()
                self._cool(budget, seconds, may_offer=False)

    def _anneal_whole_batches(self, budget: Budget, seconds: float | None) -> None:
        """That is a far smoother search, where the order of the batches is what matters."""
        chain, others = self._chain, self._chain.standing
        with chain.with_whole_batches():
            for start in [chain.whole] if chain.whole else starts.from_whole_batches(self._tables):
                self._take_up(start)
            if chain.standing[0] < inf and self._take_up(chain.best):
                self._prepare()
                self._cool(budget, seconds)
            self._whole_batches_lead = chain.standing <= tuple(x * _NEARLY for x in others)

    def _anneal(self, budget: Budget, seconds: float | None) -> None:
        if self._chain.standing[0] < inf and self._take_up(self._chain.best):
            self._prepare()
            self._cool(budget.share(1 - tuning.TUNING.descent_share), seconds)
        else:
            charge(seconds or budget.remaining)

    def _prepare(self, is_steadying: bool = False) -> None:
        search, shop = self._search, self._chain.shop
        least = search.least(Level.SHORTFALL), search.least(Level.LATENESS)
        shop["round"]["least_shortfall"], shop["round"]["least_lateness_h"] = least
        is_unmet = sum(self._chain.standing[:3]) > sum(least) + UNMET_TOLERANCE
        may_split = (
            not search.ranks_extra_runs
            or (is_unmet and self._rounds > 0)
            or self._chain.standing[3] > 0
        )
        self._unit = tuning.set_prices(shop, self._tables, is_steadying)
        tuning.set_moves(shop, self._tables, may_split)

    def _cool(
        self, budget: Budget, seconds: float | None, may_offer: bool = True, may_finish: bool = True
    ) -> None:
        """Through so many seconds' worth of steps, or else through the budget."""
        chain, search = self._chain, self._search
        first, steps = chain.steps, (seconds or budget.seconds) / _WORK_A_STEP
        chain.shop["weights"]["temperature"] = tuning.TUNING.first_heat * self._unit
        while not (search.is_stopped or (may_finish and search.is_good_enough)):
            progress = max(
                budget.elapsed / max(budget.seconds, 1e-9),
                (chain.steps - first) / steps if seconds else 0.0,
            )
            if progress >= 1:
                return
            self._slice(min(steps / _SLICES_A_ROUND, _SLICE_SECONDS / _WORK_A_STEP), progress)
            if may_offer and (search.budget.elapsed >= self._quiet_until or self._may_be_enough()):
                self._offer()

    def _descend(self, budget: Budget, seconds: float) -> None:
        """From the best list, by the true ranking alone."""
        if self._chain.standing[0] < inf and not budget.spent and self._take_up(self._chain.best):
            self._chain.shop["round"]["is_greedy"] = True
            self._slice(min(seconds, budget.remaining) / _WORK_A_STEP, 0.9)
            self._chain.shop["round"]["is_greedy"] = False

    def _slice(self, steps: float, progress: float) -> None:
        before = self._chain.steps
        heat = tuning.heat_at(progress, self._unit, is_rugged=bool(self._tables.timely))
        if not self._chain.anneal(max(1, int(steps)), *heat):
            self._take_up(self._chain.best)
        charge(_WORK_A_STEP * (self._chain.steps - before))

    def _may_be_enough(self) -> bool:
        """Whether the best list seems to meet the bounds, before it is verified."""
        standing, search = self._chain.standing, self._search
        least = [search.least(level) for level in Level]
        allowed = (
            least[Level.COST] * (1 + search.options.target_gap)
            if self._tables.workload.makes_to_order
            else -inf
        )
        return all(
            own <= low + 1e-4 for own, low in zip(standing[1:], [*least[:3], allowed], strict=False)
        )

    def _is_outdone(self) -> bool:
        """Verifying a large schedule takes too long to spend on one that cannot be the best."""
        search, best = self._search, self._search.best
        is_plain = self._tables.workload.makes_to_order and not self._chain.shop["ranks"]
        if best is None or search.problem.stability_weight or not is_plain:
            return False
        shortfall, lateness_h, extra_runs, cost = search.standing(best)
        theirs = (0, shortfall, lateness_h, extra_runs * search.ranks_extra_runs, cost)
        pairs = zip(self._chain.standing, theirs, strict=False)
        return next((own > other for own, other in pairs if abs(own - other) > 1e-2), False)

    def _offer(self, may_polish: bool = False) -> None:
        search, standing = self._search, self._chain.standing
        has_gained = (
            standing != self._offered if self._chain.shop["ranks"] else standing < self._offered
        )
        is_new = has_gained and not self._is_outdone()
        if standing[0] or not (is_new or (may_polish and standing != self._polished)):
            return
        activities, found = self._chain.activities(), None
        if is_new:
            self._offered, found = standing, search.offer(activities)
            self._known = found if found is search.best else self._known
        has_time = search.budget.remaining > 4 * SECONDS_A_RUN * len(activities)
        if (
            may_polish
            and has_time
            and ((is_new and found is None) or self._retimer.may_gain(activities, standing[1]))
        ):
            self._polished = standing
            self._retimer.polish(activities)
        self._quiet_until = search.budget.elapsed + max(
            0.1, search.check_seconds * _QUIET_PER_OFFER_SECOND
        )


def _differ(first: Standing, second: Standing) -> bool:
    """By more than sizes that creep towards their best."""
    return len(first) != len(second) or any(
        abs(a - b) > 1e-3 + 1e-4 * abs(a) for a, b in zip(first[:6], second, strict=False)
    )
