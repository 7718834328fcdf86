"""Larger and reshuffled forms of the example plants."""

from copy import deepcopy
from random import Random

from tests.support.cases import schedule_request

_WEEK_SECONDS = 168 * 3600


def over_weeks(name, weeks):
    """Its orders come again each week."""
    request = schedule_request(name)
    problem = request.problem
    problem.horizon.seconds += (weeks - 1) * _WEEK_SECONDS
    for week, order in _copies(problem.orders, weeks):
        order.id += _suffix(week)
        order.due_time.seconds += week * _WEEK_SECONDS
    return request


def widened(name, times, own_products=False):
    """With so many times its units, crews and orders. Each copy may have products of its own."""
    request = schedule_request(name)
    problem, plant = request.problem, request.problem.plant
    for utility in plant.utilities:
        utility.capacity *= times
    for number, unit in _copies(plant.units, times):
        unit.name += _suffix(number)
    for number, rule in _copies(plant.changeover_rules, times, lambda rule: rule.line):
        rule.line += _suffix(number)
    for number, order in _copies(problem.orders, times):
        order.id += _suffix(number)
        order.material += _suffix(number) * own_products
    if own_products:
        _copy_products(plant, times)
    else:
        for task in plant.tasks:
            for number, mode in _copies(task.modes, times):
                mode.unit += _suffix(number)
    return request


def with_other_orders(name, seed):
    """The same due dates, for products and quantities drawn anew."""
    request, random = schedule_request(name), Random(seed)
    orders = request.problem.orders
    drawn = [(order.material, order.quantity) for order in orders]
    for order in orders:
        order.material, quantity = random.choice(drawn)
        order.quantity = round(quantity * random.uniform(0.7, 1.3))
    return request


def _copy_products(plant, times):
    for number, task in _copies(plant.tasks, times):
        task.name += _suffix(number)
        for mode in task.modes:
            mode.unit += _suffix(number)
        for flow in (*task.inputs, *task.outputs):
            flow.material += _suffix(number)
    for number, material in _copies(plant.materials, times):
        material.name += _suffix(number)
    for number, attribute in _copies(plant.attributes, times):
        attribute.task_or_family += _suffix(number)


def _copies(entries, times, is_copied=lambda _: True):
    """Adds the copies to the list, and gives each with its number."""
    originals = [deepcopy(entry) for entry in entries if is_copied(entry)]
    for number in range(1, times):
        for original in originals:
            entries.append(original)
            yield number, entries[-1]


def _suffix(number):
    return f" #{number + 1}"
