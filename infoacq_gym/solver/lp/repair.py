"""Make a kept basis dual feasible again after the data moved, changing the prices little."""

import math

from infoacq_gym._support.jit import kernel

from .basis import Basis, Program, Work, shrink


@kernel
def _cheapest_exit(work: Work, size: int, entered: int) -> int:
    """The extra to free so that the prices move least, given `work.direction` [active].

    `entered` is the group that gains an extra, or -1.
    """
    best, position = 1e-9, -1
    for j in range(size):
        effect, length = 0.0, 0.0
        for i in range(size):
            effect += work.inverse[j, i] * work.direction[i]
            length += work.inverse[j, i] * work.inverse[j, i]
        if work.extras_in[work.group[j]] == 1 and work.group[j] != entered:
            effect = abs(effect)  # the group ends unsplit, so the freed extra may become its key
        length = math.sqrt(length)
        if effect > best * length:
            best, position = effect / length, j
    return position


@kernel
def repair(lp: Program, basis: Basis, work: Work, size: int, negative: int, entering: int) -> int:
    """Release the row at `negative`, or if that is -1, bring in the variable `entering`.

    Returns the new size, or -1 if the basis cannot be mended.
    """
    group = lp.owner[entering] if negative < 0 else -1
    for i in range(size):
        if negative < 0:
            work.direction[i] = lp.rows[i, entering] - lp.rows[i, basis.key[group]]
        else:
            work.direction[i] = 1.0 if i == negative else 0.0
    position = _cheapest_exit(work, size, group)
    if position < 0:
        return -1
    work.extras_in[work.group[position]] -= 1
    if negative >= 0:
        return shrink(basis, size, negative, position)
    work.extras_in[group] += 1
    basis.extra[position] = entering
    return size
