"""How many cores solves may use."""

from contextlib import suppress
from math import ceil
from pathlib import Path

from batchline.solver.budget import usable_cores

_QUOTA_FILES = (("cpu.max",), ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"))


def allowed_cores(cgroup: Path = Path("/sys/fs/cgroup")) -> int:
    """The usable cores, or fewer under a container's CPU limit (cgroup version 2 or 1)."""
    for names in _QUOTA_FILES:
        with suppress(OSError, ValueError):  # No such file, or a quota of "max".
            words = " ".join((cgroup / name).read_text() for name in names).split()
            quota, period = map(int, words)
            if quota > 0:
                return min(usable_cores(), ceil(quota / period))
    return usable_cores()
