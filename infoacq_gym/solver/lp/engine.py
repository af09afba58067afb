"""The first solver's arrays, and its pass over the lanes."""

from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import helper, outer_helper
from infoacq_gym._support.loops import copy_scaled, fill
from infoacq_gym._support.masks import where
from infoacq_gym._support.spans import span
from infoacq_gym._support.strips import LENGTH
from infoacq_gym._support.types import Array, Floats, Ints
from infoacq_gym.model.deviations import Operator
from infoacq_gym.model.gains import fill_stakes

from .basis import Basis, Program, Work, start_afresh
from .dual_simplex import certify, optimise, stays_optimal
from .rows import Rows
from .scaling import fill_scales, fill_sizes

# The fields of an `Engine` that are the same in all the lanes of a gang.
TABLES = "operator", "start", "owner", "first_swap", "place", "n_cuts", "wanted", "order", "hasty"


class Cases(NamedTuple):
    """What each lane has of its own. `LPBatch` describes most of it."""

    objective: Floats
    sender_values: Floats
    slack: Floats
    cuts: Floats
    n_cuts: Ints
    wanted: Array
    mechanisms: Floats
    prices: Floats
    bounds: Floats
    size: Ints  # [lane]: of the basis, or -1 where there is none
    key: Ints
    extra: Ints
    active: Ints


class Engine(NamedTuple):
    """The arguments of `solve_lanes`. All but `lanes` is scratch, or never changes."""

    lanes: Cases
    lp: Program
    rows: Rows
    work: Work
    values: Floats  # [class * action]
    x: Floats  # [variable]
    order: Ints  # [lane]: in which they are solved, on which no answer depends
    hasty: bool  # see `optimise`


@helper
def _pose(engine: Engine, lane: int) -> Rows:
    """A lane's rows, given its senders' values in `engine.values`."""
    lanes, shared, values = engine.lanes, engine.rows, engine.values
    operator, stakes, scale = shared.operator, shared.stakes, shared.scale
    fill_stakes(operator, values, lanes.objective.shape[2], values, stakes)
    across, limit, worth = shared.across, shared.limit, shared.worth
    fill_sizes(stakes, across, worth[0])
    fill_scales(operator, lanes.slack[lane], worth[0], scale, limit)
    cuts, places = lanes.cuts[lane, : lanes.n_cuts[lane]], (shared.first_swap, shared.place)
    return Rows(operator, *places, stakes, across, scale, limit, cuts, worth, shared.room)


@helper
def _basis_of(lanes: Cases, lane: int) -> Basis:
    return Basis(lanes.key[lane], lanes.extra[lane], lanes.active[lane])


@outer_helper
def confirm(engine: Engine) -> bool:
    """Whether lane 0's basis needs no pivot, for `lp.reward` and `values`, and `x` is certified."""
    lp, rows, basis, work = engine.lp, _pose(engine, 0), _basis_of(engine.lanes, 0), engine.work
    size = engine.lanes.size[0]
    fine = stays_optimal(lp, rows, basis, work, size)
    return fine & certify(lp, rows, basis, work, where(fine, size, 0), engine.x)[0]


@outer_helper
def _solve_lane(engine: Engine, rows: Rows, lane: int) -> int:
    """Try the kept basis, then λ = 0. Returns the size of a certified basis, or -1."""
    lanes, lp, work, basis = engine.lanes, engine.lp, engine.work, _basis_of(engine.lanes, lane)
    for afresh in range(0 if lanes.size[lane] >= 0 else 1, 2):
        if afresh:
            start_afresh(lp, basis, work)
        size = optimise(lp, rows, basis, work, 0 if afresh else lanes.size[lane], engine.hasty)
        if size >= 0:
            certified, lanes.bounds[lane] = certify(lp, rows, basis, work, size, engine.x)
            if certified:
                return size
    return -1


@outer_helper
def solve_lanes(engine: Engine) -> int:
    """Solve every wanted lane. Returns how many are left without a certified answer."""
    lanes, failures = engine.lanes, 0
    for lane in engine.order:
        if not lanes.wanted[lane]:
            continue
        copy_scaled(engine.lp.reward, lanes.objective[lane], 1.0)
        copy_scaled(engine.values, lanes.sender_values[lane], 1.0)
        rows = _pose(engine, lane)
        size = lanes.size[lane] = _solve_lane(engine, rows, lane)
        failures += size < 0
        copy_scaled(lanes.mechanisms[lane], engine.x, 1.0)
        fill(lanes.prices[lane], 0.0)
        for i in span(size):
            row = lanes.active[lane, i]
            if row < rows.operator.n_rows:
                lanes.prices[lane, row] = engine.work.price[i] * rows.scale[row]
    return failures


def ints(*shape: int) -> Ints:
    return np.zeros(shape, dtype=np.int64)


def engine_for(lanes: Cases, operator: Operator, widths: Ints, hasty: bool) -> Engine:
    """Add scratch space to the lanes, whose groups have these widths."""
    shape, slots, variables = lanes.objective.shape[1:], lanes.extra.shape[1], int(widths.sum())
    return Engine(
        lanes,
        _program(widths, slots),
        _rows(operator, shape, lanes.cuts[0]),
        _work(slots, len(widths), variables),
        values=np.zeros(shape[0] * shape[1]),
        x=np.zeros(variables),
        order=np.arange(len(lanes.size), dtype=np.int64),
        hasty=hasty,
    )


def _program(widths: Ints, slots: int) -> Program:
    owner = np.repeat(np.arange(len(widths), dtype=np.int64), widths)
    return Program(
        start=np.append(0, np.cumsum(widths)).astype(np.int64),
        owner=owner,
        reward=np.zeros(len(owner)),
        rows=np.zeros((slots, len(owner))),
        limit=np.zeros(slots),
        loaded=ints(slots),
    )


def _rows(operator: Operator, shape: tuple[int, ...], cuts: Floats) -> Rows:
    (n_signals, n_terms), n_rows = operator.cells.shape, operator.n_rows
    place = np.full((n_signals, shape[0]), -1, dtype=np.int64)
    classes = operator.cells[:, :: shape[1]].astype(np.int64) // shape[1]
    np.put_along_axis(place, classes, np.arange(0, n_terms, shape[1]), axis=1)
    return Rows(
        operator,
        first_swap=np.searchsorted(operator.swaps[:, 0], np.arange(n_rows + 1)).astype(np.int64),
        place=place,
        stakes=np.zeros((n_signals, n_terms)),
        across=np.zeros((n_terms, n_signals - n_signals % LENGTH)),
        scale=np.zeros(n_rows),
        limit=np.zeros(n_rows),
        cuts=cuts,
        worth=np.zeros((n_signals + 1, n_signals)),
        room=np.zeros(n_rows + len(cuts)),
    )


def _work(slots: int, groups: int, variables: int) -> Work:
    padded = slots + -slots % LENGTH
    return Work(
        group=ints(slots),
        partner=ints(slots),
        gain=np.zeros(slots),
        columns=np.zeros((slots, slots)),
        inverse=np.zeros((slots, padded)),
        matrix=np.zeros((slots, padded)),
        price=np.zeros(slots),
        score=np.zeros(variables),
        weight=np.zeros(slots),
        room=np.zeros(slots),
        extras_in=ints(groups),
        direction=np.zeros(slots),
        rate=np.zeros(variables),
        due=np.zeros(groups),
        heap=ints(groups),
        best=np.zeros(groups),
    )
