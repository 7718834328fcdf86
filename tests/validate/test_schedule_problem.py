"""Bad input is refused with its place, its value and the likely fix."""

from dataclasses import replace

import pytest

from batchline.plant.faults import InvalidInputError
from batchline.plant.model import (
    Changeover,
    Flow,
    GroupMember,
    Material,
    Mode,
    Plant,
    Task,
    Utility,
    UtilityUse,
)
from batchline.plant.orders import Receipt
from batchline.plant.schedule_problem import Downtime, Maintenance, Objective
from batchline.validate.schedule import validate_schedule_problem
from tests.support.small_plants import problem_of, product_task, run, two_line_plant

PLANT = two_line_plant()
BAR = product_task("Bar", "U1", inputs=(Flow("cocoa"),))
COCOA = Plant((BAR,), materials=(Material("cocoa"),))
STEAMED = replace(product_task("Cook", "K"), utility_uses=(UtilityUse("steam", 9.0),))
TIGHT_TANK = Plant(
    tasks=(
        product_task("Mid", "R", fixed_h=1.0, min_batch=10.0, max_batch=20.0),
        product_task("Box", "P", inputs=(Flow("mid"),), fixed_h=1.0, max_batch=3.0),
    ),
    materials=(Material("mid", max_stock=4.0),),
)

REFUSED = [
    (problem_of(orders=[("A1", 1)]), "orders[0].material", "did you mean 'a1'?"),
    (problem_of(orders=[("a1", -2)]), "orders[0].quantity", "is -2"),
    (problem_of(orders=[("a1", float("nan"))]), "orders[0].quantity", "is nan"),
    (problem_of(orders=[("a1", 1, 5e5)]), "orders[0].due_time", "start_time is set"),
    (problem_of(objective=Objective.THROUGHPUT), "horizon", "set horizon_h"),
    (problem_of(two_line_plant(cleaning=None)), "plant.cleaning", "set clean_duration_h"),
    (
        problem_of(two_line_plant(changeovers=PLANT.changeovers[:1] + PLANT.changeovers[2:])),
        "plant.changeovers",
        "from 'A' to 'B'; add it or set default_changeover_h",
    ),
    (
        problem_of(two_line_plant(changeovers=(*PLANT.changeovers, Changeover("A", "B", 2)))),
        "plant.changeovers[9]",
        "given twice",
    ),
    (
        problem_of(two_line_plant(groups=(GroupMember("b", "nuts"),))),
        "plant.groups[0].family",
        "did you mean 'B'?",
    ),
    (problem_of(Plant((Task("T", ()),))), "plant.tasks[0].modes", "has no unit"),
    (problem_of(Plant((Task("T", (Mode("U"),)),))), "plant.tasks[0].modes[0]", "takes no time"),
    (problem_of(Plant((BAR,))), "plant.tasks[0].inputs[0].material", "nothing supplies 'cocoa'"),
    (
        problem_of(Plant((STEAMED,), utilities=(Utility("steam", 5.0),))),
        "plant.tasks[0].modes[0]",
        "draws 9 of steam, which has 5",
    ),
    (problem_of(TIGHT_TANK), "plant.tasks[0].modes[0]", "makes 10 of mid"),
    (
        problem_of(maintenance=(Maintenance("oil", 1, "U9"),)),
        "maintenance[0].unit",
        "'U9' is not a known unit",
    ),
    (
        problem_of(pinned=(run("A1", 0, 3), run("A2", 2, 1))),
        "pinned[1]",
        "run A1 on U1 (0 to 3 h) and run A2 on U2 (2 to 3 h) overlap",
    ),
    (problem_of(pinned=(run("C", 0, 1), run("B", 1.5, 1))), "pinned[1]", "needs a clean"),
    (problem_of(pinned=(run("A1", 0, 6), run("B", 7, 4))), "pinned[1]", "after the last clean"),
    (
        problem_of(pinned=(run("A1", 0, 3),), downtime=(Downtime("jam", 1, 2, "U1"),)),
        "pinned[0]",
        "overlaps maintenance jam",
    ),
    (
        problem_of(
            COCOA, pinned=(run("Bar", 0, 1, COCOA),), receipts=(Receipt("R", "cocoa", 1, 5),)
        ),
        "pinned[0]",
        "cocoa falls to -1",
    ),
]


def faults_of(problem):
    with pytest.raises(InvalidInputError) as raised:
        validate_schedule_problem(problem)
    return raised.value.faults


@pytest.mark.parametrize(("problem", "place", "words"), REFUSED, ids=[c[2] for c in REFUSED])
def test_the_fault_is_placed_and_explained(problem, place, words):
    assert any(f.place == f"problem.{place}" and words in f.message for f in faults_of(problem))


def test_all_faults_come_at_once():
    problem = problem_of(orders=[("x", 1), ("a1", -1)], maintenance=(Maintenance("oil", 0),))
    assert len(faults_of(problem)) == 3


def test_pins_that_a_clean_between_them_would_mend_are_accepted():
    problem = problem_of(orders=[("b", 1)], pinned=(run("C", 0, 1), run("B", 30, 1)))
    assert validate_schedule_problem(problem) == []


def test_a_listed_material_with_no_supply_is_a_warning():
    (warning,) = validate_schedule_problem(problem_of(COCOA, [("bar", 1)]))
    assert "nothing supplies 'cocoa', so Bar cannot run" in warning.message


def test_a_pin_that_lacks_material_is_refused_whatever_the_size_of_the_tank():
    plant = replace(COCOA, materials=(Material("cocoa", 1, max_stock=10),))
    (fault,) = faults_of(problem_of(plant, pinned=(run("Bar", 0, 2, plant),)))
    assert "cocoa falls to -1" in fault.message


def test_maintenance_of_a_line_is_told_its_units():
    (fault,) = faults_of(problem_of(maintenance=(Maintenance("oil", 1, "mixer"),)))
    assert fault.message == "'mixer' is a line; name each of its units: U1, U2"


OIL = Maintenance("oil", 3, "U1", earliest_h=1, latest_h=2)
SMALL_TANK = two_line_plant(materials=(Material("a1", max_stock=3),))


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"maintenance": (OIL,), "pinned": (run("A1", 0, 6),)}, "oil has no room beside run A1"),
        ({"maintenance": (OIL, replace(OIL, name="audit", unit=""))}, "oil and audit overlap"),
        ({"plant": SMALL_TANK, "pinned": (run("A1", 0, 8),)}, "raise a1 to 8 at 8 h, above 3"),
    ],
)
def test_what_leaves_no_schedule_is_named(fields, words):
    (warning,) = validate_schedule_problem(problem_of(orders=[("b", 1)], **fields))
    assert words in warning.message


@pytest.mark.parametrize(
    "fields",
    [
        {"maintenance": (OIL,), "pinned": (run("A1", 0, 2), run("A2", 2.25, 6))},
        {"maintenance": (OIL, replace(OIL, name="audit", latest_h=4))},
        {"plant": SMALL_TANK, "pinned": (run("A1", 0, 8),)},
    ],
)
def test_a_tight_fit_is_no_dead_end(fields):
    assert validate_schedule_problem(problem_of(orders=[("a1", 5, 8)], **fields)) == []
