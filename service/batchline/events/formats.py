"""The stored formats of a plant's state. Each earlier one is brought up to date as it is read."""

import zlib

from batchline.events.errors import StateFormatError
from batchline.v1.plant_state_pb2 import PlantState
from batchline.wire.times import nanoseconds

FORMAT_VERSION = 2
_MOST_BYTES = 2**30


def packed(state: PlantState) -> bytes:
    return zlib.compress(state.SerializeToString(deterministic=True), level=1)


def check_format(plant_id: str, version: int) -> None:
    if not 1 <= version <= FORMAT_VERSION:
        raise StateFormatError(
            f"{plant_id} is stored in format {version}, and this version reads formats 1 to "
            f"{FORMAT_VERSION}; upgrade the service"
        )


def damaged(plant_id: str) -> StateFormatError:
    return StateFormatError(f"the state of {plant_id} is damaged; restore it from a backup")


def unpacked(plant_id: str, version: int, content: bytes) -> PlantState:
    """Raises StateFormatError."""
    check_format(plant_id, version)
    reader = zlib.decompressobj()
    try:
        whole = reader.decompress(content, _MOST_BYTES)
    except zlib.error:
        whole = b""
    if not reader.eof:
        raise damaged(plant_id)
    state = PlantState.FromString(whole)
    if version == 1:
        _date_stamps(state)
    return state


def _date_stamps(state: PlantState) -> None:
    """Format 1 did not keep when events were published. None was later than the last change."""
    moments = (state.current.create_time, *(cause.publish_time for cause in state.causes))
    latest = max(moments, key=nanoseconds)
    for stamp in state.stamps.values():
        stamp.publish_time.CopyFrom(latest)
    if state.HasField("current"):
        state.current.start_time.CopyFrom(state.tracked.problem.start_time)
