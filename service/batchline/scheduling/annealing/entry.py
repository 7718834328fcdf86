"""The one function that Python calls in compiled code."""

from batchline.scheduling.annealing.anneal import work
from batchline.scheduling.annealing.layout import Shop
from batchline.scheduling.annealing.pointers import row_at

_shop_at = row_at(Shop)


def enter(address: int, command: int) -> bool:
    return work(_shop_at(address), command)
