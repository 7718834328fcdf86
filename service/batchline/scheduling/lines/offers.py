"""Hands drafts to the search, each at its best times."""

from batchline.scheduling.lines.draft import Draft, Run
from batchline.scheduling.lines.options import SHORTEST_RUN_H
from batchline.scheduling.lines.retime import retimed
from batchline.scheduling.lines.score import score
from batchline.scheduling.lines.shop import Shop
from batchline.scheduling.search import Search
from batchline.verify.appraisal import Appraisal
from batchline.verify.schedule import verify_schedule

_RETIMING_SECONDS_PER_RUN = 5e-4


class Offers:
    def __init__(self, shop: Shop, search: Search) -> None:
        self._shop, self._search = shop, search
        self._boldest: Appraisal | None = None

    @property
    def leader(self) -> Appraisal | None:
        """The best schedule if movement is left aside, which is what bounds refer to."""
        best, bold = self._search.best, self._boldest
        return bold if best and bold and self._rank(bold) < self._rank(best) else best

    def offer(self, draft: Draft) -> None:
        shop = self._shop
        draft = self._without_idle_partners(draft) if shop.by_makespan else draft
        better = self._retimed(draft)
        # Retiming shrinks a run that is not worth its time, but cannot take it out.
        slivers = [run for run in better.runs if _is_sliver(run)] if better else []
        if better and slivers and (leaner := self._retimed(better.without(slivers))):
            self._verified(leaner)
        if not (better and self._verified(better)) or shop.problem.stability_weight:
            self._verified(draft)

    def _retimed(self, draft: Draft) -> Draft | None:
        seconds = self._search.budget.remaining
        in_time = seconds > _RETIMING_SECONDS_PER_RUN * len(draft.runs)
        return retimed(self._shop, draft, seconds / 2) if in_time else None

    def _without_idle_partners(self, draft: Draft) -> Draft:
        """Leave out the runs made only for `during` that it turns out not to need."""
        shop = self._shop
        for spare in (run for run in draft.runs if run.lot in shop.spanning_lots):
            leaner = draft.without([spare])
            broken = verify_schedule(shop.problem, [*shop.problem.fixed, *leaner.activities(shop)])
            if not broken and score(shop, leaner)[:2] <= score(shop, draft)[:2]:
                draft = leaner
        return draft

    def _verified(self, draft: Draft) -> bool:
        appraisal = self._search.offer(draft.activities(self._shop))
        if appraisal and self._shop.problem.stability_weight:
            self._boldest = min(appraisal, self._boldest or appraisal, key=self._rank)
        return appraisal is not None

    def _rank(self, appraisal: Appraisal) -> tuple[float, ...]:
        cost = self._shop.problem.objective.sign * appraisal.objective
        return round(appraisal.shortfall, 3), round(appraisal.lateness_h, 3), cost


def _is_sliver(run: Run) -> bool:
    return not run.lot.fixed and run.end_h - run.start_h < 2 * SHORTEST_RUN_H
