"""A plant's state as a backup, and back."""

from google.protobuf.message import DecodeError

from batchline.events.errors import StateFormatError
from batchline.events.formats import FORMAT_VERSION, packed, unpacked
from batchline.events.subjects import is_plant_id
from batchline.live.control.causes import note_call
from batchline.live.tracked import Tracked, is_tracked
from batchline.plant.faults import Fault, InvalidInputError
from batchline.v1.plant_state_pb2 import PlantState
from batchline.v1.tracking_pb2 import PlantBackup


def backup_of(plant_id: str, state: PlantState) -> PlantBackup:
    return PlantBackup(plant_id=plant_id, format_version=FORMAT_VERSION, state=packed(state))


def read_backup(backup: PlantBackup) -> PlantState:
    """Raises InvalidInputError."""
    if not is_plant_id(backup.plant_id):
        raise _refusal("plant_id", f"{backup.plant_id[:80]!r} is not a plant id")
    try:
        state = unpacked(backup.plant_id, backup.format_version, backup.state)
        if is_tracked(state):
            state.tracked.plant_id = state.current.plant_id = backup.plant_id
            Tracked.read(state)
    except StateFormatError as error:
        raise _refusal("state", str(error)) from None
    except (DecodeError, LookupError, ValueError):
        raise _refusal("state", f"that of {backup.plant_id} is damaged; use another") from None
    if not state.current.revision:
        state.ClearField("current")
    return state


def restore(state: PlantState, saved: PlantState, replace: bool, seconds: float) -> None:
    """Revision numbers and the ids of work still only go up. Raises InvalidInputError."""
    if is_tracked(state) and not replace:
        message = f"{state.tracked.plant_id} is tracked; ask to replace it, and all its state"
        raise InvalidInputError([Fault("replace", message)])
    before = PlantState()
    before.CopyFrom(state)
    state.CopyFrom(saved)
    state.generation = max(saved.generation, before.generation) + 1
    state.round = max(saved.round, before.round) + 1
    state.waiting.extend(event for event in before.waiting if event not in saved.waiting)
    for name, number in before.last_numbers.items():
        state.last_numbers[name] = max(number, state.last_numbers[name])
    if before.revision > saved.revision:
        state.revision = before.revision
        if is_tracked(state):
            note_call(state, "restore", f"revision {saved.revision} is restored", seconds)


def _refusal(field: str, message: str) -> InvalidInputError:
    return InvalidInputError([Fault(f"backup.{field}", message)])
