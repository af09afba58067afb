"""Euclidean projection onto the probability simplex, which makes a mechanism of any action."""

from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError, numbers
from infoacq_gym._support.jit import call, kernel
from infoacq_gym._support.types import Floats


@kernel
def project_row(row: Floats) -> None:
    """Move a finite row to the nearest distribution. One that is a distribution keeps its bits."""
    top, bottom, total = row[0], row[0], 0.0
    for i in range(len(row)):
        top, bottom, total = max(top, row[i]), min(bottom, row[i]), total + row[i]
    if not (bottom >= 0 and abs(total - 1.0) <= 5e-16 * len(row)):
        level = _level(row, top)
        for i in range(len(row)):
            row[i] = max(row[i] - top - level, 0.0)


@kernel
def _level(row: Floats, top: float) -> float:
    """What the projection takes from each entry of `row - top`, by Michelot's method."""
    level, kept = -1.0, len(row) + 1
    while True:
        total, count = 0.0, 0
        for i in range(len(row)):
            above = row[i] - top > level
            total, count = total + (row[i] - top if above else 0.0), count + above
        if count >= kept:
            return level
        level, kept = (total - 1.0) / count, count


@kernel
def _project_pairs(rows: Floats) -> None:
    """With two actions the projection has a closed form."""
    for row in range(len(rows) // 2):
        left, right = rows[2 * row], rows[2 * row + 1]
        nearest = min(max(0.5 * left - 0.5 * right + 0.5, 0.0), 1.0)
        valid = (abs(left + right - 1.0) <= 1e-15) & (left >= 0) & (right >= 0)
        rows[2 * row] = left if valid else nearest
        rows[2 * row + 1] = right if valid else 1.0 - nearest


@kernel
def project_rows(rows: Floats, width: int) -> None:
    """Project each row of a flat table, in place."""
    if width == 2:
        _project_pairs(rows)
    else:
        for first in range(0, len(rows), width):
            project_row(rows[first : first + width])


def project(action: Any) -> Floats:
    """The mechanism that an environment plays for an action.

    Each row moves to the nearest probability distribution.

    Args:
        action: [..., class, action]. Reshape a flat action first.

    Example:
        >>> project([[0, 0], [1, -1], [0.5, 0]]).tolist()
        [[0.5, 0.5], [1.0, 0.0], [0.75, 0.25]]
    """
    rows = np.array(numbers("An action", action), dtype=np.float64, order="C")
    if rows.ndim < 2 or not rows.size:
        raise InputError(f"The action has shape {rows.shape}. Reshape it to (classes, actions).")
    if not np.isfinite(rows).all():
        raise InputError("The action holds NaN or infinity. Give finite numbers.")
    call(project_rows, rows.reshape(-1), rows.shape[-1])
    return rows


@kernel
def overwrite(target: Floats, source: Floats) -> bool:
    """Copy one flat array into another. True if that changed it."""
    changed = False
    for i in range(len(target)):
        changed |= target[i] != source[i]
        target[i] = source[i]
    return changed
