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
from infoacq_gym._support.loops import combine
from infoacq_gym._support.masks import anyone, most, perhaps, unsigned, where
from infoacq_gym._support.spans import span
from infoacq_gym._support.strips import LENGTH, in_strips, strips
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
    due: Floats  # [group]: the step at which its key is overtaken
    heap: Ints  # [group]
    best: Floats  # [group]: its highest score


@helper
def start_afresh(lp: Program, basis: Basis, work: Work) -> None:
    """Make it the basis of size 0 whose keys are the first variables."""
    for group in span(len(basis.key)):
        basis.key[group], work.extras_in[group] = lp.start[group], 0


@helper
def count_extra(lp: Program, work: Work, variable: int, change: int, live: bool) -> None:
    """Note that a variable becomes an extra, or with a `change` of -1 that it is one no more."""
    if perhaps(live):
        group = unsigned(lp.owner[unsigned(where(live, variable, 0))])
        work.extras_in[group] += where(live, change, 0)


@helper
def shrink(basis: Basis, size: int, released: int, position: int) -> int:
    """Let the row at `released` and the extra at `position` go. Returns the new size."""
    basis.active[released], basis.extra[position] = basis.active[size - 1], basis.extra[size - 1]
    return size - 1


@helper
def solve_dual(work: Work, size: int) -> int:
    """Set the prices, cut off at 0. Returns a negative one's position, or -1."""
    negative = -1
    for i in span(most(size)):
        price = 0.0
        for j in span(most(size)):
            price += work.gain[j] * work.inverse[j, i]
        negative = where(price < -DUAL_TOLERANCE, i, negative)
        work.price[i] = max(price, 0.0)
    return negative


@helper
def fill_scores(lp: Program, work: Work, size: int) -> None:
    combine(work.score, 1.0, lp.reward, work.price, lp.rows, most(size))


@helper
def width_of(lp: Program, group: int) -> int:
    return int(lp.start[unsigned(group + 1)] - lp.start[unsigned(group)])


@helper
def groups_in_strips(lp: Program) -> int:
    """How many groups can be taken a strip at a time. All but the last are equally wide."""
    last = len(lp.start) - 2
    return in_strips(lp.reward, last + (width_of(lp, last) == width_of(lp, 0)))


@helper
def _best_scores(lp: Program, work: Work, group: int, width: int) -> float:
    first = unsigned(lp.start[group])
    best = work.score[first]
    for offset in span(1, width):
        best = max(best, work.score[offset:][first])
    return float(best)


@helper
def fill_best_scores(lp: Program, work: Work) -> None:
    covered = groups_in_strips(lp)
    for four in strips(work.score, 0, covered):
        work.best[four] = _best_scores(lp, work, four, width_of(lp, 0))
    for group in span(covered, len(work.best)):
        work.best[group] = _best_scores(lp, work, group, width_of(lp, group))


@helper
def _better_key(lp: Program, basis: Basis, work: Work, group: int, width: int) -> tuple[int, bool]:
    """A group's best variable, or if it is split its first that beats the key, and whether so."""
    key, first, split = basis.key[group], lp.start[group], work.extras_in[group] > 0
    score, reward = work.score[unsigned(key)], lp.reward[unsigned(key)]
    bar = score + 1e-14 * (abs(score) + abs(reward)) + where(split, DUAL_TOLERANCE, 0.0)
    chosen, least_bar = key, where(split, np.inf, -np.inf)
    for offset in span(width):
        score = work.score[offset:][unsigned(first)]
        better = score > bar
        chosen, bar = (
            where(better, first + offset, chosen),
            where(better, max(score, least_bar), bar),
        )
    return chosen, split & (chosen != key)


@helper
def choose_keys(lp: Program, basis: Basis, work: Work, live: bool) -> int:
    """Move each unsplit group's key to its best score.

    Returns -1, or stops at a variable that beats the key of a split group and returns it.
    """
    entering, done = -1, 0
    for four in strips(work.score, 0, groups_in_strips(lp) if anyone(live) else 0):
        keys, enter = _better_key(lp, basis, work, four, width_of(lp, 0))
        if anyone(enter):
            break
        basis.key[four], done = keys, done + LENGTH
    for group in span(done, len(basis.key)):
        if not perhaps(live):
            break
        chosen, enters = _better_key(lp, basis, work, group, width_of(lp, group))
        entering = where(live & enters, chosen, entering)
        live &= not enters
        basis.key[group] = where(live, chosen, basis.key[group])
    return entering


@helper
def fill_room(lp: Program, basis: Basis, work: Work, i: int, live: bool) -> None:
    """What the keys leave of the limit of the row at position `i`."""
    room, entries = lp.limit[i], lp.rows[i]
    for group in span(len(basis.key)):
        room -= entries[unsigned(basis.key[group])]
    work.room[i] = where(live, room, 0.0)


@helper
def solve_primal(lp: Program, basis: Basis, work: Work, size: int) -> None:
    """Set the weights of the extras at which the active rows hold with equality."""
    n, rough = most(size), True
    for i in span(n):
        fill_room(lp, basis, work, i, i < size)
    for j in span(n):
        weight = 0.0
        for i in span(n):
            weight += work.inverse[j, i] * work.room[i]
        work.weight[j] = weight
    for _ in span(3):  # an ill-conditioned basis leaves a residual, which refining removes
        residual = 0.0
        for i in span(n):
            work.direction[i] = spare(work, size, i)
            residual = max(residual, abs(work.direction[i]))
        rough &= residual > RESIDUAL
        if not anyone(rough):
            break
        for j in span(n):
            for i in span(n):
                work.weight[j] += where(rough, work.inverse[j, i] * work.direction[i], 0.0)


@helper
def spare(work: Work, size: int, i: int) -> float:
    """limit - rows · x for the row at position `i`."""
    room = work.room[i]
    for j in span(most(size)):
        room -= work.columns[i, j] * work.weight[j]
    return float(room)


@helper
def key_entry(work: Work, size: int, group: int, i: int) -> float:
    """What `inverse[:, i]` would hold for the key of a group."""
    entry = 0.0
    for j in span(size):
        entry -= where(work.group[j] == group, work.inverse[j, i], 0.0)
    return entry


@helper
def key_weight(work: Work, size: int, group: int) -> float:
    """What the extras of a group leave to its key."""
    weight = 1.0
    for j in span(most(size)):
        weight -= where(work.group[j] == group, work.weight[j], 0.0)
    return weight
