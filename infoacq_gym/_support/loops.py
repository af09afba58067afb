"""Plain loops over contiguous arrays, which gain from vector instructions in any kernel."""

import numpy as np

from .jit import helper, wide_helper
from .masks import where
from .spans import span
from .strips import leftover, strips
from .types import Array, Floats


@helper
def unsigned_range(first: int, end: int) -> range:
    """Indices that cannot count from the end, which spares each access a test of their sign."""
    return range(np.uint64(first), np.uint64(end))


@helper
def fill(target: Array, value: float) -> None:
    for k in strips(target, 0, len(target)):
        target[k] = value
    for rest in leftover(target, 0, len(target)):
        target[rest] = value


@wide_helper
def clear_where(live: bool, target: Floats) -> None:
    for k in range(len(target)):
        target[k] = where(live, 0.0, target[k])


@wide_helper
def copy_where(live: bool, target: Floats, source: Floats) -> None:
    for k in range(len(target)):
        target[k] = where(live, source[k], target[k])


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


@helper
def _combine_three(target: Floats, factors: tuple[float, ...], terms: tuple[Floats, ...]) -> None:
    (a, b, c), (one, two, three) = factors, terms
    for k in strips(target, 0, len(target)):
        target[k] = a * one[k] - b * two[k] - c * three[k]
    for rest in leftover(target, 0, len(target)):
        target[rest] = a * one[rest] - b * two[rest] - c * three[rest]


@helper
def combine(
    target: Floats, factor: float, base: Floats, factors: Floats, rows: Floats, count: int
) -> None:
    """target = factor * base - factors · rows, over the first `count` rows in turn."""
    for i in span(0, max(count, 1), 2):
        j = max(min(i + 1, count - 1), 0)
        b, c = where(i < count, factors[i], 0.0), where(i < j, factors[j], 0.0)
        terms = target if i else base, rows[i], rows[j]
        _combine_three(target, (where(i > 0, 1.0, factor), b, c), terms)


@wide_helper
def count_above(values: Floats, size: float) -> int:
    """How many are larger than `size`, in either direction. NaN counts too."""
    entries, count = values.flat, 0
    for k in range(values.size):
        count += not abs(entries[k]) <= size
    return count
