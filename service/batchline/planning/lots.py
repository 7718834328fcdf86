"""The default method: a first plan, a bound, fresh layouts, and many small improvements."""

from random import Random

from batchline.planning.bounds import prove_by_hours
from batchline.planning.construction import lay_out
from batchline.planning.exact import is_small, solve_exactly
from batchline.planning.improvement import Improver
from batchline.planning.quantities import offer_hint, settle, settle_roughly_laid
from batchline.planning.search import PlanSearch
from batchline.planning.stock_model import Window
from batchline.planning.team import Team
from batchline.planning.ways import Catalogue

_COVERS = (1.0, 2.0, 3.0, 0.5, 0.0)
"""How many further periods a first plan's lots last, in the order in which they are tried."""
_PATIENCE = 4


def solve_lots(search: PlanSearch) -> None:
    catalogue, budget = Catalogue(search.problem), search.budget
    if not catalogue.plant.is_one_stage:
        search.note("runs take an intermediate only if it was made in an earlier period")
    offer_hint(search, catalogue)
    _construct(search, catalogue)
    if search.best:
        prove_by_hours(search, catalogue, budget.share(0.3), search.best.unmet)
    if is_small(catalogue) and _solve_small(search, catalogue):
        return
    if search.best and not search.finished:
        Team(search, catalogue).run()


def _solve_small(search: PlanSearch, catalogue: Catalogue) -> bool:
    """Whether there is no more to find. Small steps go first: a good plan shrinks the model."""
    budget, periods = search.budget, range(len(search.problem.periods))
    random = Random(search.options.seed)
    Improver(catalogue).improve(search, periods, budget.share(0.2), random, _PATIENCE)
    return search.finished or solve_exactly(search, catalogue, budget.share(0.4))


def _construct(search: PlanSearch, catalogue: Catalogue) -> None:
    budget, window = search.budget, Window.whole(search.problem)
    allowance = budget.share(0.1)
    for cover in _COVERS:
        if budget.spent or (search.best and allowance.spent):
            return
        search.offer(settle_roughly_laid(catalogue, lay_out(catalogue, cover), window, budget))
    if search.best is None:
        search.offer(settle(catalogue, dict.fromkeys(window.periods, ()), window, budget))
