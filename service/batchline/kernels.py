"""The one function that Python calls in compiled code."""

from batchline.planning.search.annealing.anneal import anneal_lots
from batchline.planning.search.annealing.layout import ANNEAL_LOTS, Draft
from batchline.scheduling.annealing.anneal import work
from batchline.scheduling.annealing.layout import Shop
from batchline.solver.native.pointers import row_at

_shop_at, _draft_at = row_at(Shop), row_at(Draft)


def enter(address: int, command: int) -> bool:
    if command == ANNEAL_LOTS:
        return anneal_lots(_draft_at(address))
    return work(_shop_at(address), command)
