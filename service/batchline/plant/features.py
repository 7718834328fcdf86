"""The rules that not every method carries. One that lacks a rule in use steps aside or refuses."""

from enum import Enum
from math import inf

from batchline.plant.model import Plant
from batchline.plant.schedule_problem import Objective, ScheduleProblem


class Feature(Enum):
    """Each by the name that a user knows it by."""

    CALENDARS = "calendars"
    TASK_ATTRIBUTES = "attributes that differ within a family"
    CREWS = "a utility for changeovers or cleans"
    LINE_CLEANS = "a line's own cleaning"
    LOOSE_FAMILIES = "families_together"
    TRANSFERS = "transfer"
    HOLDS = "max_hold_h or expiry"
    WASHES = "wash_h"
    STEPS = "batch_step"
    PRIORITIES = "priority"
    SERVICE_BY_LOT = "earliest_h, or priority or expiry among the orders of a product"
    SHORT_COSTS = "short_cost"
    CHANGEOVER_OBJECTIVE = "the objective changeovers"


FLOOR_FEATURES = frozenset(
    {
        Feature.CALENDARS,
        Feature.CREWS,
        Feature.LINE_CLEANS,
        Feature.TRANSFERS,
        Feature.HOLDS,
        Feature.WASHES,
        Feature.SERVICE_BY_LOT,
    }
)
"""These make runs wait for more than their inputs, a plain pause and a plant-wide stop."""


def features_of_plant(plant: Plant) -> set[Feature]:
    modes = [mode for task in plant.tasks for mode in task.modes]
    setups = {plant.setup_of(task.family, task.name) for task in plant.tasks}
    in_use = {
        Feature.CALENDARS: plant.calendar_of,
        Feature.TASK_ATTRIBUTES: len(setups) > len(plant.family_tasks),
        Feature.CREWS: plant.has_crewed_changeovers or any(c.crew for c in plant.line_cleanings),
        Feature.LINE_CLEANS: plant.line_cleanings,
        Feature.LOOSE_FAMILIES: any(t.campaign != t.declared_family for t in plant.tasks),
        Feature.TRANSFERS: plant.drained or plant.poured,
        Feature.HOLDS: any(material.max_hold_h < inf for material in plant.materials),
        Feature.WASHES: plant.has_washes,
        Feature.STEPS: any(mode.batch_step for mode in modes),
    }
    return {feature for feature, is_used in in_use.items() if is_used}


def features_of(problem: ScheduleProblem) -> frozenset[Feature]:
    in_use = {
        Feature.HOLDS: problem.perishables,
        Feature.WASHES: problem.units_ready_h,
        Feature.PRIORITIES: len(problem.priorities) > 1,
        Feature.SERVICE_BY_LOT: problem.served_by_lot,
        Feature.SHORT_COSTS: any(weight != 1 for weight in problem.short_weights.values()),
        Feature.CHANGEOVER_OBJECTIVE: problem.objective is Objective.CHANGEOVERS,
    }
    used = (feature for feature, is_used in in_use.items() if is_used)
    return frozenset((*features_of_plant(problem.plant), *used))


def named(features: frozenset[Feature] | set[Feature]) -> str:
    return "; ".join(feature.value for feature in Feature if feature in features)
