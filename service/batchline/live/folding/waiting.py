"""Limits the events that wait for plants which are not tracked."""

import threading
from collections.abc import Collection

from batchline.v1.plant_state_pb2 import PlantState

MOST_WAITING_EVENTS = 10_000
"""For one plant."""
MOST_WAITING_PLANTS = 100
MOST_WAITING_BYTES = 16 * 2**20
"""For all of them."""


class WaitingRoom:
    """What this replica knows of all plants. It learns of other replicas' events in each sweep."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._bytes: dict[str, int] = {}

    def note(self, plant_id: str, state: PlantState) -> None:
        size = sum(event.ByteSize() for event in state.waiting)
        with self._lock:
            self._bytes[plant_id] = size
            if not size:
                del self._bytes[plant_id]

    def keep_only(self, plant_ids: Collection[str]) -> None:
        with self._lock:
            self._bytes = {name: size for name, size in self._bytes.items() if name in plant_ids}

    def admit(self, plant_id: str, waiting: int, size: int) -> str:
        """Counts in one more event of this size, or else says why it may not wait."""
        with self._lock:
            if waiting >= MOST_WAITING_EVENTS:
                return f"{MOST_WAITING_EVENTS:,} events wait already"
            if plant_id not in self._bytes and len(self._bytes) >= MOST_WAITING_PLANTS:
                return f"events wait for {MOST_WAITING_PLANTS} other such plants already"
            if sum(self._bytes.values()) + size > MOST_WAITING_BYTES:
                return f"{MOST_WAITING_BYTES >> 20} MiB of events wait for such plants already"
            self._bytes[plant_id] = self._bytes.get(plant_id, 0) + size
            return ""
