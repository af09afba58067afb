"""The simplex method's arrays, and its solution of each lane's LP from start to end."""

import math
from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import kernel
from infoacq_gym._support.types import Array, Floats, Indices, Ints, records
from infoacq_gym.model.constraints import (
    ENTRY,
    Constraints,
    group_widths,
    pose_rows,
    screening_effort,
)

from .basis import Basis, Program, Work, key_weight, start_afresh
from .certificate import certify
from .dual_simplex import optimise
from .rows import Rows

USUAL_ENTRY = 16.0  # no estimate of a utility with its bonus is larger
FAINT = 2.0**-20  # values that sum to less would drown in the certificate's tolerance
MOST_EFFORT, FEW_STEPS = 5 * 10**9, 100  # HiGHS takes over past both: operations, and pivots


class Cases(NamedTuple):
    """What each lane has of its own. `LPBatch` describes most of it, and here it is flat."""

    objective: Floats
    sender_values: Floats
    slack: Floats
    cuts: Floats
    n_cuts: Ints
    mechanisms: Floats
    prices: Floats
    bounds: Floats
    size: Ints  # [lane]: of the basis, or -1 where there is none
    key: Indices
    extra: Indices
    active: Ints


class Engine(NamedTuple):
    """What the lanes use in turn."""

    lp: Program
    rows: Rows
    work: Work
    most_steps: int


@kernel
def _unit_of(objective: Floats, n_actions: int) -> float:
    """The power of two that brings an objective to the scale for which the tolerances are set."""
    large, visible = False, False
    for cell in range(len(objective)):
        large |= abs(objective[cell]) > USUAL_ENTRY
        visible |= abs(objective[cell]) > FAINT
    if visible and not large:
        return 1.0
    total = 0.0
    for first in range(0, len(objective), n_actions):
        largest = 0.0
        for cell in range(first, first + n_actions):
            largest = max(largest, abs(objective[cell]))
        total += largest
    return math.ldexp(1.0, math.frexp(total)[1]) if large or total < FAINT else 1.0


@kernel
def pose(cases: Cases, lane: int, factor: float, reward: Floats, model: Constraints) -> float:
    """Set the reward and the rows from a lane's values times `factor`. Returns `_unit_of`."""
    objective, sender_values = cases.objective[lane], cases.sender_values[lane]
    for cell in range(len(objective)):
        reward[cell] = objective[cell] * factor
    for cell in range(len(sender_values)):
        model.values[cell] = sender_values[cell] * factor
    pose_rows(model, cases.slack[lane])
    unit = _unit_of(reward[: len(objective)], model.n_actions)
    if unit != 1.0:
        for cell in range(len(objective)):
            reward[cell] /= unit
    return unit


@kernel
def _write_answer(cases: Cases, engine: Engine, lane: int, unit: float) -> None:
    """The solution of the lane's basis, and its prices."""
    work, size, scale = engine.work, cases.size[lane], engine.rows.model.scale
    mechanism, prices = cases.mechanisms[lane], cases.prices[lane]
    for cell in range(len(mechanism)):
        mechanism[cell] = 0.0
    for row in range(len(prices)):
        prices[row] = 0.0
    for group in range(cases.key.shape[1]):
        if cases.key[lane, group] < len(mechanism):
            mechanism[cases.key[lane, group]] = 1.0
    for j in range(size):
        extra, row = cases.extra[lane, j], cases.active[lane, j]
        if extra < len(mechanism):
            mechanism[extra] = work.weight[j]
            mechanism[work.partner[j]] = max(key_weight(work, size, work.group[j]), 0.0)
        if row < len(prices):
            prices[row] = work.price[j] * scale[row] * unit


@kernel
def solve_lanes(
    cases: Cases, engine: Engine, wanted: Array | None, first: int, end: int, factor: float
) -> int:
    """Solve the LPs of the lanes from `first` to before `end`, with their values times `factor`.

    Each starts from its kept basis, and if that fails, from λ = 0. Returns how many are left
    without a certified answer. A further kernel around this one would compile it all once more.
    """
    (lp, shared, work, most_steps), failures = engine, 0
    for lane in range(first, end):
        if wanted is not None and not wanted[lane]:
            continue
        cuts = cases.cuts[lane, : cases.n_cuts[lane]]
        rows = Rows(shared.model, cuts, shared.room, shared.vector, shared.keys, shared.by_keys)
        basis = Basis(cases.key[lane], cases.extra[lane], cases.active[lane])
        unit = pose(cases, lane, factor, lp.reward, rows.model)
        size, bound, certified = cases.size[lane], 0.0, False
        for afresh in range(0 if size >= 0 else 1, 2):
            if afresh:
                start_afresh(lp, basis, work)
            size, least = optimise(lp, rows, basis, work, 0 if afresh else size, most_steps)
            if size >= 0:
                certified, bound = certify(lp, rows, basis, work, size, least)
                if certified:
                    break
        cases.size[lane], cases.bounds[lane] = size if certified else -1, bound * unit
        if certified:
            _write_answer(cases, engine, lane, unit)
        else:
            failures += 1
    return failures


def ints(*shape: int) -> Ints:
    return np.zeros(shape, dtype=np.int64)


def indices(*shape: int) -> Indices:
    return np.zeros(shape, dtype=np.uint32)


def engine_for(model: Constraints, slots: int, cuts: Floats) -> Engine:
    """For a basis of fewer than `slots` active rows, and as many cuts as in [cut, variable]."""
    widths = group_widths(model)
    owner = np.repeat(np.arange(len(widths), dtype=np.uint32), widths)
    start = np.append(0, np.cumsum(widths)).astype(np.uint32)
    groups, variables = len(widths), len(owner)
    reward, written = np.zeros(variables), np.zeros((slots, variables))
    lp = Program(start, owner, reward, written, limit=np.zeros(slots), loaded=ints(slots))
    room = np.zeros(len(model.scale) + len(cuts))
    vector = records(2 * (groups + slots), ENTRY)
    rows = Rows(model, cuts, room, vector, keys=indices(groups), by_keys=np.zeros_like(room))
    work = Work(
        group=indices(slots),
        partner=indices(slots),
        gain=np.zeros(slots),
        columns=np.zeros((slots, slots)),
        inverse=np.zeros((slots, slots)),
        matrix=np.zeros((slots, slots)),
        price=np.zeros(slots),
        score=np.zeros(variables),
        weight=np.zeros(slots),
        room=np.zeros(slots),
        extras_in=ints(groups),
        direction=np.zeros(slots),
        rate=np.zeros(variables),
        due=np.zeros(groups),
        heap=indices(groups),
    )
    effort = variables * slots + screening_effort(model)  # the operations of one step
    return Engine(lp, rows, work, min(100 * slots, max(FEW_STEPS, MOST_EFFORT // effort)))
