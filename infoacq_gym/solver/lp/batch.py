"""Solve the paper's LP for a batch of lanes, again and again, keeping each lane's basis."""

import math
import warnings
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import Bound, helper, scalar_kernel
from infoacq_gym._support.loops import clear, copy_scaled
from infoacq_gym._support.types import Array, Floats, Ints
from infoacq_gym.model.deviations import BEST_SWAP_A_SIGNAL, Operator
from infoacq_gym.model.gains import fill_stakes

from .basis import Basis, Program, Work
from .dual_simplex import certify, optimise
from .rows import Rows, fill_scales

# A basis with more active rows than these allow costs more than HiGHS does.
MAX_ACTIVE = 132
MAX_DENSE_ENTRIES = 60_000_000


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


@helper
def _solve_lane(engine: Engine, rows: Rows, lane: int) -> int:
    """Try the kept basis, then λ = 0. Returns the size of a certified basis, or -1."""
    lanes, lp, work = engine.lanes, engine.lp, engine.work
    basis = Basis(lanes.key[lane], lanes.extra[lane], lanes.active[lane])
    kept = lanes.size[lane]
    for attempt in range(0 if kept >= 0 else 1, 2):
        if attempt == 1:
            for group in range(len(basis.key)):
                basis.key[group] = lp.start[group]
        size = optimise(lp, rows, basis, work, kept if attempt == 0 else 0)
        if size >= 0:
            certified, lanes.bounds[lane] = certify(lp, rows, basis, work, size, engine.x)
            if certified:
                return size
    return -1


@helper
def solve_lanes(engine: Engine) -> int:
    """Solve every wanted lane. Returns how many are left without a certified answer."""
    lanes, lp, shared, values = engine.lanes, engine.lp, engine.rows, engine.values
    operator, stakes, scale = shared.operator, shared.stakes, shared.scale
    n_lanes, _, n_actions = lanes.objective.shape
    failures = 0
    for lane in range(n_lanes):
        if not lanes.wanted[lane]:
            continue
        copy_scaled(lp.reward, lanes.objective[lane], 1.0)
        copy_scaled(values, lanes.sender_values[lane], 1.0)
        fill_stakes(operator, values, n_actions, values, stakes)
        fill_scales(operator, stakes, lanes.slack[lane], shared.worth[0], scale, shared.limit)
        cuts = lanes.cuts[lane, : lanes.n_cuts[lane]]
        places = shared.first_swap, shared.place
        rows = Rows(operator, *places, stakes, scale, shared.limit, cuts, shared.worth, shared.room)
        size = lanes.size[lane] = _solve_lane(engine, rows, lane)
        failures += size < 0
        copy_scaled(lanes.mechanisms[lane], engine.x, 1.0)
        clear(lanes.prices[lane])
        for i in range(size):
            row = lanes.active[lane, i]
            if row < operator.n_rows:
                lanes.prices[lane, row] = engine.work.price[i] * scale[row]
    return failures


@scalar_kernel
def _solve(engine: Engine) -> int:
    return solve_lanes(engine)


def _ints(*shape: int) -> Ints:
    return np.zeros(shape, dtype=np.int64)


