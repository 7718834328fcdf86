"""Yields, counts and doubtful quantities."""

import pytest

from batchline.live.folding.stamps import Outcome
from batchline.plant.faults import InvalidInputError
from batchline.v1.tracking_pb2 import MOVE_KIND_ADDED, MOVE_KIND_RESIZED, MOVE_KIND_SLID
from tests.support.rehearsal import at, made, order, rehearse, small_line, spans


def count(material, quantity, hours):
    return {"material": material, "quantity": quantity, "countTime": at(hours)}


async def test_a_poor_yield_uses_all_its_inputs():
    plant = await rehearse()
    plant.report("B-1", "finished", 4.5, goodQuantity=0.5)
    revision = await plant.revise()
    assert (plant.opening_stock("syrup"), plant.opening_stock("b")) == (1, 0.5)
    assert (made(revision, "B"), revision.schedule.figures.shortfall) == (3, 0.5)


async def test_a_count_replaces_the_book_stock_at_its_time():
    plant = await rehearse()
    plant.report("B-1", "finished", 4.5)
    plant.send("stock", count("syrup", 2.5, 2))
    await plant.revise()
    assert plant.opening_stock("syrup") == 0.5
    plant.send("stock", count("syrup", 7, 4.5))
    await plant.revise()
    assert plant.opening_stock("syrup") == 7


async def test_a_count_of_an_unknown_material_is_refused():
    plant = await rehearse()
    verdict = plant.send("stock", count("sirup", 1, 0))
    assert verdict.outcome is Outcome.DEAD_LETTER
    assert "'syrup'" in str(verdict)


async def test_a_quantity_far_from_its_plan_gets_a_note():
    plant = await rehearse()
    plant.report("A-1", "finished", 2, quantity=20)
    assert any("20" in note and "A-1" in note for note in (await plant.revise()).change.notes)


async def test_moves_tell_real_changes_from_sliding():
    problem = small_line()
    del problem["orders"][2]
    plant = await rehearse(problem)
    plant.send("demand", order("a", 3))
    plant.send("demand", order("c", 1))
    revision = await plant.revise()
    kinds = {move.after.id: move.kind for move in revision.change.moves}
    assert kinds == {"A-1": MOVE_KIND_RESIZED, "B-1": MOVE_KIND_SLID, "C-1": MOVE_KIND_ADDED}
    assert spans(revision)["B-1"] == (3.5, 5.5)


async def test_a_count_with_its_quantity_misnamed_is_not_read_as_nothing():
    plant = await rehearse()
    with pytest.raises(InvalidInputError, match="give what was counted as 'quantity'"):
        plant.send("stock", {"material": "syrup", "onHand": 4, "countTime": at(0)})


async def test_a_run_that_other_work_cuts_off_gets_a_note():
    plant = await rehearse()
    plant.report("A-1", "started", 0)
    plant.report("C-1", "started", 0.5)
    notes = (await plant.revise()).change.notes
    assert any(note.startswith("A-1 is taken to have ended at 0.5 h") for note in notes)
