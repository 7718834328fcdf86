"""A number of slots, and a bounded first-come queue for them."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from batchline.telemetry import metrics
from batchline.workers.errors import QueueFullError

Turn = asyncio.Event
"""Set once its holder has a slot."""


class Lane:
    def __init__(self, name: str, slots: int, queue_limit: int) -> None:
        self._name = name
        self._slots = slots
        self._queue_limit = queue_limit
        self._running: set[Turn] = set()
        self._waiting: dict[Turn, float] = {}
        self._patient: set[Turn] = set()
        self._wait_seconds = metrics.QUEUE_WAIT.labels(name)
        metrics.QUEUE_DEPTH.labels(name).set_function(self._waiting.__len__)
        metrics.JOBS_RUNNING.labels(name).set_function(self._running.__len__)

    @property
    def load(self) -> int:
        return len(self._running) + len(self._waiting)

    @contextmanager
    def place(self, wait_for_room: bool = False) -> Iterator[Turn]:
        """Hold a place in the queue and then a slot, or raise QueueFullError.

        Callers that wait for room bound their own number, and take no room from the others.
        """
        queued = len(self._waiting.keys() - self._patient)
        if not wait_for_room and len(self._running) >= self._slots and queued >= self._queue_limit:
            raise QueueFullError(
                f"the {self._name} queue is full ({self._slots} running, {queued} waiting); "
                "try again shortly"
            )
        turn = Turn()
        self._waiting[turn] = monotonic()
        if wait_for_room:
            self._patient.add(turn)
        self._advance()
        try:
            yield turn
        finally:
            self._waiting.pop(turn, None)
            self._running.discard(turn)
            self._patient.discard(turn)
            self._advance()

    def _advance(self) -> None:
        while self._waiting and len(self._running) < self._slots:
            turn = next(iter(self._waiting))
            self._wait_seconds.observe(monotonic() - self._waiting.pop(turn))
            self._running.add(turn)
            turn.set()