class LPBatch:
    """The paper's LP(slack, objective, sender_values). Write the inputs, then call `solve`.

    Nothing is checked: the values must be finite, and on the scale of utilities.

    Attributes:
        objective, sender_values: [lane, class, action], inputs.
        slack: [lane, row], an input, at least 0. Where swaps share it, it is one number a lane.
        cuts: [lane, cut, variable], inputs: further rows with a limit of 0, and terms of size 1
            in all, which a mechanism that ignores the reports meets. `n_cuts` [lane] count.
        wanted: [lane], whether to solve it.
        mechanisms: [lane, class, action], the optimal solutions.
        prices: [lane, row], their multipliers.
        bounds: [lane], upper bounds on the optimum.
        fallbacks: [lane], how many LPs went to HiGHS.
    """

    def __init__(
        self,
        operator: Operator,
        shape: tuple[int, int],
        n_lanes: int = 1,
        most_cuts: int = 0,
        *,
        once: bool = False,
    ) -> None:
        widths = np.full(shape[0], shape[1])
        if operator.kind == BEST_SWAP_A_SIGNAL:
            widths = np.append(widths, len(operator.cells))
        self.operator, rows, variables = operator, operator.n_rows, int(widths.sum())
        slots = 1 + min(rows + most_cuts, MAX_ACTIVE, MAX_DENSE_ENTRIES // variables)
        if once and rows > MAX_ACTIVE:  # with no basis to reuse, HiGHS overtakes sooner
            slots = min(slots, 1 + max(MAX_ACTIVE, math.isqrt(variables)) // 2)
        self.objective, self.sender_values, self.mechanisms = (
            np.zeros((n_lanes, *shape)) for _ in range(3)
        )
        self.slack, self.prices = np.zeros((n_lanes, rows)), np.zeros((n_lanes, rows))
        self.cuts, self.n_cuts = np.zeros((n_lanes, most_cuts, variables)), _ints(n_lanes)
        self.wanted, self.bounds = np.ones(n_lanes, dtype=bool), np.zeros(n_lanes)
        self.fallbacks = _ints(n_lanes)
        lanes = Cases(
            **{name: getattr(self, name) for name in Cases._fields[:-4]},
            size=np.full(n_lanes, -1, dtype=np.int64),
            key=_ints(n_lanes, len(widths)),
            extra=_ints(n_lanes, slots),
            active=_ints(n_lanes, slots),
        )
        self.engine = Engine(
            lanes,
            _program(widths, slots),
            _rows(operator, shape, self.cuts[0]),
            _work(slots, len(widths), variables),
            values=np.zeros(shape[0] * shape[1]),
            x=np.zeros(variables),
        )
        self._solve = Bound(_solve, self.engine)

    def arrays(self) -> dict[str, Array]:
        """What a pickle keeps: each lane's basis, and what is left of its last answer."""
        lanes = self.engine.lanes
        basis = {"size": lanes.size, "key": lanes.key}
        basis |= {"extra": lanes.extra[:, :-1], "active": lanes.active[:, :-1]}
        return basis | {"prices": self.prices, "fallbacks": self.fallbacks}

    def binding_cuts(self) -> Array:
        """bool [lane, cut]: whether it is in the basis."""
        lanes, binding = self.engine.lanes, np.zeros(self.cuts.shape[:2], dtype=bool)
        cuts = lanes.active - self.operator.n_rows
        counted = (np.arange(cuts.shape[1]) < lanes.size[:, None]) & (cuts >= 0)
        binding[np.nonzero(counted)[0], cuts[counted]] = True
        return binding

    def forget(self) -> None:
        """Drop the cuts, and the bases that may rest on them."""
        self.n_cuts[:], self.engine.lanes.size[:] = 0, -1

    def solve(self) -> None:
        """Solve every wanted lane's LP exactly."""
        if self._solve():
            self.fall_back(self.unanswered())

    def unanswered(self) -> Ints:
        """The wanted lanes that the first solver left without an answer."""
        return np.flatnonzero(self.wanted & (self.engine.lanes.size < 0))

    def fall_back(self, lanes: Iterable[int]) -> None:
        """Solve these lanes with HiGHS."""
        from .highs import solve_with_highs

        for lane in lanes:
            inputs = self.objective[lane], self.sender_values[lane], self.slack[lane]
            cuts = self.cuts[lane, : self.n_cuts[lane]]
            answer = solve_with_highs(self.operator, self.engine.lp.owner, inputs, cuts)
            miss, self.mechanisms[lane], self.prices[lane], self.bounds[lane] = answer
            self.fallbacks[lane] += 1
            if miss > 1:
                warnings.warn(
                    "An LP was too ill-conditioned to certify, so its nearest solution is used. "
                    "Check it with audit(), or allow a small positive slack.",
                    RuntimeWarning,
                    stacklevel=3,
                )


def _program(widths: Ints, slots: int) -> Program:
    owner = np.repeat(np.arange(len(widths), dtype=np.int64), widths)
    return Program(
        start=np.append(0, np.cumsum(widths)).astype(np.int64),
        owner=owner,
        reward=np.zeros(len(owner)),
        rows=np.zeros((slots, len(owner))),
        limit=np.zeros(slots),
        slot=np.arange(slots, dtype=np.int64),
    )


def _rows(operator: Operator, shape: tuple[int, int], cuts: Floats) -> Rows:
    (n_signals, n_terms), n_rows = operator.cells.shape, operator.n_rows
    place = np.full((n_signals, shape[0]), -1, dtype=np.int64)
    classes = operator.cells[:, :: shape[1]].astype(np.int64) // shape[1]
    np.put_along_axis(place, classes, np.arange(0, n_terms, shape[1]), axis=1)
    return Rows(
        operator,
        first_swap=np.searchsorted(operator.swaps[:, 0], np.arange(n_rows + 1)).astype(np.int64),
        place=place,
        stakes=np.zeros((n_signals, n_terms)),
        scale=np.zeros(n_rows),
        limit=np.zeros(n_rows),
        cuts=cuts,
        worth=np.zeros((n_signals + 1, n_signals)),
        room=np.zeros(n_rows + len(cuts)),
    )


def _work(slots: int, groups: int, variables: int) -> Work:
    return Work(
        inverse=np.zeros((slots, slots)),
        matrix=np.zeros((slots, slots)),
        price=np.zeros(slots),
        score=np.zeros(variables),
        weight=np.zeros(slots),
        room=np.zeros(slots),
        extras_in=_ints(groups),
        direction=np.zeros(slots),
        rate=np.zeros(variables),
        rival=_ints(groups),
        due=np.zeros(groups),
        heap=_ints(groups),
    )
