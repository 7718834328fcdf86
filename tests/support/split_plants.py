"""Seeded small plants whose orders may have to be split, share a batch, or pass through stages."""

from dataclasses import replace
from math import inf
from random import Random

from batchline.plant.activity import run_of
from batchline.plant.model import (
    Changeover,
    Cleaning,
    Flow,
    Material,
    Mode,
    Plant,
    Storage,
    Task,
    Utility,
    UtilityUse,
)
from batchline.plant.orders import Order, Receipt
from batchline.plant.schedule_problem import Downtime, ScheduleProblem, Splitting
from tests.support.random_networks import is_valid


def split_plant(seed):
    random = Random(seed)
    while not is_valid(problem := _problem(random)):
        pass
    return problem


def _problem(random):
    def sometimes(chance, *things):
        return things if random.random() < chance else ()

    lines, is_staged = ["L1", "L2"][: random.choice([1, 1, 2])], random.random() < 0.4
    tasks = [_packing(random, number, lines, is_staged) for number in range(random.randint(1, 3))]
    storage = random.choice([{}, {"max_stock": 4.0}, *({"storage": kind} for kind in Storage)])
    materials = [
        Material("raw", random.choice([4.0, 100.0])),
        *sometimes(is_staged, Material("bulk", **storage)),
    ]
    if is_staged:
        kettles = [
            Mode(name, random.choice([1.0, 2.0]), 0.0, random.choice([0.0, 3.0]), 6.0)
            for name in ("K1", *sometimes(0.4, "K2"))
        ]
        tasks.append(Task("Cook", tuple(kettles), None, (Flow("raw"),), (Flow("bulk"),)))
    families = list(dict.fromkeys(task.family for task in tasks))
    plant = Plant(
        tuple(tasks),
        materials=tuple(materials),
        changeovers=tuple(
            Changeover(a, b, random.choice([0.0, 0.5, 1.0, 3.0]), line)
            for line in ("", *sometimes(0.3, lines[-1]))
            for a in families
            for b in families
        ),
        cleaning=Cleaning(1.0, random.choice([6.0, 9.0])) if random.random() < 0.25 else None,
        utilities=(Utility("crew", 1.0),),
    )
    products = [task.outputs[0].material for task in tasks if task.name != "Cook"]
    starts_h = sorted(random.sample(range(2, 16, 3), random.choice([0, 0, 1, 2])))
    pinned = tasks[0]
    return ScheduleProblem(
        plant,
        horizon_h=random.choice([inf, 30.0, 12.0]),
        orders=tuple(_order(random, number, products) for number in range(random.randint(1, 4))),
        receipts=sometimes(0.5, Receipt("R", "raw", 20.0, random.randint(2, 9))),
        downtime=tuple(
            Downtime(f"D{h}", h, h + 2, random.choice(["", lines[0]])) for h in starts_h
        ),
        pinned=sometimes(0.2, run_of(pinned, pinned.modes[0], random.randint(3, 12), 2.0)),
        declared_splitting=random.choice([None, None, *Splitting]),
    )


def _packing(random, number, lines, is_staged):
    pace = random.choice([(0.0, 1.0), (0.0, 0.5), (0.5, 0.5), (2.0, 0.0)])
    sizes = random.choice([(0.0, inf), (0.0, 4.0), (2.0, 6.0), (2.0, 2.0)])
    units = random.sample(lines, random.randint(1, len(lines)))
    return Task(
        f"P{number}",
        tuple(Mode(unit, *pace, *sizes) for unit in units),
        random.choice([None, None, "F", "G"]),
        (Flow("bulk" if is_staged else "raw"),) if is_staged or random.random() < 0.5 else (),
        (Flow(f"p{random.choice([number, number, 0])}"),),
        (UtilityUse("crew", 1.0),) if random.random() < 0.2 else (),
        random.choice([None, None, None, 1, 2]),
    )


def _order(random, number, products):
    due_h = random.choice([inf, *(random.randint(2, 16) for _ in range(2))])
    return Order(
        f"O{number}",
        random.choice(products),
        float(random.randint(1, 7)),
        due_h,
        random.choice([1.0, 1.0, 3.0, 0.0]),
    )


def relaxations(problem):
    """The problem with one rule eased, so that every schedule of it stays valid."""
    plant = problem.plant
    tasks = tuple(replace(task, max_runs=None) for task in plant.tasks)
    plants = (
        replace(plant, tasks=tasks),
        replace(plant, changeovers=()),
        replace(plant, utilities=tuple(replace(each, capacity=inf) for each in plant.utilities)),
        replace(
            plant,
            materials=tuple(
                replace(m, storage=Storage.TANK, max_stock=inf) for m in plant.materials
            ),
        ),
    )
    eased = (
        replace(problem, downtime=()),
        replace(problem, horizon_h=inf),
        replace(problem, receipts=tuple(replace(each, at_h=0.0) for each in problem.receipts)),
        *(replace(problem, plant=each) for each in plants),
    )
    return [each for each in eased if each != problem]
