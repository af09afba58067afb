"""Solve the paper's LP for a batch of lanes, again and again, keeping each lane's basis."""

import warnings
from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import Bound, helper, kernel
from infoacq_gym._support.types import Array, Floats, Ints
from infoacq_gym.model.deviations import BEST_SWAP_A_SIGNAL, Operator
from infoacq_gym.model.gains import fill_stakes

from .basis import Basis, Program, Work
from .build import fill_rows, fill_scales
from .dual_simplex import certify, optimise

# Beyond these, the dense rows cost more than HiGHS does.
MAX_ROWS = 132
MAX_DENSE_ENTRIES = 60_000_000


class _Batch(NamedTuple):
    objective: Floats
    sender_values: Floats
    slack: Floats
    mechanisms: Floats
    prices: Floats
    bounds: Floats
    size: Ints  # [lane]: of the basis, or -1 where there is none
    key: Ints
    extra: Ints
    active: Ints


class _Scratch(NamedTuple):
    values: Floats
    stakes: Floats
    scale: Floats
    x: Floats


@helper
def _solve_lane(lanes: _Batch, lane: int, lp: Program, work: Work, scratch: _Scratch) -> int:
    """Try the kept basis, then λ = 0. Returns the size of a certified basis, or -1."""
    basis = Basis(lanes.key[lane], lanes.extra[lane], lanes.active[lane])
    kept = lanes.size[lane]
    for attempt in range(0 if kept >= 0 else 1, 2):
        if attempt == 1:
            for group in range(len(basis.key)):
                basis.key[group] = lp.start[group]
        size = optimise(lp, basis, work, kept if attempt == 0 else 0)
        if size >= 0:
            certified, lanes.bounds[lane] = certify(lp, basis, work, size, scratch.x)
            if certified:
                return size
    return -1


@kernel
def _solve(operator: Operator, lanes: _Batch, lp: Program, work: Work, scratch: _Scratch) -> int:
    """Solve every lane. Returns how many are left without a certified answer."""
    n_lanes, n_classes, n_actions = lanes.objective.shape
    failures = 0
    for lane in range(n_lanes):
        for c in range(n_classes):
            for a in range(n_actions):
                lp.reward[c * n_actions + a] = lanes.objective[lane, c, a]
                scratch.values[c * n_actions + a] = lanes.sender_values[lane, c, a]
        fill_stakes(operator, scratch.values, n_actions, scratch.values, scratch.stakes)
        fill_scales(operator, scratch.stakes, lanes.slack[lane], scratch.scale, lp.limit)
        fill_rows(operator, scratch.stakes, scratch.scale, lp)
        size = lanes.size[lane] = _solve_lane(lanes, lane, lp, work, scratch)
        failures += size < 0
        for c in range(n_classes):
            for a in range(n_actions):
                lanes.mechanisms[lane, c, a] = scratch.x[c * n_actions + a]
        for row in range(len(lp.limit)):
            lanes.prices[lane, row] = 0.0
        for i in range(size):
            row = lanes.active[lane, i]
            lanes.prices[lane, row] = work.price[i] * scratch.scale[row]
    return failures


class LPBatch:
    """The paper's LP(slack, objective, sender_values). Write the inputs, then call `solve`.

    Nothing is checked: the values must be finite, and on the scale of utilities.

    Attributes:
        objective, sender_values: [lane, class, action], inputs.
        slack: [lane, row], an input, at least 0. Under "all" a lane's rows hold one number.
        mechanisms: [lane, class, action], the optimal solutions.
        prices: [lane, row], their multipliers.
        bounds: [lane], upper bounds on the optimum.
        fallbacks: [lane], how many LPs went to HiGHS.
    """

    def __init__(self, operator: Operator, shape: tuple[int, int], n_lanes: int = 1) -> None:
        self.operator = operator
        rows = operator.n_rows
        self.objective = np.zeros((n_lanes, *shape))
        self.sender_values = np.zeros((n_lanes, *shape))
        self.slack = np.zeros((n_lanes, rows))
        self.mechanisms = np.zeros((n_lanes, *shape))
        self.prices = np.zeros((n_lanes, rows))
        self.bounds = np.zeros(n_lanes)
        self.fallbacks = np.zeros(n_lanes, dtype=np.int64)
        widths = np.full(shape[0], shape[1])
        if operator.kind == BEST_SWAP_A_SIGNAL:
            widths = np.append(widths, len(operator.cells))
        self._owner = np.repeat(np.arange(len(widths), dtype=np.int64), widths)
        self._size = np.full(n_lanes, -1, dtype=np.int64)
        self._bases = {
            name: np.zeros((n_lanes, length), dtype=np.int64)
            for name, length in (("key", len(widths)), ("extra", rows), ("active", rows))
        }
        dense = rows <= MAX_ROWS and rows * len(self._owner) <= MAX_DENSE_ENTRIES
        self._kernel = self._bind(widths) if dense else None

    def arrays(self) -> dict[str, Array]:
        """What a pickle keeps: each lane's basis, and what is left of its last answer."""
        return self._bases | {
            "size": self._size,
            "prices": self.prices,
            "fallbacks": self.fallbacks,
        }

    def solve(self) -> None:
        """Solve every lane's LP exactly."""
        if self._kernel is None or self._kernel():
            self._fall_back()

    def _fall_back(self) -> None:
        from .highs import solve_with_highs

        for lane in np.flatnonzero(self._size < 0):
            inputs = self.objective[lane], self.sender_values[lane], self.slack[lane]
            answer = solve_with_highs(self.operator, self._owner, *inputs)
            miss, self.mechanisms[lane], self.prices[lane], self.bounds[lane] = answer
            self.fallbacks[lane] += 1
            if miss > 1:
                warnings.warn(
                    "An LP was too ill-conditioned to certify, so its nearest solution is used. "
                    "Check it with audit(), or allow a small positive slack.",
                    RuntimeWarning,
                    stacklevel=3,
                )

    def _bind(self, widths: Ints) -> Bound:
        def ints(*shape: int) -> Ints:
            return np.zeros(shape, dtype=np.int64)

        rows, groups, variables = self.operator.n_rows, len(widths), len(self._owner)
        lanes = _Batch(
            self.objective,
            self.sender_values,
            self.slack,
            self.mechanisms,
            self.prices,
            self.bounds,
            self._size,
            **self._bases,
        )
        lp = Program(
            start=np.append(0, np.cumsum(widths)).astype(np.int64),
            owner=self._owner,
            reward=np.zeros(variables),
            rows=np.zeros((rows, variables)),
            limit=np.zeros(rows),
        )
        work = Work(
            inverse=np.zeros((rows, rows)),
            matrix=np.zeros((rows, rows)),
            price=np.zeros(rows),
            score=np.zeros(variables),
            weight=np.zeros(rows),
            room=np.zeros(rows),
            extras_in=ints(groups),
            direction=np.zeros(rows),
            rate=np.zeros(variables),
            rival=ints(groups),
            due=np.zeros(groups),
            heap=ints(groups),
        )
        scratch = _Scratch(
            values=np.zeros(self.objective[0].size),
            stakes=np.zeros(self.operator.shares.shape),
            scale=np.zeros(rows),
            x=np.zeros(variables),
        )
        return Bound(_solve, self.operator, lanes, lp, work, scratch)
