"""One pivot of the dual simplex method, with a long step.

The dual bound is convex and piecewise linear in the prices. A pivot follows one of its edges
for as long as it falls, and changes the key of every unsplit group that it passes. So the
number of pivots hardly grows with the number of classes.
"""

import numpy as np

from infoacq_gym._support.jit import helper
from infoacq_gym._support.loops import combine
from infoacq_gym._support.masks import unsigned, where
from infoacq_gym._support.spans import span
from infoacq_gym._support.strips import first_true, highest, leftover, lowest, strips

from .basis import Basis, Program, Work, count_extra, groups_in_strips, shrink, width_of
from .breach import Breach

SMALL = 1e-9  # a rate below this share of its terms is taken for rounding noise
Motion = tuple[float, float]  # a variable's score and rate
Rival = tuple[float, float, int]  # when it overtakes the key, how fast, and which variable it is


@helper
def _aim(lp: Program, basis: Basis, work: Work, size: int, position: int) -> float:
    """Set the direction that frees the extra at `position` or, if that is -1, activates a row.

    Returns the size of the direction's largest entry.
    """
    by_row, last = position < 0, len(lp.limit) - 1
    largest = 1.0 if by_row else 0.0
    for i in span(size):
        move = 0.0 if by_row else work.inverse[position, i]
        for j in span(size if by_row else 0):
            move -= work.columns[last, j] * work.inverse[j, i]
        work.direction[i], largest = move, max(largest, abs(move))
    combine(work.rate, -1.0 if by_row else 0.0, lp.rows[last], work.direction, lp.rows, size)
    for j in span(size):
        if j != position:
            work.rate[unsigned(basis.extra[j])] = work.rate[unsigned(work.partner[j])]
    return largest


@helper
def _overtaking(key: Motion, other: Motion, noise: float) -> tuple[float, float]:
    """The step at which a variable overtakes a key, and how fast."""
    speed, lead = other[1] - key[1], max(key[0] - other[0], 0.0)
    return where(speed > noise, lead / speed, np.inf), speed


@helper
def _due(lp: Program, basis: Basis, work: Work, group: int, width: int) -> float:
    """The step at which an unsplit group's key is first overtaken. Infinite if it is split."""
    key, first, due = unsigned(basis.key[group]), unsigned(lp.start[group]), np.inf
    own = work.score[key], work.rate[key]
    for offset in span(width):
        theirs = work.score[offset:][first], work.rate[offset:][first]
        due = min(due, _overtaking(own, theirs, 0.0)[0])
    return where(work.extras_in[group] == 0, due, np.inf)


@helper
def _earlier(rival: Rival, step: float, speed: float, v: int) -> Rival:
    sooner = (step < rival[0]) | ((step == rival[0]) & (speed > rival[1]))
    return (step, speed, v) if sooner else rival


@helper
def _find_rival(lp: Program, basis: Basis, work: Work, group: int, noise: float) -> Rival:
    """What overtakes a group's key first. Ties go to the faster."""
    key, first = unsigned(basis.key[unsigned(group)]), lp.start[unsigned(group)]
    own, end = (work.score[key], work.rate[key]), first + width_of(lp, group)
    rival = np.inf, 0.0, -1
    for four in strips(work.score, first, end):
        steps, speeds = _overtaking(own, (work.score[four], work.rate[four]), noise)
        speeds = where(steps == lowest(steps), speeds, -np.inf)
        fastest = highest(speeds)
        rival = _earlier(rival, lowest(steps), fastest, first_true(speeds == fastest, four))
    for v in leftover(work.score, first, end):
        step, speed = _overtaking(own, (work.score[v], work.rate[v]), noise)
        rival = _earlier(rival, step, speed, v)
    return rival


