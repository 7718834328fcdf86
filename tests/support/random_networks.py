"""Seeded random networks, with a choice of the rules that they use."""

from dataclasses import replace
from itertools import product
from math import inf
from random import Random

from batchline.plant.activity import Kind
from batchline.plant.faults import InvalidInputError
from batchline.plant.model import (
    NEEDS_CLEAN,
    Changeover,
    Cleaning,
    Coupling,
    CouplingRule,
    Flow,
    GroupMember,
    Material,
    Mode,
    Plant,
    Storage,
    Task,
    Unit,
    Utility,
    UtilityUse,
)
from batchline.plant.opening import HeldMaterial, LastRun, Opening
from batchline.plant.orders import Order, Receipt
from batchline.plant.schedule_problem import Downtime, Maintenance, Objective, ScheduleProblem
from batchline.validate.schedule import validate_schedule_problem
from batchline.verifier.ledger import transfers_of
from batchline.verifier.timeline import Timeline

UNITS = ("U1", "U2", "U3")


def random_network(seed, rule_chance=0.3, sized_durations=False, horizon_h=6.0):
    """A valid problem with whole-hour data, each optional rule present with the given chance."""
    random = Random(seed)
    while True:
        problem = _Draw(random, rule_chance, sized_durations, horizon_h).problem()
        if is_valid(problem):
            return problem


def is_valid(problem):
    try:
        validate_schedule_problem(problem)
    except InvalidInputError:
        return False
    return True


class _Draw:
    def __init__(self, random, rule_chance, sized_durations, horizon_h):
        self.random = random
        self.rule_chance = rule_chance
        self.sized_durations = sized_durations
        self.horizon_h = horizon_h

    def has(self):
        return self.random.random() < self.rule_chance

    def hour(self, least=0):
        return float(self.random.randint(least, int(self.horizon_h) - 1))

    def problem(self):
        plant, pick = self.plant(), self.random.choice
        units = ["", *plant.line_of]
        objective = pick([Objective.MAKESPAN, Objective.THROUGHPUT, Objective.PROFIT])
        wanted = [pick("PQ") for _ in range(pick([1, 2]))]
        jobs = []
        if self.has():
            opens_h = self.hour()
            jobs.append(Maintenance("fix", 1.0, pick(units), opens_h, opens_h + pick([0, 2, inf])))
        if self.has():
            jobs.append(Maintenance("oil", 1.0, pick(units), every_h=pick([2.0, 3.0])))
        down_h = self.hour()
        return ScheduleProblem(
            plant,
            objective,
            self.horizon_h,
            orders=tuple(
                Order(f"O{n}", name, pick([2.0, 4.0, 7.0]), self.hour() if self.has() else inf)
                for n, name in enumerate(wanted)
                if objective is not Objective.PROFIT or self.has()
            ),
            receipts=(Receipt("R", "Raw", 5.0, self.hour()),) if self.has() else (),
            maintenance=tuple(jobs),
            downtime=(Downtime("out", down_h, down_h + 1, pick(units)),) if self.has() else (),
            min_cleans=int(plant.cleaning is not None and self.has()),
        )

    def plant(self):
        pick = self.random.choice
        routes = [("Raw", "Mid"), ("Mid", "P"), (pick(["Raw", "Mid"]), "Q")]
        if self.has():
            routes.append((pick(["P", "Raw"]), pick(["Mid", "Q"])))
        tasks = tuple(self.task(f"T{n}", *route) for n, route in enumerate(routes))
        families = sorted({task.family for task in tasks})
        cleaning = Cleaning(1.0, pick([inf, 3.0, 4.0])) if self.has() else None
        pauses = [0.0, 0.0, 1.0, 2.0, *([NEEDS_CLEAN] if cleaning else [])]
        changeovers = (Changeover(a, b, pick(pauses)) for a, b in product(families, repeat=2))
        groups = (GroupMember(f, g) for f in families for g in "GH" if self.random.random() < 0.4)
        family, partner = self.random.sample(families * 2, 2)
        coupling = Coupling(family, pick(list(CouplingRule)), partner)
        storage = pick(list(Storage)) if self.has() or self.has() else Storage.TANK
        return Plant(
            tasks,
            units=(Unit("U1", "L"), Unit("U2", "L")) if self.has() else (),
            materials=(
                Material("Raw", pick([4.0, 12.0, 30.0])),
                Material("Mid", max_stock=pick([2.0, 5.0]) if self.has() else inf, storage=storage),
                Material("P", max_stock=4.0 if self.has() else inf, price=3.0),
                Material("Q", price=pick([1.0, 4.0])),
            ),
            changeovers=tuple(changeovers) if self.has() else (),
            groups=tuple(groups) if self.has() else (),
            cleaning=cleaning,
            utilities=(Utility("steam", 6.0),),
            couplings=(coupling,) if family != partner and self.has() else (),
            max_runs=pick([1, 2]) if self.has() else None,
        )

    def task(self, name, source, result):
        pick = self.random.choice
        modes = tuple(
            Mode(
                unit,
                fixed_h=pick([1.0, 1.0, 2.0]),
                h_per_qty=pick([0.0, 0.11, 0.23]) if self.sized_durations else 0.0,
                min_batch=2.0 if self.has() else 0.0,
                max_batch=pick([3.0, 5.0]),
            )
            for unit in self.random.sample(UNITS, 2 if self.has() else 1)
        )
        outputs = (Flow(result),)
        if self.has():
            outputs = (Flow(result, 0.75, after_h=1.0), Flow(pick(["Raw", "Q"]), 0.25))
        uses = (UtilityUse("steam", pick([0.0, 2.0]), pick([0.5, 1.0])),) if self.has() else ()
        return Task(name, modes, pick("FG") if self.has() else None, (Flow(source),), outputs, uses)


