"""Thompson sampling: the LP with no slack, on a game that is drawn from the posterior.

Under full feedback the law of state and class has a Dirichlet posterior. Under bandit feedback
the law of the class has one, and each mean utility a Beta posterior, to which a utility u adds
u successes and 1 - u failures. All priors are symmetric.
"""

import math
from typing import Any

import numpy as np

from infoacq_gym import Problem
from infoacq_gym.agents import Learner, Planner


class Thompson(Learner):
    """The agent `thompson`. It keeps a draw from the posterior until it has more data.

    Args:
        problem, seed: As for `Learner`.
        growth: It draws again when the rounds have grown by this factor, or with 1 in each round.

    Example:
        >>> import gymnasium as gym
        >>> Thompson(gym.make("InfoAcqFull-v0").unwrapped.problem).act().shape
        (4, 2)
    """

    def __init__(self, problem: Problem, seed: Any = None, *, growth: float = 1.01) -> None:
        super().__init__(problem, seed)
        self.growth = self.check_option("growth", growth, 1, 1e6)
        self.planner = Planner(problem, apart=True)

    def plan(self) -> np.ndarray:
        self.hold(max(math.floor(self.rounds * (self.growth - 1)), 1))
        values = self._draw_full() if self.problem.feedback == "full" else self._draw_bandit()
        return self.planner.solve(values[0], values[1:])

    def _draw_law(self, counts: np.ndarray) -> np.ndarray:
        """Like counts [lane, ...], whose prior is Jeffreys's."""
        pairs = zip(self.rngs, counts, strict=True)
        return np.array([rng.dirichlet(own.ravel() + 0.5).reshape(own.shape) for rng, own in pairs])

    def _draw_full(self) -> np.ndarray:
        """The values [player, lane, class, action]."""
        senders = np.asarray(self.problem.sender_utilities)
        utilities = np.array([self.problem.receiver_utility, *senders])
        return np.asarray(self._draw_law(self.totals.counts).swapaxes(1, 2) @ utilities[:, None])

    def _draw_bandit(self) -> np.ndarray:
        plays, sums = self.totals.counts, self.totals.sums.swapaxes(0, 1)
        chances = self._draw_law(plays.sum(axis=2) + self.totals.hidden)
        lanes = zip(self.rngs, sums, plays, strict=True)
        means = [rng.beta(1 + won, 1 + np.maximum(n - won, 0)) for rng, won, n in lanes]
        return np.asarray(chances[:, :, None] * np.stack(means, axis=1))
