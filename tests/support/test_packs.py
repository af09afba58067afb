import math

import numpy as np

from infoacq_gym._support.jit import call, helper, kernel
from infoacq_gym._support.packs import WIDTH, Packs, agreeing, column_of, down, widened


@helper
def formula(x, y):
    size = math.sqrt(abs(x * y)) / (1 + max(x, y)) - min(-x, 0.25)
    return size + y if x > 0 else 3 * size


@kernel
def in_packs(table, first, scratch, out):
    agreeing()
    scratch[0] = formula(down(table, first, 0), down(table, first, 1))
    for k in range(WIDTH):
        out[k] = column_of(scratch[0], k)
    return agreeing()


def test_the_agreeing_columns_have_the_bits_of_floats():
    rng, out, scratch = np.random.default_rng(0), np.zeros(WIDTH), widened(np.zeros(1))
    table, counts = rng.normal(0.8, 1, (300, 2)), set()
    for first in range(len(table)):
        rows = table[np.minimum(first + np.arange(WIDTH), len(table) - 1)]
        count = call(in_packs, table, first, scratch, out)
        assert count == np.cumprod((rows[:, 0] > 0) == (rows[0, 0] > 0)).sum()
        assert out[:count].tolist() == [formula.py_func(*row) for row in rows[:count]]
        assert np.array_equal(scratch.columns[0], out)
        counts.add(count)
    assert counts == set(range(1, WIDTH + 1))


def test_packs_are_aligned_copies():
    for size in range(1, 20):
        columns = np.arange(size * WIDTH, dtype=float).reshape(size, WIDTH)
        packs = Packs.of(columns)
        assert packs.ctypes.data % (8 * WIDTH) == 0 and np.array_equal(packs.columns, columns)
