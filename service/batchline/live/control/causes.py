"""Calls that change a plant, as causes of its next revision."""

from batchline.live.tracked import add_cause
from batchline.v1.plant_state_pb2 import PlantState
from batchline.v1.tracking_pb2 import Cause


def note_call(state: PlantState, call: str, text: str, seconds: float, doubt: str = "") -> None:
    """A solve that is under way knows nothing of the call, and so must come to nothing."""
    state.generation += 1
    cause = Cause(type=call, description=text, doubt=doubt)
    cause.publish_time.FromNanoseconds(round(seconds * 1e9))
    add_cause(state, cause)
