"""A basis of the LP under generalised upper bounding, and the solutions that it defines.

The variables come in groups that each sum to 1. A basis holds one key variable a group,
`size` extra variables, and as many active rows, so the working matrix is `size` by `size`.
A group with an extra is split: its mechanism is random.
"""

from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import helper
from infoacq_gym._support.loops import copy_scaled, subtract, unsigned_range
from infoacq_gym._support.types import Floats, Ints

SINGULAR = 1e-11  # the smallest pivot, relative to its column
DUAL_TOLERANCE = 1e-11
RESIDUAL = 1e-12


class Program(NamedTuple):
    """Maximise reward · x subject to rows · x <= limit. The terms of a row add up to 1 in size."""

    start: Ints  # [group + 1]: where each group's variables begin
    owner: Ints  # [variable]: its group
    reward: Floats  # [variable]
    rows: Floats  # [slot, variable]: the active rows, and one that may enter
    limit: Floats  # [slot]
    slot: Ints  # [position]: of the active row there, and at `size` of the one that may enter


class Basis(NamedTuple):
    """One lane's basis. The first `size` entries of `extra` and `active` count."""

    key: Ints  # [group]
    extra: Ints  # [position]
    active: Ints  # [position]: a row


class Work(NamedTuple):
    """Scratch space, which carries nothing from one LP to the next."""

    inverse: Floats  # [extra, active]
    matrix: Floats  # [active, extra], lost in the inversion
    price: Floats  # [active]: the multipliers λ
    score: Floats  # [variable]: reward - λ · rows
    weight: Floats  # [extra]: its value in x
    room: Floats  # [position]: limit - rows · keys
    extras_in: Ints  # [group]
    direction: Floats  # [active]: how λ moves in a pivot
    rate: Floats  # [variable]: how the score moves
    rival: Ints  # [group]: the variable that overtakes the key next
    due: Floats  # [group]: the step at which it does
    heap: Ints  # [group]


@helper
def members(lp: Program, group: int) -> range:
    """A group's variables."""
    return unsigned_range(lp.start[group], lp.start[group + 1])


@helper
def column(lp: Program, basis: Basis, i: int, position: int) -> float:
    """What the row at position `i` gains when weight moves from the key to this extra."""
    row, extra = lp.slot[i], basis.extra[position]
    return float(lp.rows[row, extra] - lp.rows[row, basis.key[lp.owner[extra]]])


@helper
def invert(lp: Program, basis: Basis, work: Work, size: int) -> bool:
    """Gauss-Jordan elimination with partial pivoting. False if the basis is singular."""
    matrix, inverse = work.matrix, work.inverse
    for j in range(size):
        largest = 0.0
        for i in range(size):
            matrix[i, j] = column(lp, basis, i, j)
            inverse[i, j] = 1.0 if i == j else 0.0
            largest = max(largest, abs(matrix[i, j]))
        work.weight[j] = largest
    for j in range(size):
        top = j
        for i in range(j + 1, size):
            if abs(matrix[i, j]) > abs(matrix[top, j]):
                top = i
        if not abs(matrix[top, j]) > SINGULAR * work.weight[j] + 1e-280:
            return False
        scale = 1.0 / matrix[top, j]
        for k in range(size):
            matrix[top, k], matrix[j, k] = matrix[j, k], matrix[top, k] * scale
            inverse[top, k], inverse[j, k] = inverse[j, k], inverse[top, k] * scale
        for i in range(size):
            factor = matrix[i, j]
            if i != j and factor != 0.0:
                subtract(matrix[i, j:size], factor, matrix[j, j:size])
                subtract(inverse[i, :size], factor, inverse[j, :size])
    return True


@helper
def subtract_row(lp: Program, i: int, factor: float, target: Floats) -> None:
    """target [variable] -= factor * the row at position `i`."""
    subtract(target, factor, lp.rows[lp.slot[i]])


@helper
def move_row(lp: Program, basis: Basis, source: int, target: int) -> None:
    """The row at one position takes the place of another, which leaves the basis."""
    basis.active[target] = basis.active[source]
    lp.slot[target], lp.slot[source] = lp.slot[source], lp.slot[target]


@helper
def solve_dual(lp: Program, basis: Basis, work: Work, size: int) -> int:
    """Set the prices, cut off at 0, and the scores. Returns a negative price's position or -1."""
    copy_scaled(work.score, lp.reward, 1.0)
    negative = -1
    for i in range(size):
        price = 0.0
        for j in range(size):
            extra = basis.extra[j]
            price += (lp.reward[extra] - lp.reward[basis.key[lp.owner[extra]]]) * work.inverse[j, i]
        negative = i if price < -DUAL_TOLERANCE else negative
        work.price[i] = max(price, 0.0)
        subtract_row(lp, i, work.price[i], work.score)
    return negative


@helper
def best_score(lp: Program, work: Work, group: int) -> float:
    best = -np.inf
    for v in members(lp, group):
        best = max(best, work.score[v])
    return best


@helper
def choose_keys(lp: Program, basis: Basis, work: Work) -> int:
    """Move each unsplit group's key to its best score.

    Returns -1, or stops at a variable that beats the key of a split group and returns it.
    """
    for group in range(len(basis.key)):
        key = basis.key[group]
        bar = work.score[key] + 1e-14 * (abs(work.score[key]) + abs(lp.reward[key]))
        if work.extras_in[group] > 0:
            bar += DUAL_TOLERANCE
        if not best_score(lp, work, group) > bar:
            continue
        for v in members(lp, group):
            if work.score[v] > bar:
                if work.extras_in[group] > 0:
                    return np.int64(v)  # type: ignore[return-value]
                basis.key[group], bar = v, work.score[v]
    return -1


@helper
def fill_room(lp: Program, basis: Basis, work: Work, i: int) -> None:
    """What the keys leave of the limit of the row at position `i`."""
    room, entries = lp.limit[lp.slot[i]], lp.rows[lp.slot[i]]
    for group in range(len(basis.key)):
        room -= entries[basis.key[group]]
    work.room[i] = room


@helper
def solve_primal(lp: Program, basis: Basis, work: Work, size: int) -> None:
    """Set the weights of the extras at which the active rows hold with equality."""
    for i in range(size):
        fill_room(lp, basis, work, i)
    for j in range(size):
        weight = 0.0
        for i in range(size):
            weight += work.inverse[j, i] * work.room[i]
        work.weight[j] = weight
    for _ in range(3):  # an ill-conditioned basis leaves a residual, which refining removes
        residual = 0.0
        for i in range(size):
            work.direction[i] = spare(lp, basis, work, size, i)
            residual = max(residual, abs(work.direction[i]))
        if residual <= RESIDUAL:
            break
        for j in range(size):
            for i in range(size):
                work.weight[j] += work.inverse[j, i] * work.direction[i]


@helper
def spare(lp: Program, basis: Basis, work: Work, size: int, i: int) -> float:
    """limit - rows · x for the row at position `i`."""
    room = work.room[i]
    for j in range(size):
        room -= column(lp, basis, i, j) * work.weight[j]
    return float(room)


@helper
def key_weight(lp: Program, basis: Basis, work: Work, size: int, group: int) -> float:
    """What the extras of a group leave to its key."""
    weight = 1.0
    for j in range(size):
        if lp.owner[basis.extra[j]] == group:
            weight -= work.weight[j]
    return weight
