"""Plain loops over contiguous arrays, which gain from vector instructions in any kernel."""

import numpy as np

from .jit import helper, wide_helper
from .types import Floats


@helper
def unsigned_range(first: int, end: int) -> range:
    """Indices that cannot count from the end, which spares each access a test of their sign."""
    return range(np.uint64(first), np.uint64(end))


@wide_helper
def clear(target: Floats) -> None:
    entries = target.flat
    for k in range(target.size):
        entries[k] = 0.0


@wide_helper
def copy_scaled(target: Floats, source: Floats, factor: float) -> None:
    """As many entries as the smaller one has, whatever their shapes."""
    into, entries = target.flat, source.flat
    for k in range(min(target.size, source.size)):
        into[k] = entries[k] * factor


@wide_helper
def subtract(target: Floats, factor: float, source: Floats) -> None:
    for k in range(len(target)):
        target[k] -= factor * source[k]


@wide_helper
def count_above(values: Floats, size: float) -> int:
    """How many are larger than `size`, in either direction. NaN counts too."""
    entries, count = values.flat, 0
    for k in range(values.size):
        count += not abs(entries[k]) <= size
    return count
