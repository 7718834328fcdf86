"""Names the tasks that can never run, and why."""

from collections.abc import Collection, Iterator
from math import inf

from batchline.plant.model import Mode, Plant, Storage, Task
from batchline.validate.findings import Findings


def check_tasks_can_run(findings: Findings, plant: Plant, received: Collection[str]) -> None:
    """A batch that can never fit is a fault. Supply can change, so a lack of it is a warning."""
    supplied = _supplied_materials(plant, received)
    for index, task in enumerate(plant.tasks):
        place = f"problem.plant.tasks[{index}]"
        obstacles = [next(_obstacles(plant, task, mode, received), None) for mode in task.modes]
        for mode_index, obstacle in enumerate(obstacles):
            if obstacle:
                report = findings.fault if all(obstacles) else findings.warn
                unit = task.modes[mode_index].unit
                report(
                    f"{place}.modes[{mode_index}]", f"{task.name} cannot run on {unit}: {obstacle}"
                )
        for flow_index, flow in enumerate(task.inputs):
            if flow.material not in supplied and not _is_knock_on(plant, flow.material, supplied):
                message = (
                    f"nothing supplies {flow.material!r}, so {task.name} cannot run; give it "
                    "initial stock, a receipt or a task that makes it"
                )
                findings.warn(f"{place}.inputs[{flow_index}].material", message)


def _supplied_materials(plant: Plant, received: Collection[str]) -> set[str]:
    supplied = {*received, *(m.name for m in plant.materials if m.initial > 0)}
    waiting = list(plant.tasks)
    while waiting:
        task = waiting.pop()
        if all(flow.material in supplied for flow in task.inputs):
            for material in {flow.material for flow in task.outputs} - supplied:
                supplied.add(material)
                waiting.extend(plant.takers.get(material, ()))
    return supplied


def _is_knock_on(plant: Plant, material: str, supplied: set[str]) -> bool:
    """Whether the material is missing only because a raw material upstream is."""
    seen, upstream = {material}, [material]
    while upstream:
        for maker in plant.makers.get(upstream.pop(), ()):
            for name in {flow.material for flow in maker.inputs} - supplied - seen:
                if name not in plant.makers:
                    return True
                seen.add(name)
                upstream.append(name)
    return False


def _obstacles(plant: Plant, task: Task, mode: Mode, received: Collection[str]) -> Iterator[str]:
    smallest, cleaning = mode.least_batch, plant.cleaning_of(plant.line_of[mode.unit])
    shortest_h = mode.duration_h(smallest)
    if smallest > mode.max_batch * (1 + 1e-9):
        limits = f"{mode.min_batch:g} and {mode.max_batch:g}"
        yield f"no multiple of its batch_step {mode.batch_step:g} lies between {limits}; change one"
    if cleaning and shortest_h > cleaning.every_h:
        interval = "its line's every_h" if cleaning.line else "clean_every_h"
        yield (
            f"its shortest run takes {shortest_h:g} h, over {interval} {cleaning.every_h:g}; "
            "shorten the run or lengthen the interval"
        )
    for material in (plant.material[flow.material] for flow in task.inputs):
        is_drawn = plant.draws_throughout(task, material.name, mode.unit)
        if is_drawn and material.name not in received and shortest_h > material.max_hold_h:
            yield (
                f"its shortest run draws {material.name} for {shortest_h:g} h, longer than its "
                f"max_hold_h of {material.max_hold_h:g}; lengthen the hold or shorten the run"
            )
    capacities = {utility.name: utility.capacity for utility in plant.utilities}
    for use in task.utility_uses:
        draw, capacity = use.draw(smallest), capacities[use.utility]
        if draw > capacity or (draw == capacity and smallest == 0 and use.per_qty > 0):
            yield (
                f"its smallest batch draws {draw:g} of {use.utility}, which has {capacity:g}; "
                "raise the capacity or lower the draw"
            )
    for flow in task.outputs:
        takers = plant.takers.get(flow.material, ())
        room = _tank_size(plant, flow.material) + _moved_at_once(takers, flow.material, "inputs")
        # An order may collect a product the moment it is made, so only intermediates are judged.
        judged = takers or plant.material[flow.material].storage is Storage.ZERO_WAIT
        if judged and (room == 0 or flow.fraction * smallest > room):
            yield (
                f"its smallest batch makes {flow.fraction * smallest:g} of {flow.material}, but "
                f"its tank and its takers have room for {room:g}; enlarge them or lower min_batch"
            )
    for flow in task.inputs:
        makers = plant.makers.get(flow.material, ())
        most = _tank_size(plant, flow.material) + _moved_at_once(makers, flow.material, "outputs")
        if flow.material not in received and flow.fraction * smallest > most:
            yield (
                f"its smallest batch takes {flow.fraction * smallest:g} of {flow.material}, but "
                f"its tank and its makers give at most {most:g}; enlarge them or lower min_batch"
            )


def _tank_size(plant: Plant, name: str) -> float:
    material = plant.material[name]
    sizes = {Storage.TANK: material.max_stock, Storage.IN_UNIT: inf, Storage.ZERO_WAIT: 0.0}
    return sizes[material.storage]


def _moved_at_once(tasks: Collection[Task], material: str, side: str) -> float:
    return sum(
        flow.fraction * mode.max_batch
        for task in tasks
        for flow in getattr(task, side)
        if flow.material == material
        for mode in task.modes
    )
