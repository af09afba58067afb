"""Make a kept basis dual feasible again after the data moved, changing the prices little."""

import math

from infoacq_gym._support.jit import helper
from infoacq_gym._support.masks import anyone, most, put, unsigned, where

from .basis import Basis, Program, Work, choose_keys, count_extra, shrink


@helper
def _cheapest_exit(work: Work, size: int, entered: int) -> int:
    """The extra to free so that the prices move least, given `work.direction` [active].

    `entered` is the group that gains an extra, or -1.
    """
    best, position = 1e-9, -1
    for j in range(most(size)):
        effect, length = 0.0, 0.0
        for i in range(most(size)):
            effect += work.inverse[j, i] * work.direction[i]
            length += work.inverse[j, i] * work.inverse[j, i]
        # Where the group ends unsplit, the freed extra may become its key.
        unsplit = (work.extras_in[unsigned(work.group[j])] == 1) & (work.group[j] != entered)
        effect, length = where(unsplit, abs(effect), effect), math.sqrt(length)
        cheaper = (j < size) & (effect > best * length)
        best, position = where(cheaper, effect / length, best), where(cheaper, j, position)
    return position


@helper
def repair(
    lp: Program, basis: Basis, work: Work, size: int, negative: int, live: bool
) -> tuple[bool, int]:
    """Mend one fault of a priced basis, if it has any. `negative` is what `solve_dual` gave.

    Returns whether it had one, and its new size, which is -1 if it cannot be mended.
    """
    entering = choose_keys(lp, basis, work, live & (negative < 0))
    enters = entering >= 0
    faulty = live & (enters | (negative >= 0))
    if not anyone(faulty):
        return faulty, size
    variable = unsigned(max(entering, 0))
    group = lp.owner[variable]
    key = unsigned(basis.key[unsigned(group)])
    for i in range(most(size)):
        change = lp.rows[i, variable] - lp.rows[i, key]
        work.direction[i] = where(enters, change, where(i == negative, 1.0, 0.0))
    position = _cheapest_exit(work, size, where(enters, group, -1))
    mended = faulty & (position >= 0)
    count_extra(lp, work, basis.extra[unsigned(max(position, 0))], -1, mended)
    count_extra(lp, work, entering, 1, mended & enters)
    put(basis.extra, position, entering, mended & enters)
    size = shrink(basis, size, negative, position, mended & (negative >= 0))
    return faulty, where(faulty & (position < 0), -1, size)
