"""Seeded tiny lines on which every rule may meet every other. Some are not valid input."""

from dataclasses import replace
from math import inf
from random import Random

from batchline.plant.activity import Activity, Kind, run_of
from batchline.plant.model import (
    Changeover,
    Cleaning,
    Flow,
    GroupMember,
    Material,
    Mode,
    Plant,
    Task,
    Unit,
)
from batchline.plant.opening import LastRun, Opening
from batchline.plant.orders import Order, Receipt
from batchline.plant.schedule_problem import Downtime, Maintenance, ScheduleProblem

UNITS = ("U1", "U2")


class Dice(Random):
    def chance(self, probability):
        return self.random() < probability

    def figure(self, low, high):
        return round(self.uniform(low, high), self.choice([0, 1, 3]))

    def seldom(self, rare, usual, probability=0.15):
        return rare if self.chance(probability) else usual


def mixed_line(seed):
    dice = Dice(seed)
    plant = _plant(dice)
    opening = _opening(dice, plant)
    orders = tuple(
        Order(
            f"{product}-{n}", product, dice.figure(1, 7), dice.seldom(dice.figure(0, 25), inf, 0.4)
        )
        for product in plant.makers
        for n in range(dice.seldom(2, 1))
    )
    return ScheduleProblem(
        plant,
        horizon_h=dice.seldom(dice.figure(8, 25), inf, 0.3),
        orders=orders,
        receipts=(Receipt("R", "raw", dice.figure(1, 12), dice.figure(0, 15)),),
        maintenance=tuple(_maintenance(dice, plant)),
        downtime=tuple(_downtime(dice, plant)),
        pinned=tuple(_pins(dice, plant, max([0.0, *(w.end_h for w in opening.in_progress)]))),
        opening=opening,
        min_cleans=dice.seldom(dice.randint(1, 2), 0) if plant.cleaning else 0,
    )


def _plant(dice):
    tasks = tuple(
        Task(
            f"P{product}-{n}",
            tuple(_mode(dice, unit) for unit in dice.sample(UNITS, dice.seldom(2, 1))),
            dice.choice(["F1", "F1", "F2", "F2", None]),
            dice.seldom((Flow("raw", 0.5),), (), 0.3),
            (Flow(f"p{product}", dice.seldom(0.8, 1.0)),),
        )
        for product in range(dice.randint(1, 3))
        for n in range(dice.seldom(2, 1))
    )
    families = list(dict.fromkeys(task.family for task in tasks))
    cleaning = dice.seldom(None, Cleaning(dice.choice([1, 2.5]), dice.choice([8, 10, inf])))
    pauses_h = [0, 0.25, 0.5, 1, 3, inf if cleaning else 1]
    return Plant(
        tasks,
        tuple(Unit(unit, "L") for unit in sorted({m.unit for task in tasks for m in task.modes})),
        (Material("raw", dice.figure(0, 4)),),
        tuple(Changeover(a, b, dice.choice(pauses_h)) for a in families for b in families),
        groups=tuple(
            GroupMember(f, g) for f in families for g in "XY" if cleaning and dice.chance(0.35)
        ),
        cleaning=cleaning,
        max_runs=dice.seldom(dice.randint(1, 2), None, 0.3),
    )


def _mode(dice, unit):
    rate = dice.choice([0.3937, 0.5, 1.0])
    return Mode(unit, dice.seldom(0.5, 0.0), rate, dice.seldom(2.0, 0.0), dice.seldom(4.0, inf))


def _opening(dice, plant):
    if dice.chance(0.65):
        return Opening()
    last, task = dice.choice(plant.tasks), dice.choice(plant.tasks)
    running = replace(run_of(task, task.modes[0], -0.2, 2.5), started=True)
    return Opening(
        last_clean_end_h=-dice.figure(1, 5),
        last_runs=(LastRun("L", last.family, last.name, -0.5),),
        in_progress=dice.seldom((running,), (), 0.4),
    )


def _maintenance(dice, plant):
    unit, start_h = dice.choice(["", *plant.line_of]), dice.figure(0, 10)
    if dice.chance(0.25):
        yield Maintenance(
            "once", dice.figure(1, 3), unit, start_h, start_h + dice.choice([0, 5, inf])
        )
    if dice.chance(0.1):
        yield Maintenance("often", 1.0, unit, every_h=dice.figure(8, 12), last_end_h=-3)


def _downtime(dice, plant):
    if dice.chance(0.3):
        start_h = dice.figure(0, 12)
        yield Downtime(
            "down", start_h, start_h + dice.figure(1, 4), dice.choice(["", *plant.line_of])
        )


def _pins(dice, plant, free_h):
    task, start_h = dice.choice(plant.tasks), free_h + dice.figure(3, 10)
    if dice.chance(0.25):
        yield run_of(task, task.modes[0], start_h, dice.figure(2, 4))
    elif plant.cleaning and dice.chance(0.15):
        yield Activity(Kind.CLEAN, start_h, start_h + plant.cleaning.duration_h)
