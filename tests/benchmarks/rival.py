"""States a shop in PyJobShop: each task is one run of a fixed and whole number of hours."""

from dataclasses import dataclass
from itertools import permutations
from math import inf

from pyjobshop import Model, SolveStatus

from batchline.plant.model import Storage
from batchline.solver.budget import usable_cores


@dataclass(frozen=True)
class Answer:
    value: float | None
    """None if it found no schedule."""
    is_proven: bool
    seconds: float
    """In the solver. Building the model is not charged to it."""


def solve_shop(problem, by_lateness, seconds):
    model = _model(problem)
    if by_lateness:
        model.set_objective(weight_total_tardiness=1)
    else:
        model.set_objective(weight_makespan=1)
    result = model.solve(time_limit=seconds, display=False, num_workers=usable_cores())
    value = result.objective if result.objective < inf else None
    return Answer(value, result.status is SolveStatus.OPTIMAL, result.runtime)


def _model(problem):
    model, plant, steps = Model(), problem.plant, {}
    machines = {unit: model.add_machine(name=unit) for unit in plant.line_of}
    for order in problem.orders:
        due = _whole(order.due_h) if order.due_h < inf else None
        job = model.add_job(weight=_whole(order.weight), due_date=due)
        steps |= _add_route(model, machines, plant, job, order.material)
    for unit, machine in machines.items():
        here = {name: step for name, step in steps.items() if plant.task[name].mode_on(unit)}
        _add_setups(model, machine, problem, plant.line_of[unit], here)
    return model


def _add_route(model, machines, plant, job, product):
    """A blocking step idles on its machine until the next starts, so two jobs may swap."""
    steps, before = {}, None
    for task in _route(plant, product):
        storage = plant.material[task.outputs[0].material].storage
        step = model.add_task(job, allow_idle=storage is Storage.IN_UNIT, name=task.name)
        for mode in task.modes:
            model.add_mode(step, machines[mode.unit], _whole(mode.fixed_h))
        if before and plant.material[task.inputs[0].material].storage is Storage.TANK:
            model.add_end_before_start(before, step)
        elif before:
            model.add_end_at_start(before, step)
        steps[task.name] = before = step
    return steps


def _route(plant, product):
    (task,) = plant.makers[product]
    if not task.inputs:
        return [task]
    (taken,) = task.inputs
    return [*_route(plant, taken.material), task]


def _add_setups(model, machine, problem, line, steps):
    plant = problem.plant
    for before, after in permutations(steps, 2):
        if hours := plant.changeover_h(plant.task[before], plant.task[after], line):
            model.add_setup_time(machine, steps[before], steps[after], _whole(hours))
    if last := problem.opening.last_run_on(line):
        # PyJobShop has no first set-ups, so a task of no length stands for the line's last run.
        opening = model.add_task(latest_end=0)
        model.add_mode(opening, machine, 0)
        for name, step in steps.items():
            hours = last.changeover_h(plant, plant.task[name])
            model.add_setup_time(machine, opening, step, _whole(hours))


def _whole(number):
    if abs(number - round(number)) > 1e-6:
        raise ValueError(f"PyJobShop takes whole numbers, not {number}")
    return round(number)
