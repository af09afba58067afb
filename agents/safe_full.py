"""A learner for full feedback that never gives a sender a reason to lie.

Independent senders would let it pool n signals a round, but a wrong guess of independence would
start the lies. So its law of state and class is a mixture: the empirical law gets the share of
its distance from the pooled one that noise might not explain, and the errors follow that share.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from infoacq_gym import Problem
from infoacq_gym.agents.safe import Safe

UNSEEN = 0.2  # variances count each outcome as seen this many times z² more often
SUSPICION = 1.5  # standard errors that are added to the distance from independence


class SafeFull(Safe):
    """The agent `safe-full`. It keeps a margin of standard errors on every constraint.

    Args:
        problem, seed: As for `Learner`.
        delta: About the chance that some mechanism which it plays is not IC on the true game.

    Example:
        >>> import gymnasium as gym
        >>> SafeFull(gym.make("InfoAcqFull-v0").unwrapped.problem).act().shape
        (4, 2)
    """

    feedbacks = ("full",)

    def __init__(self, problem: Problem, seed: Any = None, *, delta: float = 0.05) -> None:
        super().__init__(problem, seed, delta)

    def replan(self, z: float) -> np.ndarray:
        game = estimate(self.problem, self.totals.counts, z)
        return self.planner.solve_safely(*game.values, game.covariance, z, noise=game.share)


class Estimate(NamedTuple):
    """The mixture, and what `Planner.solve_safely` takes."""

    law: np.ndarray  # [lane, state, class]
    values: tuple[np.ndarray, list[np.ndarray]]  # the receiver's, and each role's
    covariance: Callable[..., np.ndarray]
    share: np.ndarray  # [lane]: of the empirical law in the mixture


def estimate(problem: Problem, counts: np.ndarray, z: float) -> Estimate:
    """From counts [lane, state, class], for a margin of z standard errors."""
    rounds = np.maximum(counts.sum(axis=(1, 2), keepdims=True), 1)
    signals = (counts @ problem.classes + 0.5).reshape(-1, problem.n_signals)
    signaling = (signals / signals.sum(axis=1, keepdims=True)).reshape(*counts.shape[:2], -1)
    given_state = problem.class_probabilities(signaling)
    pooled = counts.sum(axis=2, keepdims=True) * given_state  # like counts [lane, state, class]
    share = _empirical_share(problem, counts, pooled)[:, None, None]
    law = ((1 - share) * pooled + share * counts) / rounds
    utilities = np.asarray(problem.sender_utilities)
    expected = np.repeat(problem.role_sizes, problem.n_signals) * signaling[:, :, None]
    scores = (problem.classes - expected) / np.sqrt(expected)  # [lane, state, class, count]
    basis = np.concatenate([np.ones_like(scores[..., :1]), scores], axis=3)
    weighted = (basis * given_state[..., None]).swapaxes(2, 3)
    of_pooled = ((1 - share) * pooled)[..., None] * basis
    of_counts = (share * (counts + UNSEEN * z**2))[..., None]

    def covariance(moves: np.ndarray, role: int = 0) -> np.ndarray:
        utility = utilities[role]
        gains = (moves @ utility.T).transpose(0, 3, 2, 1)  # [lane, state, class, table]
        gains = gains - (gains * law[..., None]).sum(axis=(1, 2), keepdims=True)
        # Pooling keeps only the part of a gain that is linear in a state's signal counts.
        spread = of_pooled @ (weighted @ gains) + of_counts * gains
        spread -= law[..., None] * spread.sum(axis=(1, 2), keepdims=True)
        return np.asarray(spread.transpose(0, 3, 2, 1) @ utility / rounds[..., None] ** 2)

    receiver, *senders = (law.swapaxes(1, 2) @ u for u in (problem.receiver_utility, *utilities))
    return Estimate(law, (receiver, senders), covariance, share[:, 0, 0])


def _empirical_share(problem: Problem, counts: np.ndarray, pooled: np.ndarray) -> np.ndarray:
    """[lane]: the empirical law's share, from Pearson's statistic and its mean under noise."""
    distance = ((counts - pooled) ** 2 / (pooled + 1)).sum(axis=(1, 2))
    cells = (pooled / (pooled + 1)).sum(axis=(1, 2))
    fitted = 1 + problem.n_roles * (problem.n_signals - 1)  # numbers, in each state
    noise = np.maximum(cells - problem.n_states * fitted, 0)
    suspected = np.maximum(distance, noise) + SUSPICION * np.sqrt(2 * noise) + 1
    return np.asarray(1 - noise / suspected)
