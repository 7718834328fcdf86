"""Makes room for building hundreds of thousands of small objects at once."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def in_bulk() -> Iterator[None]:
    """Holds off the cycle collector, which would search the growing heap again and again.

    Where threads overlap, the first one in turns it back on, so it is never left off.
    """
    was_on = gc.isenabled()
    if was_on:
        gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