def resumed(problem, activities, now_h, frozen_h=0.0):
    """The problem as it stands at `now_h` of a schedule, which becomes its hint."""
    timeline = Timeline(problem, activities)
    work = [*timeline.runs, *timeline.cleans, *timeline.maintenance]
    done = [each for each in work if each.end_h <= now_h]
    ongoing = [replace(each, started=True) for each in work if each.start_h < now_h < each.end_h]
    to_come = [each for each in work if each.start_h >= now_h]
    cleaned_h = max((each.end_h for each in done if each.kind is Kind.CLEAN), default=0.0)
    block = [run for run in timeline.runs if cleaned_h < run.end_h <= now_h]
    last_runs = {problem.plant.line_of[run.unit]: run for run in block}
    materials, held = _stock_at(problem, timeline.runs, now_h)
    ended_h = {each.task: each.end_h for each in done}
    return replace(
        problem,
        plant=replace(problem.plant, materials=materials),
        receipts=tuple(receipt for receipt in problem.receipts if receipt.at_h > now_h),
        maintenance=tuple(
            replace(job, last_end_h=ended_h.get(job.name, 0.0))
            for job in problem.maintenance
            if job.recurs or job.name not in ended_h
        ),
        pinned=tuple(each for each in to_come if each.start_h < now_h + frozen_h),
        opening=Opening(
            now_h,
            cleaned_h,
            tuple(timeline.family(run) for run in block),
            tuple(
                LastRun(line, timeline.family(run), run.task, run.end_h)
                for line, run in last_runs.items()
            ),
            tuple(ongoing),
            held,
        ),
        min_cleans=max(0, problem.min_cleans - sum(each.kind is Kind.CLEAN for each in done)),
        hint=(*ongoing, *to_come),
    )


def _stock_at(problem, runs, now_h):
    """Material waiting in a unit is taken to be in the one that made some last."""
    begun = (run for run in runs if run.start_h < now_h)
    moves = [move for run in begun for move in transfers_of(problem, run) if move.time_h <= now_h]
    materials, held = [], []
    for name, material in problem.plant.material.items():
        own = [move for move in moves if move.material == name]
        received = (r.quantity for r in problem.receipts if r.material == name and r.at_h <= now_h)
        stock = round(material.initial + sum(received) + sum(move.quantity for move in own), 9)
        if material.storage is Storage.IN_UNIT and stock > 0:
            made = max((move for move in own if move.quantity > 0), key=lambda move: move.time_h)
            held.append(HeldMaterial(made.run.unit, name, stock))
        in_tank = material.storage is Storage.TANK
        materials.append(replace(material, initial=max(0.0, stock) if in_tank else 0.0))
    return tuple(materials), tuple(held)
