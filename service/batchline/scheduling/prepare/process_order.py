"""Where each unit stands in the order that material passes through the plant."""

from collections import defaultdict
from statistics import fmean

from batchline.plant.model import Plant


def unit_stages(plant: Plant) -> dict[str, float]:
    """The mean number of stages that come before the tasks of each unit's line."""
    stage = dict.fromkeys(plant.task, 0)
    for task in plant.tasks:
        # A recycle is followed round once.
        seen, feeders = {task.name}, [task]
        while feeders := [
            maker
            for name in dict.fromkeys(flow.material for each in feeders for flow in each.inputs)
            for maker in plant.makers.get(name, ())
            if maker.name not in seen
        ]:
            seen.update(maker.name for maker in feeders)
            stage[task.name] += 1
    stages, units = defaultdict(list), defaultdict[str, dict[str, None]](dict)
    for task in plant.tasks:
        for mode in task.modes:
            stages[plant.line_of[mode.unit]].append(stage[task.name])
            units[plant.line_of[mode.unit]][mode.unit] = None
    return {unit: fmean(stages[line]) for line in stages for unit in units[line]}
