"""`tight-bandit-v2` for games that change. It tests how often each class comes up.

Until it finds a change, it plays as `tight-bandit-v2` does. From then on its estimates rest on the
rounds since that change, and on a few earlier plays, which spare it a fresh exploration.
"""

from typing import Any

import numpy as np

from infoacq_gym import Problem
from infoacq_gym.agents.adaptive import Adaptive
from infoacq_gym.agents.tight_bandit import Observed
from infoacq_gym.agents.tight_bandit_v2 import TightBanditV2

KEPT = 100.0  # revealed rounds that the plays from before a change are worth


class AdaptiveBandit(Adaptive, TightBanditV2):
    """The agent `adaptive-bandit`. Nothing is proven for it.

    Args:
        problem, seed, delta, alpha: As for `TightBandit`.

    Example:
        >>> import gymnasium as gym
        >>> AdaptiveBandit(gym.make("InfoAcqBandit-v0").unwrapped.problem).act().shape
        (4, 2)
    """

    def __init__(
        self, problem: Problem, seed: Any = None, *, delta: float = 0.05, alpha: float = 2 / 3
    ) -> None:
        TightBanditV2.__init__(self, problem, seed, delta=delta, alpha=alpha)
        self.start_counting()
        self.kept = self.data[:, 1:].copy()  # of the plays before the last change

    def tables(self) -> np.ndarray:
        """The first row has the visits. Then come rows by action, for each of the other totals."""
        seen, by_outcome = super().observed(), np.moveaxis(self.totals.outcome_counts, 3, 0)
        parts = [seen.visits, seen.counts, *seen.sums, *seen.squares, *by_outcome]
        return np.concatenate(parts, axis=2).swapaxes(1, 2)

    def tested(self, tables: np.ndarray) -> np.ndarray:
        return tables[..., :1, :]

    def forget(self, lane: int, older: np.ndarray) -> None:
        plays = older[1:] + self.kept[lane]
        self.kept[lane] = plays * KEPT / max(plays[: self.problem.n_actions].sum(), KEPT)

    def _parts(self) -> list[np.ndarray]:
        """Counts, sums, squares and counts by outcome, each as [any, lane, class, action]."""
        problem, players = self.problem, 1 + self.problem.n_roles
        rows = self.data[:, 1:] + self.kept
        rows = rows.reshape(self.n_lanes, -1, problem.n_actions, problem.n_classes)
        return np.split(rows.transpose(1, 0, 3, 2).copy(), np.cumsum([1, players, players]))

    def observed(self) -> Observed:
        (counts,), sums, squares, _ = self._parts()
        return Observed(self.data[:, 0, :, None], counts, sums, squares)

    def samples(self) -> np.ndarray:
        return np.asarray(np.maximum(self.counts.sum(axis=(1, 2)), 1))

    def outcome_counts(self) -> np.ndarray:
        return np.moveaxis(self._parts()[3], 0, 3).copy()

    def rounds_to_next_plan(self) -> Any:
        rounds = self.planned_on[:, None, None]
        soonest = min(self.next_plan - self.rounds, self.between_tests)
        return np.maximum(np.ceil(rounds * self.growth) - rounds, soonest)
