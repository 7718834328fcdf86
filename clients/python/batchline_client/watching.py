"""When a broken watch is opened again, which both clients share."""

from typing import Any

import grpc
from google.protobuf.duration_pb2 import Duration

from batchline_client.connection import WATCH_RETRY_SECONDS
from batchline_client.v1 import tracking_pb2 as tracking

HEARTBEAT_SECONDS = 15
"""Well within the minute after which proxies end a quiet stream."""

_BROKEN = (grpc.StatusCode.INTERNAL, grpc.StatusCode.UNKNOWN, grpc.StatusCode.CANCELLED)
"""How proxies end a stream. From the service itself, these are final."""


class Watch:
    def __init__(self, plant_id: str, after_revision: int) -> None:
        self.request = tracking.WatchScheduleRequest(
            plant_id=plant_id,
            after_revision=after_revision,
            heartbeat=Duration(seconds=HEARTBEAT_SECONDS),
        )
        self._failures, self._was_open = 0, False

    def is_news(self, update: tracking.WatchScheduleResponse) -> bool:
        self._failures, self._was_open = 0, True
        if update.HasField("current"):
            self.request.after_revision = update.current.revision
        return update.HasField("current")

    def pause_after(self, error: grpc.RpcError, is_closed: bool) -> float:
        """Raises the error if it is final. A watch that has once been open never gives up."""
        trailers: Any = error.trailing_metadata() or ()
        is_from_service = any(key == "x-request-id" for key, _ in trailers)
        is_broken = error.code() in _BROKEN and not is_from_service
        has_tried_enough = self._failures == len(WATCH_RETRY_SECONDS) and not self._was_open
        if (
            is_closed
            or has_tried_enough
            or not (is_broken or error.code() == grpc.StatusCode.UNAVAILABLE)
        ):
            raise error
        self._failures += 1
        return WATCH_RETRY_SECONDS[min(self._failures, len(WATCH_RETRY_SECONDS)) - 1]
