"""How long a reschedule may take, since the plant is waiting for it."""

import copy

from batchline.solver.status import UNMET_TOLERANCE
from batchline.v1.plant_state_pb2 import PlantState
from batchline.v1.schedule_pb2 import ScheduleRequest, ScheduleResponse
from batchline.wire.standing import weighted_shortfall

_PROMPT_SHARE = 0.13
_LEAST_SECONDS = 1.0


def promptly(state: PlantState, request: ScheduleRequest) -> ScheduleRequest:
    """A plant with nothing to follow meanwhile gets its whole limit, and so does a work limit."""
    seconds = request.options.time_limit.ToTimedelta().total_seconds()
    if not state.HasField("current") or request.options.HasField("work_limit"):
        return request
    prompt = copy.copy(request)
    prompt_seconds = max(min(seconds, _LEAST_SECONDS), _PROMPT_SHARE * seconds)
    prompt.options.time_limit.FromMilliseconds(round(1000 * prompt_seconds))
    return prompt


def may_be_needlessly_short(state: PlantState, response: ScheduleResponse) -> bool:
    """Whether more time could spare an order a shortfall that it did not have."""
    before = weighted_shortfall(state.current.schedule.figures)
    least = max(before, response.summary.shortfall_bound)
    was_cut_short = not any("stopped improving" in note for note in response.summary.notes)
    return was_cut_short and weighted_shortfall(response.schedule.figures) > least + UNMET_TOLERANCE
