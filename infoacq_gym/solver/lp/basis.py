"""A basis of the LP under generalised upper bounding, and the solutions that it defines.

The variables come in groups that each sum to 1. A basis holds one key variable a group,
`size` extra variables, and as many active rows, so the working matrix is `size` by `size`.
A group with an extra is split: its mechanism is random.
"""

from typing import Any, NamedTuple

import numpy as np

from infoacq_gym._support.jit import kernel
from infoacq_gym._support.types import Floats, Indices, Ints

DUAL_TOLERANCE = 1e-11
RESIDUAL = 1e-12


class Program(NamedTuple):
    """Maximise reward · x subject to rows · x <= limit. The terms of a row add up to 1 in size."""

    start: Indices  # [group + 1]: where each group's variables begin
    owner: Indices  # [variable]: its group
    reward: Floats  # [variable]
    rows: Floats  # [position, variable]: the active rows, and last the one that may enter
    limit: Floats  # [position]
    loaded: Ints  # [position]: the row that is written out there, or -1


class Basis(NamedTuple):
    """One lane's basis. The first `size` entries of `extra` and `active` count."""

    key: Indices  # [group]
    extra: Indices  # [position]
    active: Ints  # [position]: a row


class Work(NamedTuple):
    """Scratch space, which carries nothing from one LP to the next."""

    group: Indices  # [extra]
    partner: Indices  # [extra]: the key of its group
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
    heap: Indices  # [group]


@kernel
def variables_of(lp: Program, group: int) -> tuple[Any, Any]:
    """Where they begin and end, as signed numbers, which can be mixed with a -1 for none."""
    return np.int64(lp.start[group]), np.int64(lp.start[group + 1])


@kernel
def start_afresh(lp: Program, basis: Basis, work: Work) -> None:
    """Make it the basis of size 0 whose keys are the first variables."""
    for group in range(len(basis.key)):
        basis.key[group], work.extras_in[group] = lp.start[group], 0


@kernel
def shrink(basis: Basis, size: int, released: int, position: int) -> int:
    """Let the row at `released` and the extra at `position` go. Returns the new size."""
    basis.active[released], basis.extra[position] = basis.active[size - 1], basis.extra[size - 1]
    return size - 1


@kernel
def solve_dual(work: Work, size: int) -> int:
    """Set the prices, cut off at 0. Returns a negative one's position, or -1."""
    negative = -1
    for i in range(size):
        price = 0.0
        for j in range(size):
            price += work.gain[j] * work.inverse[j, i]
        if price < -DUAL_TOLERANCE:
            negative = i
        work.price[i] = max(price, 0.0)
    return negative


@kernel
def combine(target: Floats, factor: float, base: Floats, factors: Floats, rows: Floats) -> None:
    """target = factor * base - factors · rows, over as many rows as there are factors."""
    for v in range(len(target)):
        target[v] = factor * base[v]
    in_fours = len(factors) - len(factors) % 4  # which spares a large target most of its passes
    for i in range(0, in_fours, 4):
        a, b, c, d = factors[i], factors[i + 1], factors[i + 2], factors[i + 3]
        w, x, y, z = rows[i], rows[i + 1], rows[i + 2], rows[i + 3]
        for v in range(len(target)):
            target[v] = target[v] - a * w[v] - b * x[v] - c * y[v] - d * z[v]
    for i in range(in_fours, len(factors)):
        a, w = factors[i], rows[i]
        for v in range(len(target)):
            target[v] -= a * w[v]


@kernel
def bar_to_beat(score: float, reward: float) -> float:
    """A key gives way only to a score above this, so that rounding decides no tie."""
    return score + 1e-14 * (abs(score) + abs(reward))


@kernel
def first_best(scores: Floats, first: int, end: int, key: int, bar: float) -> int:
    """The first best variable from `first` to before `end`, or `key` if none beats `bar`."""
    for v in range(first, end):
        if scores[v] > bar:
            key, bar = v, scores[v]
    return key


@kernel
def choose_keys(lp: Program, basis: Basis, work: Work) -> int:
    """Move each unsplit group's key to its best score.

    Returns -1, or stops at a variable that beats the key of a split group and returns it.
    """
    for group in range(len(basis.key)):
        key, (first, end) = basis.key[group], variables_of(lp, group)
        bar = bar_to_beat(work.score[key], lp.reward[key])
        if work.extras_in[group] == 0:
            basis.key[group] = first_best(work.score, first, end, key, bar)
            continue
        for v in range(first, end):
            if work.score[v] > bar + DUAL_TOLERANCE:
                return v
    return -1


@kernel
def fill_room(lp: Program, basis: Basis, work: Work, i: int) -> None:
    """What the keys leave of the limit of the row at position `i`."""
    room, entries = lp.limit[i], lp.rows[i]
    for group in range(len(basis.key)):
        room -= entries[basis.key[group]]
    work.room[i] = room


@kernel
def spare(work: Work, size: int, i: int) -> float:
    """limit - rows · x for the row at position `i`."""
    room = work.room[i]
    for j in range(size):
        room -= work.columns[i, j] * work.weight[j]
    return float(room)


@kernel
def solve_primal(lp: Program, basis: Basis, work: Work, size: int) -> float:
    """Set the weights of the extras at which the active rows hold with equality.

    An ill-conditioned basis leaves a residual, which refining reduces. Returns what is left.
    """
    for i in range(size):
        fill_room(lp, basis, work, i)
        work.weight[i], work.direction[i] = 0.0, work.room[i]
    residual = 0.0
    for _ in range(4):
        for j in range(size):
            weight = work.weight[j]
            for i in range(size):
                weight += work.inverse[j, i] * work.direction[i]
            work.weight[j] = weight
        residual = 0.0
        for i in range(size):
            work.direction[i] = spare(work, size, i)
            residual = max(residual, abs(work.direction[i]))
        if not residual > RESIDUAL:
            break
    return residual


@kernel
def key_weight(work: Work, size: int, group: int) -> float:
    """What the extras of a group leave to its key."""
    weight = 1.0
    for j in range(size):
        weight -= work.weight[j] if work.group[j] == group else 0.0
    return weight