@helper
def _sift(work: Work, node: int, length: int) -> None:
    """Restore the heap of groups, earliest `due` first, below `node`."""
    heap, due = work.heap, work.due
    group = heap[unsigned(node)]
    while 2 * node + 1 < length:
        left, right = unsigned(2 * node + 1), unsigned(min(2 * node + 2, length - 1))
        sides = due[unsigned(heap[left])], due[unsigned(heap[right])]
        if due[unsigned(group)] <= min(sides[0], sides[1]):
            break
        child = 2 * node + 1 + (sides[1] < sides[0])
        heap[unsigned(node)], node = heap[unsigned(child)], child
    heap[unsigned(node)] = group


@helper
def _hard_stop(
    lp: Program, basis: Basis, work: Work, size: int, largest: float
) -> tuple[float, int, int]:
    """The first point that cannot be passed: a price falls to 0, or a split group's key is met.

    Returns the step, the entering variable or -1, and the position of the released row or -1.
    """
    stop, entering, released = np.inf, -1, -1
    for i in span(size):
        if work.direction[i] < -SMALL * largest:
            step = work.price[i] / -work.direction[i]
            if step < stop:
                stop, released = step, i
    for j in span(size):
        if work.extras_in[work.group[j]] > 0:
            terms = 0.0
            for i in span(size):
                terms = max(terms, abs(work.columns[i, j]))
            due, _, rival = _find_rival(lp, basis, work, work.group[j], SMALL * largest * terms)
            if due < stop:
                stop, entering, released = due, rival, -1
    return stop, entering, released


@helper
def _fill_dues(lp: Program, basis: Basis, work: Work) -> tuple[int, float, float]:
    """Returns the unsplit group that is due first, when, and when the next is."""
    covered, soonest, first, second = groups_in_strips(lp), 0, np.inf, np.inf
    for four in strips(work.score, 0, covered):
        work.due[four] = _due(lp, basis, work, four, width_of(lp, 0))
    for rest in span(covered, len(basis.key)):
        work.due[rest] = _due(lp, basis, work, rest, width_of(lp, rest))
    for group in span(len(basis.key)):
        due = work.due[group]
        soonest = where(due < first, group, soonest)
        first, second = min(first, due), min(second, max(first, due))
    return soonest, first, second


@helper
def _make_heap(work: Work, stop: float) -> int:
    """Of the groups that are due before `stop`. Returns its length."""
    length = 0
    for group in span(len(work.due)):
        work.heap[unsigned(length)] = group
        length += work.due[group] < stop
    for node in range(length // 2 - 1, -1, -1):
        _sift(work, node, length)
    return length


@helper
def _long_step(
    lp: Program, basis: Basis, work: Work, slope: float, stop: float, flat: float
) -> int:
    """Pass unsplit groups until the slope is `flat`. Returns the entering variable or -1."""
    group, first, second = _fill_dues(lp, basis, work)
    if not first < stop:
        return -1
    length = 0 if first < second else _make_heap(work, stop)  # most steps need none
    while True:
        group = work.heap[0] if length else group
        if not work.due[group] < stop:
            return -1
        rival = _find_rival(lp, basis, work, group, 0.0)[2]
        slope += work.rate[rival] - work.rate[basis.key[group]]
        if slope >= flat:
            return rival
        length = length or _make_heap(work, stop)
        basis.key[group] = rival
        work.due[group] = _find_rival(lp, basis, work, group, 0.0)[0]
        _sift(work, 0, length)


@helper
def pivot(lp: Program, basis: Basis, work: Work, size: int, breach: Breach) -> int:
    """Mend a breach. Returns the new size, or -1 if nothing can enter or the basis is full."""
    row, position, slope = breach
    largest = _aim(lp, basis, work, size, position)
    count_extra(lp, work, basis.extra[position], -1, position >= 0)
    stop, entering, released = _hard_stop(lp, basis, work, size, largest)
    earlier = _long_step(lp, basis, work, slope, stop, max(-1e-13 * largest, 0.5 * slope))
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
    return shrink(basis, size, released, position)
