"""Why a pool may not answer a valid request."""


class QueueFullError(Exception):
    """Every worker is busy and the queue is at its limit."""


class PoolStoppedError(Exception):
    """The pool stopped before the request had a result."""


class WorkerCrashedError(Exception):
    """A worker died or its job raised. Other requests are not affected."""

    def __init__(self, reason: str, details: str = "") -> None:
        super().__init__(reason)
        self.details = details
        """A traceback or the worker's last output: for the log, not for the caller."""
        if details:
            self.add_note(details)


class OutOfMemoryError(WorkerCrashedError):
    """A solve was ended, with no result yet, to keep the workers within their memory."""
