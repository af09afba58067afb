"""Euclidean projection onto the probability simplex."""

from typing import Any

import numpy as np

from .checks import InputError, numbers
from .jit import call, helper, kernel
from .types import Floats


@helper
def project_row(row: Floats, out: Floats) -> bool:
    """Write the distribution nearest to a finite `row` into `out`. True if `out` changed.

    A row that is a distribution already is copied bit for bit.
    """
    width = len(row)
    top, bottom, total = row[0], row[0], 0.0
    for i in range(width):
        top, bottom, total = max(top, row[i]), min(bottom, row[i]), total + row[i]
    level = 0.0
    if bottom >= 0 and abs(total - 1.0) <= 5e-16 * width:
        top = 0.0
    else:
        # Michelot's method, on values measured from the largest so that none is too big.
        level, kept = -1.0, width + 1
        while True:
            total, count = 0.0, 0
            for i in range(width):
                if row[i] - top > level:
                    total, count = total + (row[i] - top), count + 1
            if count >= kept:
                break
            level, kept = (total - 1.0) / count, count
    changed = False
    for i in range(width):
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
        left, right = (left if valid else nearest), (right if valid else 1.0 - nearest)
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
