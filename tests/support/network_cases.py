"""One tiny network for each rule, with its best (shortfall, lateness, objective)."""

from dataclasses import replace
from math import inf

from batchline.plant.activity import Activity, Kind, run_of
from batchline.plant.model import (
    NEEDS_CLEAN,
    Changeover,
    Cleaning,
    Coupling,
    CouplingRule,
    Flow,
    GroupMember,
    Material,
    Storage,
    Utility,
    UtilityUse,
)
from batchline.plant.opening import HeldMaterial, LastRun, Opening
from batchline.plant.orders import Receipt
from batchline.plant.schedule_problem import Downtime, Maintenance, Objective
from tests.support.network_plants import MIX, PACK, chain, step
from tests.support.small_plants import problem_of

TWO_BATCHES = [("Box", 20.0)]
IN_UNIT, ZERO_WAIT = {"storage": Storage.IN_UNIT}, {"storage": Storage.ZERO_WAIT}
STEAM = (UtilityUse("steam", fixed=1.0),)
FILL_A = step("FillA", "Packer", 1.0, "Mid", "A", "FA")
FILL_B = step("FillB", "Packer", 1.0, "Mid", "B", "FB")
FILL_C = step("FillC", "Packer", 1.0, "Mid", "C", "FA")
A_AND_B = [("A", 10.0), ("B", 10.0)]
PACK_DURING_MIX = (Coupling("Pack", CouplingRule.DURING, "Mix"),)
MIXING = replace(run_of(MIX, MIX.modes[0], -0.63, 10.0), started=True)


def boxes(plant=None, **fields):
    return problem_of(plant or chain(), TWO_BATCHES, **fields)


def fillers(hours=0.0, tasks=(FILL_A, FILL_B), **fields):
    """Mid is in stock, so that only the filler's sequence matters."""
    pauses = tuple(
        Changeover(a, b, hours if a != b else 0.0) for a in ("FA", "FB") for b in ("FA", "FB")
    )
    return chain((MIX, *tasks), {"initial": 50.0}, changeovers=pauses, **fields)


def mixer_serviced_at(hour):
    return (Maintenance("service", 1.0, "Mixer", hour, hour),)


