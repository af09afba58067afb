"""Solve the paper's LP for a batch of lanes, again and again, keeping each lane's basis."""

import math
import warnings

import numpy as np

from infoacq_gym._support.jit import Bound, call
from infoacq_gym._support.types import Array
from infoacq_gym.model.constraints import constraints_of, group_widths
from infoacq_gym.model.deviations import Operator

from .engine import Cases, engine_for, indices, ints, pose, solve_lanes

# A basis with more active rows than these allow costs more than HiGHS does.
MAX_ACTIVE = 132
MAX_DENSE_ENTRIES = 60_000_000


class LPBatch:
    """The paper's LP(slack, objective, sender_values). Write the inputs, then call `solve`.

    Nothing is checked: the values must be finite.

    Attributes:
        objective: [lane, class, action], an input.
        sender_values: [lane, role, class, action], an input. `values` is a flat view of both.
        slack: [lane, row], an input, at least 0. Where rows share it, it is one number a lane.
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
        self.operator, self.constraints = operator, constraints_of(operator, *shape)
        widths = group_widths(self.constraints)
        rows, variables = operator.n_rows, int(widths.sum())
        slots = 1 + min(rows + most_cuts, MAX_ACTIVE, MAX_DENSE_ENTRIES // variables)
        if once and rows > MAX_ACTIVE:  # with no basis to reuse, HiGHS overtakes sooner
            slots = min(slots, 1 + max(MAX_ACTIVE, math.isqrt(variables)) // 2)
        self.mechanisms = np.zeros((n_lanes, *shape))
        self.values = np.zeros((1 + operator.n_roles) * self.mechanisms.size)
        self.objective = self.values[: self.mechanisms.size].reshape(n_lanes, *shape)
        self.sender_values = self.values[self.mechanisms.size :].reshape(n_lanes, -1, *shape)
        self.slack, self.prices = np.zeros((n_lanes, rows)), np.zeros((n_lanes, rows))
        self.cuts, self.n_cuts = np.zeros((n_lanes, most_cuts, variables)), ints(n_lanes)
        self.wanted, self.bounds = np.ones(n_lanes, dtype=bool), np.zeros(n_lanes)
        self.fallbacks = ints(n_lanes)
        self.cases = Cases(
            objective=self.objective.reshape(n_lanes, -1),
            sender_values=self.sender_values.reshape(n_lanes, -1),
            slack=self.slack,
            cuts=self.cuts,
            n_cuts=self.n_cuts,
            mechanisms=self.mechanisms.reshape(n_lanes, -1),
            prices=self.prices,
            bounds=self.bounds,
            size=np.full(n_lanes, -1, dtype=np.int64),
            key=indices(n_lanes, len(widths)),
            extra=indices(n_lanes, slots),
            active=ints(n_lanes, slots),
        )
        self.engine = engine_for(self.constraints, slots, self.cuts[0])
        self._solve = Bound(solve_lanes, self.cases, self.engine, self.wanted, 0, n_lanes, 1.0)

    def arrays(self) -> dict[str, Array]:
        """What a pickle keeps: each lane's basis, and what is left of its last answer."""
        cases = self.cases
        basis: dict[str, Array] = {"size": cases.size, "key": cases.key}
        basis |= {"extra": cases.extra[:, :-1], "active": cases.active[:, :-1]}
        return basis | {"prices": self.prices, "fallbacks": self.fallbacks}

    def binding_cuts(self) -> Array:
        """bool [lane, cut]: whether it is in the basis."""
        cases, binding = self.cases, np.zeros(self.cuts.shape[:2], dtype=bool)
        cuts = cases.active - self.operator.n_rows
        counted = (np.arange(cuts.shape[1]) < cases.size[:, None]) & (cuts >= 0)
        binding[np.nonzero(counted)[0], cuts[counted]] = True
        return binding

    def forget(self) -> None:
        """Drop the cuts, and the bases that may rest on them."""
        self.n_cuts[:], self.cases.size[:] = 0, -1

    def solve(self) -> None:
        """Solve every wanted lane's LP exactly."""
        if self._solve():
            for lane in np.flatnonzero(self.wanted & (self.cases.size < 0)).tolist():
                self.fall_back(lane)

    def fall_back(self, lane: int, factor: float = 1.0) -> None:
        """Solve a lane with HiGHS, with its values times `factor`."""
        from infoacq_gym.model.constraint_matrix import Matrix

        from .highs import solve_with_highs

        lp, model = self.engine.lp, self.constraints
        unit = call(pose, self.cases, lane, factor, lp.reward, model)
        objective = lp.reward[: self.objective[0].size].reshape(self.objective[0].shape)
        matrix = Matrix(model, self.cuts[lane, : self.n_cuts[lane]])
        miss, self.mechanisms[lane], prices, bound = solve_with_highs(matrix, objective, lp.owner)
        self.prices[lane], self.bounds[lane] = prices * unit, bound * unit
        self.fallbacks[lane] += 1
        if miss > 1:
            warnings.warn(
                "An LP was too ill-conditioned to certify, so its nearest solution is used. "
                "Check it with audit(), or allow a small positive slack.",
                RuntimeWarning,
                stacklevel=3,
            )
