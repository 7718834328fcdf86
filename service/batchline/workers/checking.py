"""Checks requests in this process, which works where workers cannot be forked."""

from importlib import import_module
from typing import Any

from batchline.workers.job import Job, Request, Response, validate_only
from batchline.workers.pool import WorkerPool


class CheckingPool(WorkerPool):
    """It needs no starting, and solves nothing."""

    async def run(self, job: Job[Response], request: Request, *_: Any, **__: Any) -> Response:
        module, _colon, name = job.function.partition(":")
        response: Response = getattr(import_module(module), name)(validate_only(request))
        return response
