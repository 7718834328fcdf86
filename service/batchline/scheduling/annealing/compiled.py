"""Loads the compiled search."""

import hashlib
import os
from functools import cache
from pathlib import Path


@cache
def compiled_search():
    here = Path(__file__).parent
    skip = {
        "annealer.py",
        "starts.py",
        "tables.py",
        "opening.py",
        "compiled.py",
        "chains.py",
        "tuning.py",
        "stop_tables.py",
        "dispatch.py",
        "way_tables.py",
        "fixed_stock.py",
    }
    digest = hashlib.sha1(
        b"".join(p.read_bytes() for p in sorted(here.rglob("*.py")) if p.name not in skip)
    ).hexdigest()
    os.environ["NUMBA_CACHE_DIR"] = f"/tmp/w/numba/{digest[:12]}"
    import numba

    numba.config.reload_config()
    from batchline.scheduling.annealing.entry import enter
    from batchline.scheduling.annealing.kernel import OPTIONS

    if numba.config.DISABLE_JIT:
        return None
    return numba.njit((numba.int64, numba.int64), nogil=True, cache=True, **OPTIONS)(enter)
