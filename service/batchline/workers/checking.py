"""Checks requests in this process, which works where workers cannot be forked."""

from pkgutil import resolve_name

from google.protobuf.message import Message

from batchline.workers.pool import WorkerPool


class CheckingPool(WorkerPool):
    """It needs no starting, and can only validate and verify."""

    async def _briefly(self, function: str, request: Message, wait_for_room: bool = False) -> bytes:
        response: Message = resolve_name(function)(request)
        return response.SerializeToString()
