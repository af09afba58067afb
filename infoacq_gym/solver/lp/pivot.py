"""One pivot of the dual simplex method, with a long step.

The dual bound is convex and piecewise linear in the prices. A pivot follows one of its edges
for as long as it falls, and changes the key of every unsplit group that it passes. So the
number of pivots hardly grows with the number of classes.
"""

import numpy as np

from infoacq_gym._support.jit import helper
from infoacq_gym._support.loops import clear

from .basis import Basis, Program, Work, column, members, move_row, subtract_row

SMALL = 1e-9  # a rate below this share of its terms is taken for rounding noise


@helper
def _aim(lp: Program, basis: Basis, work: Work, size: int, row: int, position: int) -> float:
    """Set the direction that activates `row` or, if that is -1, frees the extra at `position`.

    Returns the size of the direction's largest entry.
    """
    clear(work.rate)
    largest = 0.0
    if row >= 0:
        subtract_row(lp, size, 1.0, work.rate)
        largest = 1.0
    for i in range(size):
        if row >= 0:
            move = 0.0
            for j in range(size):
                move -= column(lp, basis, size, j) * work.inverse[j, i]
        else:
            move = work.inverse[position, i]
        work.direction[i] = move
        largest = max(largest, abs(move))
        subtract_row(lp, i, move, work.rate)
    for j in range(size):
        if j != position:
            work.rate[basis.extra[j]] = work.rate[basis.key[lp.owner[basis.extra[j]]]]
    return largest


@helper
def _find_rival(lp: Program, basis: Basis, work: Work, group: int, noise: float) -> None:
    """Set the variable that overtakes a group's key first, and when. Ties go to the faster."""
    key = basis.key[group]
    due, fastest, rival = np.inf, 0.0, np.uint64(key)
    score, rate = work.score[key], work.rate[key]
    for v in members(lp, group):  # with no branch, since none could be predicted
        speed = work.rate[v] - rate
        step = max(score - work.score[v], 0.0) / speed
        sooner = (speed > noise) & ((step < due) | ((step == due) & (speed > fastest)))
        due, fastest = (step if sooner else due), (speed if sooner else fastest)
        rival = np.uint64(v) if sooner else rival
    work.due[group], work.rival[group] = due, rival


@helper
def _sift(work: Work, node: int, length: int) -> None:
    """Restore the heap of groups, earliest `due` first, below `node`."""
    heap, due = work.heap, work.due
    while 2 * node + 1 < length:
        child = 2 * node + 1
        if child + 1 < length and due[heap[child + 1]] < due[heap[child]]:
            child += 1
        if due[heap[node]] <= due[heap[child]]:
            return
        heap[node], heap[child] = heap[child], heap[node]
        node = child


@helper
def _hard_stop(
    lp: Program, basis: Basis, work: Work, size: int, largest: float
) -> tuple[float, int, int]:
    """The first point that cannot be passed: a price falls to 0, or a split group's key is met.

    Returns the step, the entering variable or -1, and the position of the released row or -1.
    """
    stop, entering, released = np.inf, -1, -1
    for i in range(size):
        if work.direction[i] < -SMALL * largest:
            step = work.price[i] / -work.direction[i]
            if step < stop:
                stop, released = step, i
    for j in range(size):
        group = lp.owner[basis.extra[j]]
        if work.extras_in[group] > 0:
            terms = 0.0
            for i in range(size):
                terms = max(terms, abs(column(lp, basis, i, j)))
            _find_rival(lp, basis, work, group, SMALL * largest * terms)
            if work.due[group] < stop:
                stop, entering, released = work.due[group], work.rival[group], -1
    return stop, entering, released


@helper
def _long_step(
    lp: Program, basis: Basis, work: Work, slope: float, stop: float, flat: float
) -> int:
    """Pass unsplit groups until the slope is `flat`. Returns the entering variable or -1."""
    length = 0
    for group in range(len(basis.key)):
        if work.extras_in[group] == 0:
            _find_rival(lp, basis, work, group, 0.0)
            work.heap[length] = group
            length += work.due[group] < stop
    for node in range(length // 2 - 1, -1, -1):
        _sift(work, node, length)
    while length > 0 and work.due[work.heap[0]] < stop:
        group = work.heap[0]
        rival = work.rival[group]
        slope += work.rate[rival] - work.rate[basis.key[group]]
        if slope >= flat:
            return int(rival)
        basis.key[group] = rival
        _find_rival(lp, basis, work, group, 0.0)
        _sift(work, 0, length)
    return -1


@helper
def pivot(
    lp: Program, basis: Basis, work: Work, size: int, row: int, position: int, slope: float
) -> int:
    """Mend a broken `row`, or else the negative extra at `position`, by an amount `slope` < 0.

    The row stands at position `size`. Returns the new size of the basis, or -1 if nothing can
    enter or the slots are full.
    """
    largest = _aim(lp, basis, work, size, row, position)
    if row < 0:
        work.extras_in[lp.owner[basis.extra[position]]] -= 1
    stop, entering, released = _hard_stop(lp, basis, work, size, largest)
    earlier = _long_step(lp, basis, work, slope, stop, max(-1e-13 * largest, 0.5 * slope))
    if earlier >= 0:
        entering = earlier
    if entering >= 0:
        work.extras_in[lp.owner[entering]] += 1
        if row < 0:
            basis.extra[position] = entering
            return size
        basis.extra[size] = entering
        return size + 1 if size + 1 < len(lp.slot) else -1
    if released < 0:
        return -1
    if row >= 0:
        move_row(lp, basis, size, released)
        return size
    move_row(lp, basis, size - 1, released)
    basis.extra[position] = basis.extra[size - 1]
    return size - 1
