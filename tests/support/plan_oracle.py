"""The best plan of a tiny problem, by trying every arrangement of blocks in every period.

It shares no code with the planner: the schedule verifier says which arrangements can run, and a
linear program written out here sizes each combination.
"""

from dataclasses import replace
from itertools import accumulate, pairwise, permutations, product
from math import ceil, inf
from operator import le

from batchline.plant.plan import SMALLEST_RUN, Run
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.solver.linear import total
from batchline.solver.mip import Backend, Model
from batchline.verifier.plan_timing import time_period
from batchline.verifier.schedule import verify_schedule

_SHORTFALL_PRICE = 1e6


def exhaustive_optimum(problem):
    """(total shortfall, profit) of the best plan."""
    choices = [
        [
            (blocks, shifts)
            for blocks in _arrangements(problem, period)
            for shifts in range(problem.max_shifts(period) + 1)
        ]
        for period in range(len(problem.periods))
    ]
    results = filter(None, (_sized(problem, choice) for choice in product(*choices)))
    return min(results, key=lambda result: (round(result[0], 5), -result[1]))


def _arrangements(problem, period):
    plant, longest_h = problem.plant, problem.longest_h(period)
    tasks = tuple(replace(task, inputs=()) for task in plant.tasks)
    week = ScheduleProblem(
        replace(plant, tasks=tasks, materials=()), horizon_h=longest_h, min_run_h=0
    )
    orders = [list(_line_orders(plant, line, longest_h)) for line in plant.lines]
    blocks = [block for lines in product(*orders) if (block := sum(lines, ()))]
    distinct, growing = {}, [()]
    while growing:
        found = growing.pop()
        if not verify_schedule(week, time_period(plant, found).activities):
            runs, pauses = _signature(plant, found)
            distinct.setdefault(runs, {}).setdefault(pauses, found)
            growing += [(*found, block) for block in blocks]
    return [
        found
        for alike in distinct.values()
        for pauses, found in alike.items()
        if not any(other != pauses and all(map(le, other, pauses)) for other in alike)
    ]


def _line_orders(plant, line, longest_h):
    block_h = min(longest_h, plant.clean_every_h)
    repeats = []
    for task in plant.tasks:
        for mode in (mode for mode in task.modes if plant.line_of[mode.unit] == line):
            most = ceil(block_h / mode.duration_h(mode.max_batch)) if mode.max_batch < inf else 1
            run = Run(task.name, mode.unit, max(mode.min_batch, SMALLEST_RUN))
            repeats.append([(run,) * count for count in range(1, most + 1)])
    for count in range(len(repeats) + 1):
        for order in permutations(repeats, count):
            yield from (sum(runs, ()) for runs in product(*order))


def _signature(plant, blocks):
    """What runs in each block and line, and the pauses there, which are all that order changes."""
    lines = sorted(
        [(_names(runs), _pause_h(plant, runs)) for runs in _lines(plant, block)] for block in blocks
    )
    return tuple(zip(*(line for block in lines for line in block), strict=True)) or ((), ())


def _names(runs):
    return tuple(sorted((run.task, run.unit) for run in runs))


def _lines(plant, block):
    return [[run for run in block if plant.line_of[run.unit] == line] for line in plant.lines]


def _pause_h(plant, runs):
    return sum(
        plant.changeover_h(plant.task[a.task], plant.task[b.task], plant.line_of[b.unit])
        for a, b in pairwise(runs)
    )


def _sized(problem, choice):
    model = Model()
    made, profit, short = [], 0, 0
    for period, (blocks, shifts) in enumerate(choice):
        runs, lost_h = _add_period(model, problem, period, blocks, shifts)
        made.append(runs)
        profit -= problem.changeover_cost_per_h * lost_h + problem.overtime.shift_cost * shifts
    for material in problem.plant.material.values():
        earned, missed = _add_material(model, problem, material, made)
        profit, short = profit + earned, short + missed
    model.maximise(profit - _SHORTFALL_PRICE * short)
    outcome = model.solve(10, backend=Backend.GLOP)
    return (outcome.value(short), outcome.value(profit)) if outcome.optimal else None


def _add_period(model, problem, period, blocks, shifts):
    plant, runs = problem.plant, []
    lost_h = problem.clean_h * max(0, len(blocks) - 1)
    used_h = total([lost_h])
    for block in blocks:
        length = model.variable(0, plant.clean_every_h)
        used_h += length
        for line in _lines(plant, block):
            hours = _pause_h(plant, line)
            lost_h += hours
            for run in line:
                mode = plant.task[run.task].mode_on(run.unit)
                quantity = model.variable(run.quantity, mode.max_batch)
                hours += mode.fixed_h + mode.h_per_qty * quantity
                runs.append((plant.task[run.task], quantity))
            model.add(length >= hours)
    model.add(used_h <= problem.available_h(period, shifts))
    return runs, lost_h


def _add_material(model, problem, material, made):
    def flow(runs, side):
        flows = ((f, q) for task, q in runs for f in getattr(task, side))
        return sum(f.fraction * q for f, q in flows if f.material == material.name)

    def amount(most=inf):
        return model.variable(0, most)

    terms = problem.terms[material.name]
    given = accumulate(terms.received, initial=material.initial)
    stock, backlog, profit, short = next(given), 0, 0, 0
    for period, runs in enumerate(made):
        demand, production = terms.demand[period], flow(runs, "outputs")
        late = amount(problem.max_backlog_fraction * demand)
        caught_up, lost = amount(), amount()
        sales = demand - late + caught_up - lost + amount((problem.max_sales_factor - 1) * demand)
        backlog += late - caught_up
        model.add(backlog.equals(0) if period == len(made) - 1 else backlog >= 0)
        model.add(demand - late + caught_up - lost >= 0)
        bought = amount(0 if material.purchase_cost is None else inf)
        stock += production + bought + terms.received[period] - flow(runs, "inputs") - sales
        model.add(stock >= min(material.min_stock, material.initial))
        model.add(stock <= min(max(material.max_stock, next(given)), 1e9))
        under_target, below, above = amount(), amount(), amount()
        model.add(production + under_target >= terms.target[period])
        model.add(stock + below >= terms.wanted[period])
        model.add(stock - above <= min(material.max_stock, 1e9))
        short += lost + under_target + below + above
        profit += material.price * sales - (material.purchase_cost or 0) * bought
        profit -= material.handling_cost * production + material.storage_cost * stock
        profit -= problem.backlog_cost * backlog
    return profit, short
