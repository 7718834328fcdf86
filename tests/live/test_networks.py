"""A reschedule of a network respects batches in progress and material waiting in units."""

import pytest

from tests.support.rehearsal import Rehearsal, at, example_request, made, order, rehearse, spans


def two_stages(storage):
    """React takes 2 h, and Dry takes its slurry for 3 h."""

    def task(name, unit, hours, taken, given):
        return {
            "name": name,
            "modes": [{"unit": unit, "fixedDuration": f"{hours * 3600}s", "maxBatch": 10}],
            "inputs": [{"material": taken, "fraction": 1}],
            "outputs": [{"material": given, "fraction": 1}],
        }

    tasks = [task("React", "reactor", 2, "feed", "slurry"), task("Dry", "dryer", 3, "slurry", "p")]
    materials = [{"name": "feed", "initial": 20}, {"name": "slurry", "storage": storage}]
    return {
        "plant": {"tasks": tasks, "materials": materials},
        "horizon": "86400s",
        "orders": [{"id": "O-p", "material": "p", "quantity": 10}],
    }


async def test_material_waiting_in_a_unit_blocks_it():
    plant = await rehearse(two_stages("STORAGE_IN_UNIT"))
    stop = {"downtimeId": "belt", "unit": "dryer", "startTime": at(1), "endTime": at(6)}
    plant.send("downtime", stop)
    plant.send("demand", order("p", 20))
    revision = await plant.revise(3)
    (lot,) = plant.requests[-1].problem.opening.held
    assert (lot.unit, lot.material, lot.quantity) == ("reactor", "slurry", 10)
    assert spans(revision)["React-1"] == (0, 2)
    assert spans(revision)["Dry-1"] == (6, 9)
    assert spans(revision)["React-2"][0] >= 6
    assert (made(revision, "React"), made(revision, "Dry")) == (20, 20)


async def test_zero_wait_material_is_taken_when_its_late_batch_ends():
    plant = await rehearse(two_stages("STORAGE_ZERO_WAIT"))
    plant.report("React-1", "started", 0)
    plant.report("React-1", "finished", 3)
    assert spans(await plant.revise()) == {"React-1": (0, 3), "Dry-1": (3, 6)}


@pytest.mark.parametrize(("name", "now_h"), [("kondili", 3.5), ("network-base", 5)])
async def test_a_network_in_mid_schedule_keeps_its_batches_and_its_profit(name, now_h):
    plant = Rehearsal(example_request(name))
    first = await plant.revise()
    later = await plant.revise(now_h)
    assert later.summary.objective == pytest.approx(first.summary.objective, rel=1e-4)
    assert not later.change.moves
