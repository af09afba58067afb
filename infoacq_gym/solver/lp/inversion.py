"""A basis's working matrix, and its inverse."""

from infoacq_gym._support.jit import kernel

from .basis import Basis, Program, Work

SINGULAR, TINY = 1e-11, 1e-280  # the smallest pivot: relative to its column, and at all


@kernel
def fill_columns(lp: Program, basis: Basis, work: Work, size: int, i: int) -> None:
    """Set `work.columns` for the row at position `i`."""
    entries = lp.rows[i]
    for j in range(size):
        work.columns[i, j] = entries[basis.extra[j]] - entries[work.partner[j]]


@kernel
def _fill_matrix(lp: Program, basis: Basis, work: Work, size: int) -> None:
    """Describe the extras, and leave the largest entry of each one's column in `direction`."""
    for j in range(size):
        extra = basis.extra[j]
        group = work.group[j] = lp.owner[extra]
        key = work.partner[j] = basis.key[group]
        work.gain[j], work.direction[j] = lp.reward[extra] - lp.reward[key], 0.0
    for i in range(size):
        fill_columns(lp, basis, work, size, i)
        for j in range(size):
            work.matrix[i, j], work.inverse[i, j] = work.columns[i, j], 1.0 if i == j else 0.0
            work.direction[j] = max(work.direction[j], abs(work.columns[i, j]))


@kernel
def invert(lp: Program, basis: Basis, work: Work, size: int) -> bool:
    """Gauss-Jordan elimination with partial pivoting. False if the basis is singular."""
    _fill_matrix(lp, basis, work, size)
    matrix, inverse = work.matrix, work.inverse
    for j in range(size):
        top = j
        for i in range(j + 1, size):
            top = i if abs(matrix[i, j]) > abs(matrix[top, j]) else top
        if not abs(matrix[top, j]) > SINGULAR * work.direction[j] + TINY:
            return False
        scale = 1.0 / matrix[top, j]
        for k in range(size):
            matrix[top, k], matrix[j, k] = matrix[j, k], matrix[top, k] * scale
            inverse[top, k], inverse[j, k] = inverse[j, k], inverse[top, k] * scale
        for i in range(size):
            factor = matrix[i, j]
            if i != j and factor != 0.0:
                for k in range(size):
                    matrix[i, k] -= factor * matrix[j, k]
                    inverse[i, k] -= factor * inverse[j, k]
    return True
