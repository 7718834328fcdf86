"""The last resort for a tank that work under way, or a delivery, would overfill."""

from collections.abc import Iterator
from math import inf

from batchline.live.past.opening import NEXT_TO_NOTHING
from batchline.live.tracked import read_problem
from batchline.plant.activity import QUANTITY_TOLERANCE, Kind
from batchline.plant.model import Storage
from batchline.v1.schedule_pb2 import ScheduleProblem
from batchline.verifier.ledger import Ledger


def spill_overflow(message: ScheduleProblem) -> Iterator[str]:
    """Cuts each arrival to the room that there is with no new run. Yields a note for each."""
    problem = read_problem(message)
    ledger = Ledger(problem, (w for w in problem.opening.in_progress if w.kind is Kind.RUN))
    runs = {work.id: work for work in message.opening.in_progress}
    receipts = {receipt.id: receipt for receipt in message.receipts}
    for name, material in problem.plant.material.items():
        if material.storage is not Storage.TANK or material.max_stock == inf:
            continue
        level = 0.0
        for move in ledger.transfers[name]:
            level += move.quantity
            over = min(move.quantity, level - material.max_stock)
            source = move.run or move.receipt
            if over > QUANTITY_TOLERANCE and source:
                entry = runs[source.id] if move.run else receipts[source.id]
                entry.quantity = max(NEXT_TO_NOTHING, entry.quantity * (1 - over / move.quantity))
                level -= over
                fate = "be lost" if move.run else "be turned away; check its quantity and time"
                yield f"{name} has no room for {over:g} from {source.id}, which is taken to {fate}"
