"""Random numbers for kernels. Each search keeps its own seed, so that it repeats."""

from batchline.solver.native.kernel import inlined


@inlined
def next_seed(seed: int) -> int:
    """Marsaglia's xorshift."""
    seed ^= seed << 13
    seed ^= (seed >> 7) & 0x01FFFFFFFFFFFFFF
    return seed ^ (seed << 17)


@inlined
def drawn_below(seed: int, limit: int) -> int:
    return ((seed >> 33) & 0x7FFFFFFF) * limit >> 31
