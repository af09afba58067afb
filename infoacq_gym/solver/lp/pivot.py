"""One pivot of the dual simplex method, with a long step.

The dual bound is convex and piecewise linear in the prices. A pivot follows one of its edges
for as long as it falls, and changes the key of every unsplit group that it passes. So the
number of pivots hardly grows with the number of classes.
"""

import numpy as np

from infoacq_gym._support.jit import kernel
from infoacq_gym._support.types import Floats, Indices

from .basis import Basis, Program, Work, combine, shrink, variables_of

SMALL = 1e-9  # a rate below this share of its terms is taken for rounding noise


@kernel
def _aim(lp: Program, basis: Basis, work: Work, size: int, position: int) -> float:
    """Set the direction that frees the extra at `position` or, if that is -1, activates a row.

    Returns the size of the direction's largest entry.
    """
    by_row, last = position < 0, len(lp.limit) - 1
    largest = 1.0 if by_row else 0.0
    for i in range(size):
        move = 0.0 if by_row else work.inverse[position, i]
        if by_row:
            for j in range(size):
                move -= work.columns[last, j] * work.inverse[j, i]
        work.direction[i], largest = move, max(largest, abs(move))
    combine(work.rate, -1.0 if by_row else 0.0, lp.rows[last], work.direction[:size], lp.rows)
    for j in range(size):
        if j != position:
            work.rate[basis.extra[j]] = work.rate[work.partner[j]]
    return largest


@kernel
def _find_rival(
    lp: Program, basis: Basis, work: Work, group: int, noise: float, stop: float
) -> tuple[float, int]:
    """The step at which a group's key is first overtaken, and by what. Ties go to the faster.

    If that is not before `stop`, the step is `stop`.
    """
    key, (first, end) = basis.key[group], variables_of(lp, group)
    soonest, fastest, rival = stop, 0.0, -1
    for v in range(first, end):
        speed, lead = work.rate[v] - work.rate[key], max(work.score[key] - work.score[v], 0.0)
        if (speed > noise) & (lead <= 1.01 * soonest * speed):  # which spares most a division
            step = lead / speed
            if step < soonest or (step == soonest and speed > fastest):
                soonest, fastest, rival = step, speed, v
    return soonest, rival


@kernel
def _sift(heap: Indices, due: Floats, node: int, length: int) -> None:
    """Restore the heap of groups, earliest `due` first, below `node`."""
    group = heap[node]
    while 2 * node + 1 < length:
        child = 2 * node + 1
        if child + 1 < length and due[heap[child + 1]] < due[heap[child]]:
            child += 1
        if due[group] <= due[heap[child]]:
            break
        heap[node], node = heap[child], child
    heap[node] = group


@kernel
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
        if work.extras_in[work.group[j]] > 0:
            terms = 0.0
            for i in range(size):
                terms = max(terms, abs(work.columns[i, j]))
            noise = SMALL * largest * terms
            due, rival = _find_rival(lp, basis, work, work.group[j], noise, stop)
            if due < stop:
                stop, entering, released = due, rival, -1
    return stop, entering, released


@kernel
def _long_step(
    lp: Program, basis: Basis, work: Work, slope: float, stop: float, flat: float
) -> int:
    """Pass unsplit groups until the slope is `flat`. Returns the entering variable or -1."""
    heap, due, length = work.heap, work.due, 0
    for group in range(len(basis.key)):
        if work.extras_in[group] == 0:
            due[group], heap[length] = _find_rival(lp, basis, work, group, 0.0, stop)[0], group
            length += due[group] < stop
    for node in range(length // 2 - 1, -1, -1):
        _sift(heap, due, node, length)
    while length and due[heap[0]] < stop:
        group = heap[0]
        rival = _find_rival(lp, basis, work, group, 0.0, stop)[1]
        slope += work.rate[rival] - work.rate[basis.key[group]]
        if slope >= flat:
            return rival
        basis.key[group] = rival
        due[group] = _find_rival(lp, basis, work, group, 0.0, stop)[0]
        _sift(heap, due, 0, length)
    return -1


@kernel
def pivot(
    lp: Program, basis: Basis, work: Work, size: int, row: int, position: int, slope: float
) -> int:
    """Free the extra at `position`, or if that is -1, activate the `row` at the last position.

    `slope` is the extra's weight or the row's room, which is below 0. Returns the new size, or
    -1 if nothing can enter or the basis is full.
    """
    largest = _aim(lp, basis, work, size, position)
    if position >= 0:
        work.extras_in[work.group[position]] -= 1
    stop, entering, released = _hard_stop(lp, basis, work, size, largest)
    earlier = _long_step(lp, basis, work, slope, stop, max(-1e-13 * largest, 0.5 * slope))
    if earlier >= 0:
        entering = earlier
    if entering >= 0:
        work.extras_in[lp.owner[entering]] += 1
        if position >= 0:
            basis.extra[position] = entering
            return size
        basis.extra[size], basis.active[size] = entering, row
        return size + 1 if size + 1 < len(lp.limit) else -1
    if released < 0:
        return -1
    if position >= 0:
        return shrink(basis, size, released, position)
    basis.active[released] = row
    return size
