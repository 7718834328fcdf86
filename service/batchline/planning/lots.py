"""The default method."""

from batchline.planning.construction import lay_out
from batchline.planning.quantities import settle_roughly_laid
from batchline.planning.search import PlanSearch
from batchline.planning.ways import Catalogue


def solve_lots(search: PlanSearch) -> None:
    catalogue = Catalogue(search.problem)
    for cover in (2.0, 1.0, 3.0):
        if plan := settle_roughly_laid(catalogue, lay_out(catalogue, cover), search.budget):
            search.offer(plan)
