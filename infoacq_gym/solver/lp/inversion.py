"""A basis's working matrix, and its inverse."""

import numpy as np

from infoacq_gym._support.jit import helper
from infoacq_gym._support.masks import anyone, most, options, perhaps, unsigned, where
from infoacq_gym._support.spans import span
from infoacq_gym._support.strips import padded
from infoacq_gym._support.types import Floats

from .basis import Basis, Program, Work

SINGULAR, TINY = 1e-11, 1e-280  # the smallest pivot: relative to its column, and at all
DENSE = 8  # up to this size, subtracting a row costs less than asking whether that is needed


@helper
def fill_columns(lp: Program, basis: Basis, work: Work, size: int, i: int, live: bool) -> None:
    """Set `work.columns` for the row at position `i`."""
    entries = lp.rows[i]
    for j in span(most(size)):
        change = entries[unsigned(basis.extra[j])] - entries[unsigned(work.partner[j])]
        work.columns[i, j] = where(live & (j < size), change, 0.0)


@helper
def _fill_matrix(lp: Program, basis: Basis, work: Work, size: int) -> None:
    """Describe the extras, and leave the largest entry of each one's column in `direction`."""
    for j in span(most(size)):
        extra = unsigned(basis.extra[j])
        group = work.group[j] = lp.owner[extra]
        key = work.partner[j] = basis.key[unsigned(group)]
        work.gain[j] = where(j < size, lp.reward[extra] - lp.reward[unsigned(key)], 0.0)
        work.direction[j] = 0.0
    for i in span(most(size)):
        fill_columns(lp, basis, work, size, i, i < size)
        matrix, inverse = work.matrix[i], work.inverse[i]
        for k in padded(matrix, 0, most(size)):
            matrix[k] = inverse[k] = 0.0
        matrix[i] = inverse[i] = 1.0
        for j in span(most(size)):
            matrix[j] = where(i < size, work.columns[i, j], matrix[j])
            work.direction[j] = max(work.direction[j], abs(matrix[j]))


@helper
def _swap(one: Floats, other: Floats, at: int, live: bool) -> None:
    a, b = one[at], other[at]
    one[at], other[at] = where(live, b, a), where(live, a, b)


@helper
def _eliminate(work: Work, j: int, n: int) -> None:
    """Scale row `j` to a 1 on the diagonal, and clear its column in the others."""
    matrix, inverse = work.matrix[j], work.inverse[j]
    scale = 1.0 / matrix[j]
    for k in padded(matrix, 0, n):
        matrix[k] *= scale
        inverse[k] *= scale
    for i in span(n):
        factor = work.matrix[i, j]
        if i != j and (n <= DENSE or perhaps(factor != 0.0)):
            for k in padded(matrix, 0, n):
                work.matrix[i][k] -= factor * matrix[k]
                work.inverse[i][k] -= factor * inverse[k]


@helper
def invert(lp: Program, basis: Basis, work: Work, size: int) -> bool:
    """Gauss-Jordan elimination with partial pivoting. False if the basis is singular."""
    _fill_matrix(lp, basis, work, size)
    matrix, inverse, n, regular = work.matrix, work.inverse, most(size), True
    if n == 1:  # the usual case
        inverse[0, 0] = 1.0 / matrix[0, 0]
        return bool(abs(matrix[0, 0]) > TINY)
    for j in span(n):
        top, largest = j, abs(matrix[j, j])
        for i in span(j + 1, n):
            entry = abs(matrix[i, j])
            top, largest = where(entry > largest, i, top), max(largest, entry)
        regular &= largest > SINGULAR * work.direction[j] + TINY
        if not anyone(regular):
            break
        for row in options(top, j + 1, n - j - 1):
            chosen = top == np.int64(row)
            for k in padded(matrix[j], 0, n if anyone(chosen) else 0):
                _swap(matrix[row], matrix[j], k, chosen)
                _swap(inverse[row], inverse[j], k, chosen)
        _eliminate(work, j, n)
    return regular
