"""Algorithm 1 of Cacciamani, Castiglioni and Gatti (ICML 2023), for full feedback.

Round t plays an optimal solution of LP(ν, r̂_R, r̂_S), where

    r̂_i[c, a] = Σ_θ u_i(a, θ) · (rounds so far with class c and state θ) / (t - 1)
    ν = 2 |C| ε,  ε = sqrt(log(4 T |C| |A| / δ) / (2 (t - 1)))

In the first round the estimates are 0 and ν is infinite.
"""

import math
from collections.abc import Sequence

import numpy as np

from infoacq_gym._support.checks import number
from infoacq_gym._support.jit import Bound, kernel
from infoacq_gym._support.types import Floats
from infoacq_gym.agents.kit.learner import Learner
from infoacq_gym.model.feedback import CLASS, THETA, Seen
from infoacq_gym.model.problem import Problem


@kernel
def _update(
    seen: Seen,
    utilities: Floats,  # [receiver or sender, state, action]
    counts: Floats,  # [lane, class, state]
    sums: Floats,  # [lane, receiver or sender, class, action]
    rounds: Floats,  # [1]
    first_slack: float,
    inputs: tuple[Floats, Floats, Floats],
) -> None:
    """Count the round, and write the next one's r̂_R, r̂_S and ν."""
    receiver_values, sender_values, slack = inputs
    n_lanes, n_classes, n_actions = receiver_values.shape
    rounds[0] += 1
    share = 1.0 / rounds[0]
    for lane in range(n_lanes):
        observed = seen.draws[CLASS, lane]
        counts[lane, observed, seen.draws[THETA, lane]] += 1
        for party in range(2):
            for a in range(n_actions):
                total = 0.0  # summed anew from exact counts, so that no rounding builds up
                for state in range(utilities.shape[1]):
                    total += utilities[party, state, a] * counts[lane, observed, state]
                sums[lane, party, observed, a] = total
        for c in range(n_classes):
            for a in range(n_actions):
                receiver_values[lane, c, a] = sums[lane, 0, c, a] * share
                sender_values[lane, c, a] = sums[lane, 1, c, a] * share
        slack[lane, :] = first_slack * math.sqrt(share)


class PaperFull(Learner):
    """`delta` is the paper's δ, and `slack_scale` multiplies ν."""

    feedbacks = ("full",)

    def __init__(
        self,
        problem: Problem,
        seeds: Sequence[int | None],
        *,
        delta: float = 0.05,
        slack_scale: float = 1.0,
    ) -> None:
        super().__init__(problem, seeds)
        n_classes, n_actions = self.shape
        delta = number("delta", delta, 0, 1, ends=False)
        confidence = math.log(4 * problem.horizon * n_classes * n_actions / delta)
        self.radius = math.sqrt(confidence / 2)  # ε after one round
        self.planner = planner = self.new_planner()
        planner.slack[:] = np.inf
        self._update = Bound(
            _update,
            self.seen,
            self.known_utilities(),
            np.zeros((self.n_lanes, n_classes, problem.n_states)),
            np.zeros((self.n_lanes, 2, n_classes, n_actions)),
            np.zeros(1),
            number("slack_scale", slack_scale) * 2 * n_classes * self.radius,
            (planner.objective, planner.sender_values, planner.slack),
        )

    def plan(self) -> Floats:
        self.planner.solve()
        return self.planner.mechanisms

    def learn(self) -> None:
        self._update()
