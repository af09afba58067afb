"""A learner for full feedback whose slack fits each deviation's own noise.

It estimates the prior and the signaling scheme apart, from n signals a round, for as long as
a likelihood-ratio test finds the senders independent. Otherwise it uses the empirical law of
state and class. It then tries several slacks, and plays the one with the least expected loss.
"""

from typing import Any

import numpy as np
from scipy.special import rel_entr

from infoacq_gym import Problem
from infoacq_gym.agents.ladder import Ladder, threshold

PSEUDO_ROUNDS = 1.0  # spread evenly over all outcomes, so that none has a variance of 0
TEST_LEVEL = 5.0  # independent senders fail the test with a chance of about exp(-this) or less


class TightFull(Ladder):
    """The agent `tight-full`. Its regret and violation both grow as the root of the horizon.

    Args:
        problem, seed: As for `Learner`.
        delta: The chance δ that its guarantee fails.

    Example:
        >>> import gymnasium as gym
        >>> TightFull(gym.make("InfoAcqFull-v0").unwrapped.problem).act().shape
        (4, 2)
    """

    feedbacks = ("full",)

    def __init__(self, problem: Problem, seed: Any = None, *, delta: float = 0.05) -> None:
        super().__init__(problem, seed, delta)
        self.utilities = tuple(np.array([problem.receiver_utility, *problem.sender_utilities]))  # type: ignore[misc]
        self.held = np.ascontiguousarray(problem.classes.T, dtype=np.float64)

    def evidence(self) -> np.ndarray:
        """The counts [lane, state, class] on which the estimates rest."""
        return self.totals.counts

    def with_hidden(self) -> np.ndarray:
        """All rounds by [lane, state or else hidden, class]."""
        return np.concatenate([self.totals.counts, self.totals.hidden[:, None]], axis=1)

    def samples(self) -> np.ndarray:
        return np.asarray(np.maximum(self.evidence().sum(axis=(1, 2)), 1))

    def replan(self) -> np.ndarray:
        counts = self.evidence()
        self._estimate(counts)
        self.values = np.array([np.einsum("ltc,ta->lca", self.joint, u) for u in self.utilities])
        adjusted = abs(self.joint - counts / self.samples()[:, None, None]).sum(axis=(1, 2))
        return self.descend(self.sampling_radius(counts[0].size) + adjusted).mechanisms

    def _pool(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The empirical law, signaling [lane, state, role * signal], and the law under that."""
        n_states, n_signals = counts.shape[1], self.problem.n_signals
        rounds = counts.sum(axis=(1, 2), keepdims=True)
        empirical = (counts + PSEUDO_ROUNDS / counts[0].size) / (rounds + PSEUDO_ROUNDS)
        signals = np.einsum("ltc,sc->lts", counts, self.held) + PSEUDO_ROUNDS / n_states / n_signals
        by_role = signals.reshape(-1, n_signals)
        signaling = (by_role / by_role.sum(axis=1, keepdims=True)).reshape(signals.shape)
        given_state = self.problem.class_probabilities(signaling)
        return empirical, signaling, empirical.sum(axis=2, keepdims=True) * given_state

    def _estimate(self, counts: np.ndarray) -> None:
        """Set joint [lane, state, class], signaling and independent [lane]."""
        (_, n_states, n_classes), n_signals = counts.shape, self.problem.n_signals
        empirical, self.signaling, product = self._pool(counts)
        statistic = 2 * rel_entr(counts, self.samples()[:, None, None] * product).sum(axis=(1, 2))
        freedom = n_states * (n_classes - 1 - self.problem.n_roles * (n_signals - 1))
        self.independent = statistic <= threshold(freedom, TEST_LEVEL)
        self.joint = np.where(self.independent[:, None, None], product, empirical)

    def _round_gains(self, moves: np.ndarray) -> np.ndarray:
        """[lane, deviation, state, class]: a gain is the mean of this, over rounds."""
        utilities = np.array(self.utilities[1:])[self.planner.roles]
        return np.asarray(np.einsum("lkca,kta->lktc", moves, utilities))

    def errors(self, moves: np.ndarray) -> np.ndarray:
        gain = self._round_gains(moves)
        joint, prior = self.joint[:, None], self.joint.sum(axis=2)[:, None]
        gain -= (joint * gain).sum(axis=(2, 3), keepdims=True)
        weighted = joint * gain
        plain = (weighted * gain).sum(axis=(2, 3))
        # Under independence, only its part that is linear in the state's signal counts remains.
        by_state = weighted.sum(axis=3)
        sizes = np.repeat(self.problem.role_sizes, self.problem.n_signals)
        expected = sizes * self.signaling[:, None]
        by_signal = np.einsum("lktc,sc->lkts", weighted, self.held) - by_state[..., None] * expected
        pooled = ((by_state**2 + (by_signal**2 / expected).sum(axis=3)) / prior).sum(axis=2)
        variances = np.where(self.independent[:, None], pooled, plain)
        return np.asarray(np.sqrt(variances / self.samples()[:, None]))
