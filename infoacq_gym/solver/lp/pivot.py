"""One pivot of the dual simplex method, with a long step.

The dual bound is convex and piecewise linear in the prices. A pivot follows one of its edges
for as long as it falls, and changes the key of every unsplit group that it passes. So the
number of pivots hardly grows with the number of classes.
"""

import numpy as np

from infoacq_gym._support.jit import helper
from infoacq_gym._support.loops import combine
from infoacq_gym._support.masks import (
    alone,
    anyone,
    first_lane,
    most,
    perhaps,
    put,
    unsigned,
    where,
)

from .basis import Basis, Program, Work, count_extra, shrink
from .breach import Breach

SMALL = 1e-9  # a rate below this share of its terms is taken for rounding noise
Soonest = tuple[
    int, float, float
]  # the unsplit group that is due first, when, and when the next is


@helper
def _aim(lp: Program, basis: Basis, work: Work, size: int, position: int) -> float:
    """Set the direction that frees the extra at `position` or, if that is -1, activates a row.

    Returns the size of the direction's largest entry.
    """
    by_row, last = position < 0, len(lp.limit) - 1
    largest = where(by_row, 1.0, 0.0)
    for i in range(most(size)):
        move = 0.0
        for j in range(most(size) if perhaps(by_row) else 0):
            move -= work.columns[last, j] * work.inverse[j, i]
        move = where(by_row, move, work.inverse[unsigned(max(position, 0)), i])
        move = work.direction[i] = where(i < size, move, 0.0)
        largest = max(largest, abs(move))
    combine(work.rate, where(by_row, -1.0, 0.0), lp.rows[last], work.direction, lp.rows, most(size))
    for j in range(most(size)):
        rate = work.rate[unsigned(work.partner[j])]
        put(work.rate, basis.extra[j], rate, (j < size) & (j != position))
    return largest


@helper
def _find_rival(
    lp: Program, basis: Basis, work: Work, group: int, noise: float
) -> tuple[float, int]:
    """When a group's key is first overtaken, and by which variable. Ties go to the faster."""
    key, first = basis.key[unsigned(group)], lp.start[unsigned(group)]
    last = lp.start[unsigned(group + 1)] - 1
    due, fastest, rival = np.inf, 0.0, key
    score, rate = work.score[unsigned(key)], work.rate[unsigned(key)]
    for offset in range(most(last - first) + 1):  # with no branch, since none could be predicted
        v = unsigned(min(first + offset, last))
        speed = work.rate[v] - rate
        step = where(speed > noise, max(score - work.score[v], 0.0) / speed, np.nan)
        sooner = (step < due) | ((step == due) & (speed > fastest))
        due, fastest = where(sooner, step, due), where(sooner, speed, fastest)
        rival = where(sooner, v, rival)
    return due, rival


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
        if work.extras_in[work.group[j]] > 0:
            terms = 0.0
            for i in range(size):
                terms = max(terms, abs(work.columns[i, j]))
            due, rival = _find_rival(lp, basis, work, work.group[j], SMALL * largest * terms)
            if due < stop:
                stop, entering, released = due, rival, -1
    return stop, entering, released


@helper
def _find_rivals(lp: Program, basis: Basis, work: Work) -> Soonest:
    """Set the rival of each unsplit group, and when it is due."""
    soonest, first, second = 0, np.inf, np.inf
    for group in range(len(basis.key)):
        unsplit, due = work.extras_in[group] == 0, np.inf
        if perhaps(unsplit):
            due, work.rival[group] = _find_rival(lp, basis, work, group, 0.0)
        due = work.due[group] = where(unsplit, due, np.inf)
        soonest = where(due < first, group, soonest)
        first, second = min(first, due), min(second, max(first, due))
    return soonest, first, second


@helper
def _steepening(basis: Basis, work: Work, group: int) -> float:
    """What the slope gains when a group is passed."""
    return float(work.rate[work.rival[group]] - work.rate[basis.key[group]])


@helper
def _long_step(
    lp: Program, basis: Basis, work: Work, soonest: Soonest, slope: float, stop: float, flat: float
) -> int:
    """Pass unsplit groups until the slope is `flat`. Returns the entering variable or -1."""
    group, first, second = soonest
    if not first < stop:
        return -1
    if first < second and slope + _steepening(basis, work, group) >= flat:  # as most steps end
        return int(work.rival[group])
    length = 0
    for group in range(len(basis.key)):
        work.heap[unsigned(length)] = group
        length += work.due[group] < stop
    for node in range(length // 2 - 1, -1, -1):
        _sift(work, node, length)
    while work.due[work.heap[0]] < stop:
        group = work.heap[0]
        slope += _steepening(basis, work, group)
        if slope >= flat:
            return int(work.rival[group])
        basis.key[group] = work.rival[group]
        work.due[group], work.rival[group] = _find_rival(lp, basis, work, group, 0.0)
        _sift(work, 0, length)
    return -1


@helper
def _follow(
    lp: Program,
    basis: Basis,
    work: Work,
    size: int,
    breach: Breach,
    largest: float,
    soonest: Soonest,
) -> int:
    """Take one lane along its direction, and into the basis where that ends. Returns its size."""
    row, position, slope = breach
    stop, entering, released = _hard_stop(lp, basis, work, size, largest)
    earlier = _long_step(lp, basis, work, soonest, slope, stop, max(-1e-13 * largest, 0.5 * slope))
    if earlier >= 0:
        entering = earlier
    if entering >= 0:
        count_extra(lp, work, entering, 1, True)
        if row < 0:
            basis.extra[position] = entering
            return size
        basis.extra[size], basis.active[size] = entering, row
        return size + 1 if size + 1 < len(lp.limit) else -1
    if released < 0:
        return -1
    if row >= 0:
        basis.active[released] = row
        return size
    return shrink(basis, size, released, position, True)


@helper
def pivot(lp: Program, basis: Basis, work: Work, size: int, breach: Breach, live: bool) -> int:
    """Mend a breach. Returns the new size, or -1 if nothing can enter or the basis is full."""
    position = breach[1]
    largest = _aim(lp, basis, work, size, position)
    count_extra(lp, work, basis.extra[unsigned(max(position, 0))], -1, live & (position >= 0))
    way = breach, largest, _find_rivals(lp, basis, work)
    while anyone(live):
        one = first_lane(live)
        size = where(one, _follow(*alone((lp, basis, work, size, *way), one)), size)
        live &= not one
    return size
