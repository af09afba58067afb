"""Algorithm 1 of Cacciamani, Castiglioni and Gatti (ICML 2023), for full feedback.

Round t plays an optimal solution of LP(ν, r̂_R, r̂_S), where

    r̂_i[c, a] = Σ_θ u_i(a, θ) · (rounds so far with class c and state θ) / (t - 1)
    ν = 2 |C| ε,  ε = sqrt(log(4 T |C| |A| / δ) / (2 (t - 1)))

In the first round the estimates are 0 and ν is infinite.
"""

import math
from typing import Any

import numpy as np

from infoacq_gym import Problem
from infoacq_gym.agents import Learner, Planner


class PaperFull(Learner):
    """`delta` is the paper's δ, and `slack_scale` multiplies ν."""

    feedbacks = ("full",)

    def __init__(
        self, problem: Problem, seed: Any = None, *, delta: float = 0.05, slack_scale: float = 1.0
    ) -> None:
        super().__init__(problem, seed)
        n_classes, n_actions = problem.n_classes, problem.n_actions
        delta = self.check_option("delta", delta, 0, 1, ends=False)
        confidence = math.log(4 * problem.horizon * n_classes * n_actions / delta)
        self.radius = math.sqrt(confidence / 2)  # ε after one round
        self.first_slack = (
            self.check_option("slack_scale", slack_scale) * 2 * n_classes * self.radius
        )
        self.planner = Planner(problem)

    def plan(self) -> np.ndarray:
        values, rounds = self.totals.values, self.rounds
        slack = self.first_slack * math.sqrt(1 / rounds) if rounds else math.inf
        return self.planner.solve(values[0], values[1], slack)