CASES = {
    # Mix 0-1, then Pack 1-3 and 3-5.
    "no horizon": (boxes(), (0, 0, 5)),
    "profit": (problem_of(chain(), objective=Objective.PROFIT, horizon_h=6.0), (0, 0, 20)),
    "throughput": (boxes(objective=Objective.THROUGHPUT, horizon_h=7.0), (0, 0, 30)),
    "short": (boxes(horizon_h=4.0), (10, 0, 3)),
    "late": (
        problem_of(chain(), [("Box", 10.0, 2.0), ("Box", 10.0, 4.0)], horizon_h=6.0),
        (0, 2, 5),
    ),
    "receipt": (boxes(chain(raw=10.0), receipts=(Receipt("R", "Raw", 10.0, 3.5),)), (0, 0, 6.5)),
    "max_runs": (boxes(chain(max_runs=1)), (10, 0, 3)),
    # The second Mix must end as the second Pack starts, which its unit's service delays to 4.
    "zero_wait": (boxes(chain(mid=ZERO_WAIT), maintenance=mixer_serviced_at(2.0)), (0, 0, 6)),
    "in_unit": (boxes(chain(mid=IN_UNIT), maintenance=mixer_serviced_at(2.0)), (0, 0, 6)),
    "small tank": (
        boxes(chain(mid={"max_stock": 5.0}), maintenance=mixer_serviced_at(2.0)),
        (0, 0, 6),
    ),
    "large tank": (
        boxes(chain(mid={"max_stock": 10.0}), maintenance=mixer_serviced_at(2.0)),
        (0, 0, 5),
    ),
    "flexible maintenance": (
        boxes(chain(mid=ZERO_WAIT), maintenance=(Maintenance("service", 1.0, "Mixer", 2.0, 3.0),)),
        (0, 0, 5),
    ),
    # Oil 0-1, Pack 1-3, oil 3-4, Pack 4-6.
    "recurring maintenance": (
        boxes(maintenance=(Maintenance("oil", 1.0, "Packer", every_h=2.0),)),
        (0, 0, 6),
    ),
    "downtime": (boxes(downtime=(Downtime("cut", 4.0, 4.5),)), (0, 0, 6.5)),
    "utility": (
        boxes(
            chain(
                [replace(task, utility_uses=STEAM) for task in (MIX, PACK)],
                utilities=(Utility("steam", 1.0),),
            )
        ),
        (0, 0, 6),
    ),
    # Mix takes 3 h but releases after 1: Pack 1-3 and 4-6.
    "early release": (
        boxes(
            chain(
                (
                    replace(
                        step("Mix", "Mixer", 3.0, "Raw", "Mid"), outputs=(Flow("Mid", 1, 1.0),)
                    ),
                    PACK,
                )
            )
        ),
        (0, 0, 6),
    ),
    # Mix 10 in 0-1, and the other 5 meanwhile; Pack 1-3 and 3-4.5.
    "sized durations": (
        problem_of(
            chain((MIX, step("Pack", "Packer", 1.0, "Mid", "Box", h_per_qty=0.1))), [("Box", 15.0)]
        ),
        (0, 0, 4.5),
    ),
    "clean interval": (boxes(chain(cleaning=Cleaning(1.0, 3.0))), (0, 0, 6)),
    "min_cleans": (boxes(chain(cleaning=Cleaning(1.0)), min_cleans=1), (0, 0, 6)),
    "changeover": (problem_of(fillers(2.0), A_AND_B), (0, 0, 4)),
    "clean for a changeover": (
        problem_of(fillers(2.0, cleaning=Cleaning(1.0)), A_AND_B),
        (0, 0, 3),
    ),
    "needs a clean": (problem_of(fillers(NEEDS_CLEAN, cleaning=Cleaning(3.0)), A_AND_B), (0, 0, 5)),
    "groups": (
        problem_of(
            fillers(
                cleaning=Cleaning(3.0), groups=(GroupMember("FA", "G"), GroupMember("FB", "H"))
            ),
            A_AND_B,
        ),
        (0, 0, 5),
    ),
    # A, B, C would be on time, but C is of A's family.
    "family": (
        problem_of(
            fillers(tasks=(FILL_A, FILL_B, FILL_C)),
            [("A", 10.0, 1.0), ("B", 10.0, 2.0), ("C", 10.0, 3.0)],
            horizon_h=4.0,
        ),
        (0, 1, 3),
    ),
    "last run": (
        problem_of(
            fillers(2.0),
            [("B", 10.0)],
            opening=Opening(last_runs=(LastRun("Packer", "FA", "FillA", -0.5),)),
        ),
        (0, 0, 2.5),
    ),
    "only_beside": (
        problem_of(
            chain(
                (MIX, PACK, FILL_A), couplings=(Coupling("Pack", CouplingRule.ONLY_BESIDE, "FA"),)
            ),
            TWO_BATCHES,
        ),
        (0, 0, 6),
    ),
    # The mixer has to span both Packs, so a last Mix, which may be empty, ends with them.
    "during": (
        boxes(chain(raw=20.0, couplings=PACK_DURING_MIX), min_run_h=0.0),
        (0, 0, 5),
    ),
    "pinned": (boxes(pinned=(run_of(PACK, PACK.modes[0], 2.25, 10.0),)), (0, 0, 6.25)),
    "pinned clean": (
        boxes(chain(cleaning=Cleaning(1.0)), pinned=(Activity(Kind.CLEAN, 2.0, 3.0),)),
        (0, 0, 7),
    ),
    "in progress": (
        boxes(chain(mid=ZERO_WAIT), opening=Opening(in_progress=(MIXING,))),
        (0, 0, 4.37),
    ),
    # The mixer is blocked until the packer is back: Pack 1-3, Mix meanwhile, Pack 3-5.
    "held in a unit": (
        boxes(
            chain(mid=IN_UNIT),
            opening=Opening(held=(HeldMaterial("Mixer", "Mid", 10.0),)),
            downtime=(Downtime("jam", 0.0, 1.0, "Packer"),),
        ),
        (0, 0, 5),
    ),
    # The second batch has no room until the first order leaves at 6.
    "order waits in its tank": (
        problem_of(
            replace(chain(), materials=(Material("Raw", 100.0), Material("Box", max_stock=10.0))),
            [("Box", 10.0, 6.0), ("Box", 10.0, inf)],
        ),
        (0, 0, 6),
    ),
}
