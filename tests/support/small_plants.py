"""Small plants and schedules written out in code."""

from dataclasses import replace

from batchline.plant.activity import Activity, Kind, run_of
from batchline.plant.model import (
    NEEDS_CLEAN,
    Changeover,
    Cleaning,
    Flow,
    Mode,
    Plant,
    Task,
    Unit,
)
from batchline.plant.orders import Order
from batchline.plant.schedule_problem import ScheduleProblem


def product_task(name, unit, family=None, inputs=(), **mode):
    mode = mode or {"h_per_qty": 1.0}
    return Task(name, (Mode(unit, **mode),), family, inputs, (Flow(name.lower()),))


def two_line_plant(**changes):
    """A1, A2, B and C on the mixer, and D on a line of its own. Only a clean may follow C."""
    hours = {("A", "A"): 0.25, ("C", "A"): NEEDS_CLEAN, ("C", "B"): NEEDS_CLEAN}
    plant = Plant(
        tasks=(
            product_task("A1", "U1", "A"),
            product_task("A2", "U2", "A"),
            product_task("B", "U1", "B", h_per_qty=1.0, min_batch=1.0, max_batch=5.0),
            product_task("C", "U2", "C"),
            product_task("D", "U3", "D"),
        ),
        units=(Unit("U1", "mixer"), Unit("U2", "mixer")),
        changeovers=tuple(Changeover(a, b, hours.get((a, b), 1.0)) for a in "ABC" for b in "ABC"),
        cleaning=Cleaning(duration_h=2.0, every_h=10.0),
    )
    return replace(plant, **changes)


def problem_of(plant=None, orders=(), **fields):
    """Orders are (material, quantity) or (material, quantity, due_h)."""
    numbered = tuple(Order(f"O{number}", *order) for number, order in enumerate(orders, 1))
    return ScheduleProblem(plant or two_line_plant(), orders=numbered, **fields)


def run(task, start_h, quantity, plant=None):
    task = (plant or two_line_plant()).task[task]
    return run_of(task, task.modes[0], start_h, quantity)


def clean(start_h, duration_h=2.0):
    return Activity(Kind.CLEAN, start_h, start_h + duration_h)
