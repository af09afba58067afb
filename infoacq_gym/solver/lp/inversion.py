"""A basis's working matrix, and its inverse."""

from infoacq_gym._support.jit import helper
from infoacq_gym._support.loops import subtract
from infoacq_gym._support.masks import anyone, most, perhaps, unsigned, where
from infoacq_gym._support.types import Floats

from .basis import Basis, Program, Work

SINGULAR = 1e-11  # the smallest pivot, relative to its column


@helper
def fill_columns(lp: Program, basis: Basis, work: Work, size: int, i: int, live: bool) -> None:
    """Set `work.columns` for the row at position `i`."""
    entries = lp.rows[i]
    for j in range(most(size)):
        change = entries[unsigned(basis.extra[j])] - entries[unsigned(work.partner[j])]
        work.columns[i, j] = where(live & (j < size), change, 0.0)


@helper
def _fill_matrix(lp: Program, basis: Basis, work: Work, size: int) -> None:
    """Describe the extras, and leave the largest entry of each one's column in `direction`."""
    for j in range(most(size)):
        extra = unsigned(basis.extra[j])
        group = work.group[j] = lp.owner[extra]
        key = work.partner[j] = basis.key[unsigned(group)]
        work.gain[j] = where(j < size, lp.reward[extra] - lp.reward[unsigned(key)], 0.0)
        work.direction[j] = 0.0
    for i in range(most(size)):
        fill_columns(lp, basis, work, size, i, i < size)
        for j in range(most(size)):
            one = work.inverse[i, j] = 1.0 if i == j else 0.0
            work.matrix[i, j] = where(i < size, work.columns[i, j], one)
            work.direction[j] = max(work.direction[j], abs(work.matrix[i, j]))


@helper
def _swap(table: Floats, i: int, j: int, length: int, live: bool) -> None:
    for k in range(length):
        a, b = table[i, k], table[j, k]
        table[i, k], table[j, k] = where(live, b, a), where(live, a, b)


@helper
def invert(lp: Program, basis: Basis, work: Work, size: int) -> bool:
    """Gauss-Jordan elimination with partial pivoting. False if the basis is singular."""
    _fill_matrix(lp, basis, work, size)
    matrix, inverse, n, regular = work.matrix, work.inverse, most(size), True
    for j in range(n):
        top, largest = j, abs(matrix[j, j])
        for i in range(j + 1, n):
            larger = abs(matrix[i, j]) > largest
            top, largest = where(larger, i, top), where(larger, abs(matrix[i, j]), largest)
        regular &= largest > SINGULAR * work.direction[j] + 1e-280
        if not anyone(regular):
            break
        for i in range(j + 1, n):
            if anyone(top == i):
                _swap(matrix, i, j, n, top == i)
                _swap(inverse, i, j, n, top == i)
        scale = 1.0 / matrix[j, j]
        for k in range(n):
            matrix[j, k] *= scale
            inverse[j, k] *= scale
        for i in range(n):
            factor = matrix[i, j]
            if i != j and perhaps(factor != 0.0):
                subtract(matrix[i], factor, matrix[j], j, n)
                subtract(inverse[i], factor, inverse[j], 0, n)
    return regular
