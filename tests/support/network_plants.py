"""Small networks written out in code."""

from dataclasses import replace
from random import Random

from batchline.plant.model import Flow, Material, Mode, Plant, Task
from batchline.plant.orders import Order
from batchline.plant.schedule_problem import ScheduleProblem


def step(name, unit, hours, takes, makes, family=None, **mode):
    mode = {"max_batch": 10.0} | mode
    inputs = (Flow(takes),) if takes else ()
    return Task(name, (Mode(unit, hours, **mode),), family, inputs, (Flow(makes),))


MIX = step("Mix", "Mixer", 1.0, "Raw", "Mid")
PACK = step("Pack", "Packer", 2.0, "Mid", "Box")


def chain(tasks=(MIX, PACK), mid=None, raw=100.0, **fields):
    """Raw is mixed in 1 h and packed in 2 h, ten at a time. `mid` sets the storage between."""
    materials = (Material("Raw", raw), Material("Mid", **(mid or {})), Material("Box", price=1.0))
    return Plant(tuple(tasks), materials=materials, **fields)


def with_ample_feeds(problem):
    materials = (
        replace(m, initial=1e5) if m.initial >= 100 else m for m in problem.plant.materials
    )
    return replace(problem, plant=replace(problem.plant, materials=tuple(materials)))


def flow_shop(products, stages, seed=1):
    """Each product passes every stage, on either of its two units, in several batches."""
    random, tasks = Random(seed), []
    for product in range(products):
        for stage in range(stages):
            hours = round(random.uniform(1, 5), 2)
            sizes = {f"U{stage}{side}": random.choice([50.0, 80.0]) for side in "ab"}
            modes = tuple(Mode(unit, hours, max_batch=size) for unit, size in sizes.items())
            inputs = (Flow(f"M{product}-{stage - 1}"),) if stage else ()
            outputs = (Flow(f"M{product}-{stage}"),)
            tasks.append(Task(f"T{product}-{stage}", modes, None, inputs, outputs))
    orders = tuple(
        Order(f"O{product}", f"M{product}-{stages - 1}", random.choice([100.0, 150.0, 220.0]))
        for product in range(products)
    )
    return ScheduleProblem(Plant(tuple(tasks), default_changeover_h=0.5), orders=orders)
