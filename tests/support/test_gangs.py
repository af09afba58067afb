import math

import numba
import numpy as np
import pytest

from infoacq_gym._support.gangs import Gangs
from infoacq_gym._support.jit import call, kernel
from infoacq_gym._support.masks import anyone, most, of_first, options, put, where
from infoacq_gym._support.packs import WIDTH


@kernel
def wander(table, places, shared):
    """Each lane takes its own branches, through every primitive."""
    for i in range(len(table)):
        row, place = table[i], places[i]
        live = row[place] > shared[place]
        size = math.sqrt(abs(row[0] * row[1])) / (1 + max(row[2], 0.0)) - min(-row[3], place)
        put(row, place - 1, size, live & (place > 0))
        for k in options(place, 0, len(row)):
            row[1] = where(place == np.int64(k), row[1] + row[k], row[1])
        for j in range(most(place)):
            row[2] += where((j < place) | (not live), 0.1, 0.0) * (j < place)
        while anyone(live):
            one = of_first(place, live)
            row[3] = where(live & (place == one), row[3] + shared[one], row[3])
            live &= place != one


def test_each_lane_gets_the_bits_of_plain_numbers():
    rng = np.random.default_rng(0)
    table, places = rng.normal(size=(200, 5, WIDTH)), rng.integers(5, size=(200, WIDTH))
    gangs, shared = Gangs.of(table), rng.normal(size=5)
    call(wander, gangs, Gangs.of(places), shared)
    for lane in range(WIDTH):
        plain = table[..., lane].copy()
        call(wander, plain, places[:, lane].copy(), shared)
        assert np.array_equal(gangs.columns[..., lane], plain)
        assert 50 < np.count_nonzero(plain[:, 3] != table[:, 3, lane]) < 150


def test_a_branch_on_a_gang_does_not_compile():
    @kernel
    def branch(values):
        if values[0] > 0:
            values[0] = 0.0

    with pytest.raises(numba.core.errors.NumbaError, match="anyone"):
        call(branch, Gangs.of(np.ones((1, WIDTH))))
