"""Solve the paper's LP for a batch of lanes, again and again, keeping each lane's basis."""

import math
import warnings
from collections.abc import Iterable

import numpy as np

from infoacq_gym._support.jit import Bound, scalar_kernel
from infoacq_gym._support.types import Array, Ints
from infoacq_gym.model.deviations import BEST_SWAP_A_SIGNAL, Operator

from .engine import Cases, Engine, engine_for, ints, solve_lanes

# A basis with more active rows than these allow costs more than HiGHS does.
MAX_ACTIVE = 132
MAX_DENSE_ENTRIES = 60_000_000


@scalar_kernel
def solve_wanted(engine: Engine) -> int:
    return solve_lanes(engine)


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
        hasty: bool = False,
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
        self.cuts, self.n_cuts = np.zeros((n_lanes, most_cuts, variables)), ints(n_lanes)
        self.wanted, self.bounds = np.ones(n_lanes, dtype=bool), np.zeros(n_lanes)
        self.fallbacks = ints(n_lanes)
        lanes = Cases(
            **{name: getattr(self, name) for name in Cases._fields[:-4]},
            size=np.full(n_lanes, -1, dtype=np.int64),
            key=ints(n_lanes, len(widths)),
            extra=ints(n_lanes, slots),
            active=ints(n_lanes, slots),
        )
        self.engine = engine_for(lanes, operator, widths, hasty)
        self._solve = Bound(solve_wanted, self.engine)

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
