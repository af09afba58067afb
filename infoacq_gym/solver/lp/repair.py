"""Make a kept basis dual feasible again after the data moved, changing the prices little."""

import math

from infoacq_gym._support.jit import helper
from infoacq_gym._support.masks import unsigned, where
from infoacq_gym._support.spans import span

from .basis import Basis, Program, Work, choose_keys, count_extra, key_entry, shrink


@helper
def _cheapest_exit(work: Work, size: int, entered: int, hasty: bool) -> int:
    """The extra to free so that the prices move least, given `work.direction` [active].

    `entered` is the group that gains an extra, or -1. If `hasty`, the key of that group may go
    instead, and then the result is `size`.
    """
    best, position = 1e-9, -1
    if hasty and entered >= 0:
        effect, length = 1.0, 0.0
        for i in span(size):
            entry = key_entry(work, size, entered, i)
            effect, length = effect + entry * work.direction[i], length + entry * entry
        if effect > best * math.sqrt(length):
            best, position = effect / math.sqrt(length), size
    for j in span(size):
        effect, length = 0.0, 0.0
        for i in span(size):
            effect += work.inverse[j, i] * work.direction[i]
            length += work.inverse[j, i] * work.inverse[j, i]
        # Where the group ends unsplit, the freed extra may become its key.
        unsplit = (work.extras_in[unsigned(work.group[j])] == 1) & (work.group[j] != entered)
        effect, length = where(unsplit, abs(effect), effect), math.sqrt(length)
        if effect > best * length:
            best, position = effect / length, j
    return position


@helper
def repair(
    lp: Program, basis: Basis, work: Work, size: int, negative: int, hasty: bool
) -> tuple[bool, int]:
    """Mend one fault of a priced basis, if it has any. `negative` is what `solve_dual` gave.

    Returns whether it had one, and its new size, which is -1 if it cannot be mended.
    """
    entering = choose_keys(lp, basis, work, negative < 0)
    if negative < 0 and entering < 0:
        return False, size
    group = lp.owner[entering] if entering >= 0 else -1
    for i in span(size):
        work.direction[i] = 1.0 if i == negative else 0.0
        if entering >= 0:
            work.direction[i] = lp.rows[i, entering] - lp.rows[i, basis.key[group]]
    position = _cheapest_exit(work, size, group, hasty)
    if position < 0:
        return True, -1
    if position == size:
        basis.key[group] = entering
        return True, size
    count_extra(lp, work, basis.extra[position], -1, True)
    if entering < 0:
        return True, shrink(basis, size, negative, position)
    count_extra(lp, work, entering, 1, True)
    basis.extra[position] = entering
    return True, size
