"""A learner for bandit feedback that never gives a sender a reason to lie.

It mixes its safe mechanism, found for an optimistic receiver, with one that ignores the reports.
That is IC too, and plays every action at every class. It explores so for as long as another round
of it is expected to save more, by making the errors smaller, than it costs.
"""

from typing import Any

import numpy as np

from infoacq_gym import Problem
from infoacq_gym.agents.safe import Safe

UNSEEN = 0.1  # the extra rounds for each class, as a share of z²
PRIOR_SPREAD = 0.1  # the extra squared deviations for each mean, as a share of z²
OPTIMISM = 1.0  # standard errors
REDUCIBLE = 0.5  # the share of the cost of caution that exploring is taken to remove


class SafeBandit(Safe):
    """The agent `safe-bandit`. It keeps a margin of standard errors on every constraint.

    Args:
        problem, seed: As for `Learner`.
        delta: About the chance that some mechanism which it plays is not IC on the true game.

    Example:
        >>> import gymnasium as gym
        >>> SafeBandit(gym.make("InfoAcqBandit-v0").unwrapped.problem).act().shape
        (4, 2)
    """

    feedbacks = ("bandit",)

    def __init__(self, problem: Problem, seed: Any = None, *, delta: float = 0.05) -> None:
        super().__init__(problem, seed, delta)
        self.explored = np.zeros(self.n_lanes)  # the rounds of uniform play, in expectation
        self.share = np.ones(self.n_lanes)  # of uniform play, since the last plan
        self.last_plan = 0

    def replan(self, z: float) -> np.ndarray:
        totals, rounds = self.totals, self.rounds
        counts, plays = totals.counts, np.maximum(totals.counts, 1)
        visits = (counts.sum(axis=2) + totals.hidden)[:, :, None]
        chance, padded = visits / rounds, (visits + UNSEEN * z**2) / rounds
        means = np.where(counts > 0, totals.means, 0.5)
        squares = np.maximum(totals.squares - totals.means * totals.sums, 0)
        variances = np.minimum((squares + PRIOR_SPREAD * z**2) / plays, 0.25) / plays

        def covariance(moves: np.ndarray, role: int = 0) -> np.ndarray:
            own, of_means = means[1 + role][:, None], (padded**2 * variances[1 + role])[:, None]
            gains = (moves * own).sum(axis=3, keepdims=True)  # at each class
            gains -= (gains * chance[:, None]).sum(axis=2, keepdims=True)
            spread = padded[:, None] * gains / rounds
            spread -= chance[:, None] * spread.sum(axis=2, keepdims=True)
            return np.asarray(spread * own + of_means * moves)

        receiver, *senders = chance * means
        hopeful = receiver + chance * OPTIMISM * np.sqrt(variances[0])
        self.safe = self.planner.solve_safely(hopeful, senders, covariance, z)
        share = self._share(receiver, self.planner.solve(hopeful, senders), hopeful)[:, None, None]
        return np.asarray((1 - share) * self.safe + share / self.problem.n_actions)

    def _share(self, values: np.ndarray, bold: np.ndarray, hopeful: np.ndarray) -> np.ndarray:
        """[lane]: how much of the play until the next plan is uniform.

        The cost of caution falls with the root of the uniform rounds, each of which has a price.
        """
        self.explored += self.share * (self.rounds - self.last_plan)
        caution = np.maximum(((bold - self.safe) * hopeful).sum(axis=(1, 2)), 0)
        price = ((self.safe - 1 / self.problem.n_actions) * values).sum(axis=(1, 2))
        left = max(self.problem.horizon - self.rounds, 0)
        saving = REDUCIBLE * left * caution * np.sqrt(self.explored)
        wanted = (saving / (2 * np.maximum(price + caution / 2, 1e-9))) ** (2 / 3)
        wanted = np.maximum(wanted, np.sqrt(self.rounds) * self.problem.n_actions)
        self.share = np.clip((wanted - self.explored) / (self.next_plan - self.rounds), 0, 1)
        self.last_plan = self.rounds
        return np.asarray(self.share)
