"""How long a reschedule may take, since the plant is waiting for it."""

import copy

from batchline.solver.status import UNMET_TOLERANCE
from batchline.v1.common_pb2 import SOLVE_STATUS_FEASIBLE
from batchline.v1.plant_state_pb2 import PlantState
from batchline.v1.schedule_pb2 import ScheduleRequest, ScheduleResponse
from batchline.wire.standing import weighted_shortfall

_PROMPT_SHARE = 0.1
_LEAST_SECONDS = 1.0
_LEAST_STALL_SECONDS, _STALL_SECONDS_A_PAIR = 0.08, 1.5e-4
_NOTABLE_SHARE = 0.03
"""Of what is ordered. A plant that is short already waits only for so much more."""


def promptly(state: PlantState, request: ScheduleRequest) -> ScheduleRequest:
    """A plant with nothing to follow meanwhile gets its whole limit, and so does a work limit."""
    seconds = request.options.time_limit.ToTimedelta().total_seconds()
    if not state.HasField("current") or request.options.HasField("work_limit"):
        return request
    prompt = copy.copy(request)
    prompt_seconds = max(min(seconds, _LEAST_SECONDS), _PROMPT_SHARE * seconds)
    prompt.options.time_limit.FromMilliseconds(round(1000 * prompt_seconds))
    if _may_stall(state) and not prompt.options.HasField("stall_limit"):
        stall_seconds = _STALL_SECONDS_A_PAIR * len(request.problem.hint) ** 2
        stall_seconds = min(prompt_seconds, max(_LEAST_STALL_SECONDS, stall_seconds))
        prompt.options.stall_limit.FromMilliseconds(round(1000 * stall_seconds))
    return prompt


def _may_stall(state: PlantState) -> bool:
    """With one stage the best schedule is found at once, and only a proof takes long."""
    last, tasks = state.current, state.tracked.problem.plant.tasks
    made = {flow.material for task in tasks for flow in task.outputs}
    if any(flow.material in made for task in tasks for flow in task.inputs):
        return False
    return last.summary.status == SOLVE_STATUS_FEASIBLE or last.schedule.figures.shortfall > 0


def may_be_needlessly_short(
    state: PlantState, request: ScheduleRequest, response: ScheduleResponse
) -> bool:
    """Whether more time could spare the orders a shortfall that they did not have."""
    before = weighted_shortfall(state.current.schedule.figures)
    ordered = sum(order.quantity for order in request.problem.orders)
    least = max(before, response.summary.shortfall_bound) + UNMET_TOLERANCE
    least += _NOTABLE_SHARE * ordered * (before > UNMET_TOLERANCE)
    has_stalled = any("stopped improving" in note for note in response.summary.notes)
    was_cut_short = _may_stall(state) or not has_stalled
    return was_cut_short and weighted_shortfall(response.schedule.figures) > least
