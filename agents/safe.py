"""What the two safe learners share: they play only what they can show to be IC.

A mechanism counts as IC when every deviation's estimated gain, plus z standard errors of that
gain, is at most 0. Ignoring the reports always does, with gains and errors of 0. As the data
grow, more mechanisms do, if some mechanism makes every lie lose. docs/proofs.md has more.
"""

import math
from typing import Any

import numpy as np

from infoacq_gym import Problem
from infoacq_gym.agents import Learner, Planner

GROWTH = 1.25  # the learner plans again whenever its data have grown by this factor
FIRST_PLAN = 100  # fewer revealed rounds show too little
OVERLAP = 8  # plans and deviations err together, so about this many count as one test


class Safe(Learner):
    """A subclass estimates the game in `replan`, and calls `planner.solve_safely`."""

    def __init__(self, problem: Problem, seed: Any, delta: float) -> None:
        super().__init__(problem, seed)
        self.delta = self.check_option("delta", delta, 0, 1, ends=False)
        self.planner = Planner(problem, apart=True)
        self.mechanisms = np.full(self.shape, 1 / problem.n_actions)
        self.n_deviations = len(self.planner.moves(self.mechanisms[0]))  # or refuses the size

    def plan(self) -> np.ndarray:
        self.next_plan = max(math.ceil(self.rounds * GROWTH), FIRST_PLAN)
        if self.rounds:
            from scipy.special import ndtri  # which is slow to import

            # The plans' shares of δ sum to 1. Early ones get little, since caution is cheap then.
            share = math.sqrt(min(self.rounds / self.problem.horizon, 1)) * (1 - GROWTH**-0.5)
            chance = self.delta * share * OVERLAP / max(self.n_deviations, 2)
            is_known = self.totals.revealed[:, None, None] >= FIRST_PLAN
            found = self.replan(-float(ndtri(chance)))
            self.mechanisms = np.where(is_known, found, 1 / self.problem.n_actions)
        self.hold(self.next_plan - self.rounds)
        return self.mechanisms

    def replan(self, z: float) -> np.ndarray:
        """The mechanisms to play until `next_plan`, with a margin of z standard errors."""
        raise NotImplementedError
