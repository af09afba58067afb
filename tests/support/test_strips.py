import numpy as np
import pytest

from infoacq_gym._support.jit import call, eagerly, kernel
from infoacq_gym._support.spans import span
from infoacq_gym._support.strips import (
    LENGTH,
    first_true,
    highest,
    highest_in,
    largest_size,
    leftover,
    lowest,
    padded,
    shifted,
    strips,
)


@kernel
def sweep(table, first, end, out, found):
    """Between `first` and `end`, through every primitive. The table is square."""
    row, least, top, place = table[0], np.inf, -np.inf, -1
    for four in strips(row, first, end):
        out[0][four] = row[four] * table[:, 1][four] - row[shifted(four, 2)]
        least = min(least, lowest(row[four]))
        if highest(row[four]) > top:
            top = highest(row[four])
            place = first_true(row[four] == top, four)
    for k in leftover(row, first, end):
        out[0, k], least = row[k] * table[k, 1] - row[shifted(k, 2)], min(least, row[k])
        if row[k] > top:
            top, place = row[k], k
    for k in padded(row, first, end):
        out[1][k] += 1.0
    for every_third in span(first, end, 3):
        out[2, every_third] = 1.0
    found[0], found[1], found[2] = least, place, highest_in(row, first, end)
    found[3] = largest_size(row[first:end])


@pytest.mark.parametrize("first", [0, 3])
@pytest.mark.parametrize("count", range(1, 2 * LENGTH + 2))
def test_strips_and_the_leftover_cover_each_entry_once(first, count):
    table = np.random.default_rng(count).integers(-3, 4, size=(20, 20)) / 3  # with ties
    out, found, end = np.zeros((3, 20)), np.zeros(4), first + count
    with eagerly():
        call(sweep, table, first, end, out, found)
    wanted, part = np.zeros_like(out), table[0, first:end]
    wanted[0, first:end] = part * table[first:end, 1] - table[0, first + 2 : end + 2]
    wanted[1, first : end + -count % LENGTH] = wanted[2, first:end:3] = 1
    np.testing.assert_array_equal(out, wanted)
    assert list(found) == [part.min(), first + part.argmax(), part.max(), abs(part).max()]
