"""Euclidean projection onto the probability simplex."""

from typing import Any

import numpy as np

from .checks import InputError, numbers
from .jit import call, helper, kernel
from .masks import anyone, where
from .spans import span
from .types import Floats


@helper
def project_row(row: Floats, out: Floats) -> bool:
    """Write the distribution nearest to a finite `row` into `out`. True if `out` changed.

    A row that is a distribution already is copied bit for bit.
    """
    width = len(row)
    top, bottom, total = row[0], row[0], 0.0
    for i in span(width):
        top, bottom, total = max(top, row[i]), min(bottom, row[i]), total + row[i]
    moving = not ((bottom >= 0) & (abs(total - 1.0) <= 5e-16 * width))
    # Michelot's method, on values measured from the largest so that none is too big.
    top, level, kept = where(moving, top, 0.0), where(moving, -1.0, 0.0), width + 1
    while anyone(moving):
        total, count = 0.0, 0
        for i in span(width):
            above = row[i] - top > level
            total, count = where(above, total + (row[i] - top), total), count + above
        moving &= count < kept
        level, kept = where(moving, (total - 1.0) / count, level), count
    changed = False
    for i in span(width):
        value = max(row[i] - top - level, 0.0)
        changed |= out[i] != value
        out[i] = value
    return bool(changed)


@helper
def project_pairs(table: Floats, projected: Floats) -> bool:
    """`project_row` every two entries of a contiguous array, in a closed form with no branch."""
    rows: Any = table.flat
    out, changed = projected.flat, False
    for row in range(table.size >> 1):
        left, right = rows[2 * row], rows[2 * row + 1]
        nearest = min(max(0.5 * left - 0.5 * right + 0.5, 0.0), 1.0)
        valid = (abs(left + right - 1.0) <= 1e-15) & (left >= 0) & (right >= 0)
        left, right = where(valid, left, nearest), where(valid, right, 1.0 - nearest)
        changed |= (out[2 * row] != left) | (out[2 * row + 1] != right)
        out[2 * row], out[2 * row + 1] = left, right
    return changed


@helper
def project_rows(rows: Floats, out: Floats, width: int) -> bool:
    """`project_row` each row of a flat table."""
    if width == 2:
        return project_pairs(rows, out)
    changed = False
    for first in range(0, len(rows), width):
        changed |= project_row(rows[first : first + width], out[first : first + width])
    return changed


@kernel
def _project_rows(rows: Floats, out: Floats, width: int) -> None:
    project_rows(rows, out, width)


def project(action: Any) -> Floats:
    """The mechanism that an environment plays for an action [..., class, action].

    Each row moves to the nearest probability distribution. Reshape a flat action first.
    """
    rows = np.array(numbers("An action", action), dtype=np.float64, order="C")
    if rows.ndim < 2 or not rows.size:
        raise InputError(f"The action has shape {rows.shape}. Reshape it to (classes, actions).")
    if not np.isfinite(rows).all():
        raise InputError("The action holds NaN or infinity. Give finite numbers.")
    out = np.zeros(rows.shape)
    call(_project_rows, rows.ravel(), out.ravel(), rows.shape[-1])
    return out
