"""Make a kept basis dual feasible again after the data moved, changing the prices little."""

import math

from infoacq_gym._support.jit import helper

from .basis import Basis, Program, Work, choose_keys, move_row, solve_dual


@helper
def _cheapest_exit(lp: Program, basis: Basis, work: Work, size: int, entering: int) -> int:
    """The extra to free so that the prices move least, given `work.direction` [active]."""
    best, position = 1e-9, -1
    for j in range(size):
        effect, length = 0.0, 0.0
        for i in range(size):
            effect += work.inverse[j, i] * work.direction[i]
            length += work.inverse[j, i] * work.inverse[j, i]
        group = lp.owner[basis.extra[j]]
        if work.extras_in[group] == 1 and (entering < 0 or lp.owner[entering] != group):
            effect = abs(effect)  # the group ends unsplit, so the freed extra may become its key
        if effect > best * math.sqrt(length):
            best, position = effect / math.sqrt(length), j
    return position


@helper
def repair(lp: Program, basis: Basis, work: Work, size: int) -> tuple[bool, int]:
    """Price an inverted basis, and mend one fault if it has any.

    Returns whether it was dual feasible, and its new size, which is -1 if it cannot be mended.
    """
    negative = solve_dual(lp, basis, work, size)
    entering = choose_keys(lp, basis, work) if negative < 0 else -1
    if negative < 0 and entering < 0:
        return True, size
    for i in range(size):
        work.direction[i] = i == negative
        if entering >= 0:
            row = lp.rows[lp.slot[i]]
            work.direction[i] = row[entering] - row[basis.key[lp.owner[entering]]]
    position = _cheapest_exit(lp, basis, work, size, entering)
    if position < 0:
        return False, -1
    work.extras_in[lp.owner[basis.extra[position]]] -= 1
    if entering >= 0:
        work.extras_in[lp.owner[entering]] += 1
        basis.extra[position] = entering
        return False, size
    move_row(lp, basis, size - 1, negative)
    basis.extra[position] = basis.extra[size - 1]
    return False, size - 1
