"""A basis of the LP under generalised upper bounding, and the solutions that it defines.

The variables come in groups that each sum to 1. A basis holds one key variable a group,
`size` extra variables, and as many active rows, so the working matrix is `size` by `size`.
A group with an extra is split: its mechanism is random.

In a gang, the smaller matrices are padded with the identity, so that the positions past a lane's
`size` have a price and a weight of 0.
"""

from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import helper
from infoacq_gym._support.loops import combine, unsigned_range
from infoacq_gym._support.masks import anyone, most, perhaps, put, unsigned, where
from infoacq_gym._support.types import Floats, Ints

DUAL_TOLERANCE = 1e-11
RESIDUAL = 1e-12


class Program(NamedTuple):
    """Maximise reward · x subject to rows · x <= limit. The terms of a row add up to 1 in size."""

    start: Ints  # [group + 1]: where each group's variables begin
    owner: Ints  # [variable]: its group
    reward: Floats  # [variable]
    rows: Floats  # [position, variable]: the active rows, and last the one that may enter
    limit: Floats  # [position]
    loaded: Ints  # [position]: the row that is written out there, or -1


class Basis(NamedTuple):
    """One lane's basis. The first `size` entries of `extra` and `active` count."""

    key: Ints  # [group]
    extra: Ints  # [position]
    active: Ints  # [position]: a row


class Work(NamedTuple):
    """Scratch space, which carries nothing from one LP to the next."""

    group: Ints  # [extra]
    partner: Ints  # [extra]: the key of its group
    gain: Floats  # [extra]: what the reward gains when weight moves to it from the key
    columns: Floats  # [position, extra]: and what the row there gains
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
def start_afresh(lp: Program, basis: Basis, work: Work, live: bool) -> None:
    """Make it the basis of size 0 whose keys are the first variables."""
    for group in range(len(basis.key)):
        basis.key[group] = where(live, lp.start[group], basis.key[group])
        work.extras_in[group] = where(live, 0, work.extras_in[group])


@helper
def count_extra(lp: Program, work: Work, variable: int, change: int, live: bool) -> None:
    """Note that a variable becomes an extra, or with a `change` of -1 that it is one no more."""
    if perhaps(live):
        group = unsigned(lp.owner[unsigned(where(live, variable, 0))])
        work.extras_in[group] += where(live, change, 0)


@helper
def shrink(basis: Basis, size: int, released: int, position: int, live: bool) -> int:
    """Let the row at `released` and the extra at `position` go. Returns the new size."""
    if anyone(live):
        last = unsigned(max(size - 1, 0))
        put(basis.active, released, basis.active[last], live)
        put(basis.extra, position, basis.extra[last], live)
    return where(live, size - 1, size)


@helper
def solve_dual(lp: Program, work: Work, size: int) -> int:
    """Set the prices, cut off at 0, and the scores. Returns a negative price's position or -1."""
    negative = -1
    for i in range(most(size)):
        price = 0.0
        for j in range(most(size)):
            price += work.gain[j] * work.inverse[j, i]
        negative = where(price < -DUAL_TOLERANCE, i, negative)
        work.price[i] = max(price, 0.0)
    combine(work.score, 1.0, lp.reward, work.price, lp.rows, most(size))
    return negative


@helper
def best_score(lp: Program, work: Work, group: int) -> float:
    best = -np.inf
    for v in members(lp, group):
        best = max(best, work.score[v])
    return best


@helper
def choose_keys(lp: Program, basis: Basis, work: Work, live: bool) -> int:
    """Move each unsplit group's key to its best score.

    Returns -1, or stops at a variable that beats the key of a split group and returns it.
    """
    entering = -1
    for group in range(len(basis.key)):
        if not perhaps(live):
            break
        key, split = basis.key[group], work.extras_in[group] > 0
        score, allowed = work.score[unsigned(key)], where(split, DUAL_TOLERANCE, 0.0)
        if not anyone(live & (best_score(lp, work, group) > score + 1e-14 * abs(score) + allowed)):
            continue
        bar = score + 1e-14 * (abs(score) + abs(lp.reward[unsigned(key)])) + allowed
        chosen, least_bar = key, where(split, np.inf, -np.inf)  # a split group takes the first
        for v in members(lp, group):
            better = work.score[v] > bar
            chosen, bar = (
                where(better, v, chosen),
                where(better, max(work.score[v], least_bar), bar),
            )
        found = live & split & (chosen != key)
        basis.key[group] = where(live & (not split), chosen, key)
        entering = where(found, chosen, entering)
        live &= not found
    return entering


@helper
def fill_room(lp: Program, basis: Basis, work: Work, i: int, live: bool) -> None:
    """What the keys leave of the limit of the row at position `i`."""
    room, entries = lp.limit[i], lp.rows[i]
    for group in range(len(basis.key)):
        room -= entries[unsigned(basis.key[group])]
    work.room[i] = where(live, room, 0.0)


@helper
def solve_primal(lp: Program, basis: Basis, work: Work, size: int) -> None:
    """Set the weights of the extras at which the active rows hold with equality."""
    n, rough = most(size), True
    for i in range(n):
        fill_room(lp, basis, work, i, i < size)
    for j in range(n):
        weight = 0.0
        for i in range(n):
            weight += work.inverse[j, i] * work.room[i]
        work.weight[j] = weight
    for _ in range(3):  # an ill-conditioned basis leaves a residual, which refining removes
        residual = 0.0
        for i in range(n):
            work.direction[i] = spare(work, size, i)
            residual = max(residual, abs(work.direction[i]))
        rough &= residual > RESIDUAL
        if not anyone(rough):
            break
        for j in range(n):
            for i in range(n):
                work.weight[j] += where(rough, work.inverse[j, i] * work.direction[i], 0.0)


@helper
def spare(work: Work, size: int, i: int) -> float:
    """limit - rows · x for the row at position `i`."""
    room = work.room[i]
    for j in range(most(size)):
        room -= work.columns[i, j] * work.weight[j]
    return float(room)


@helper
def key_weight(work: Work, size: int, group: int) -> float:
    """What the extras of a group leave to its key."""
    weight = 1.0
    for j in range(most(size)):
        weight -= where(work.group[j] == group, work.weight[j], 0.0)
    return weight
