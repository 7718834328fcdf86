"""How much memory workers may use, and how much they do."""

import os
from contextlib import suppress
from math import inf
from pathlib import Path

_LIMIT_FILES = ("memory.max", "memory/memory.limit_in_bytes")
_NO_LIMIT_FROM = 2**60
_SHARE = 0.85
"""The rest is for what a worker takes between two looks."""
_SERVICE_BYTES = 400 * 2**20
"""For the service, the template of its workers and an embedded NATS server."""
_LEAST_BYTES = 128 * 2**20


def allowed_bytes(cgroup: Path = Path("/sys/fs/cgroup")) -> float:
    """For all workers, under a container's limit (cgroup version 2 or 1)."""
    for name in _LIMIT_FILES:
        with suppress(OSError, ValueError):  # No such file, or a limit of "max".
            if (limit := int((cgroup / name).read_text())) < _NO_LIMIT_FROM:
                return max(_SHARE * limit - _SERVICE_BYTES, _LEAST_BYTES)
    return inf


def own_bytes(pid: int) -> int:
    """What a process has in memory apart from files. 0 where the system does not say."""
    with suppress(OSError, ValueError):
        _, resident, shared, *_ = map(int, Path(f"/proc/{pid}/statm").read_text().split())
        return (resident - shared) * os.sysconf("SC_PAGE_SIZE")
    return 0
