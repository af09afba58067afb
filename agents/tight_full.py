"""A learner for full feedback whose slack fits each deviation's own noise.

It estimates the prior and the signaling scheme apart, from n signals a round, for as long as
a likelihood-ratio test finds the senders independent. Otherwise it uses the empirical law of
state and class. The ladder then chooses the slack.
"""

import math
from typing import Any

import numpy as np
from scipy.special import rel_entr

from infoacq_gym import Problem
from infoacq_gym.agents.ladder import Ladder

PSEUDO_ROUNDS = 1.0  # spread evenly over all outcomes, so that none has a variance of 0
TEST_LEVEL = 5.0  # independent senders fail the test with a chance of about exp(-this) or less


class TightFull(Ladder):
    """With probability 1 - `delta`, regret and violation both grow as the root of T."""

    feedbacks = ("full",)

    def __init__(self, problem: Problem, seed: Any = None, *, delta: float = 0.05) -> None:
        super().__init__(problem, seed, delta)
        self.utilities = tuple(np.array([problem.receiver_utility, *problem.sender_utilities]))  # type: ignore[misc]
        self.held = np.ascontiguousarray(problem.classes.T, dtype=np.float64)

    def replan(self) -> np.ndarray:
        counts = self.totals.counts
        self._estimate(counts)
        self.values = np.array([np.einsum("ltc,ta->lca", self.joint, u) for u in self.utilities])
        adjusted = abs(self.joint - counts / self.rounds).sum(axis=(1, 2))
        return self.descend(self.sampling_radius(counts[0].size) + adjusted).mechanisms

    def _estimate(self, counts: np.ndarray) -> None:
        """Set joint [lane, state, class], signaling [lane, state, role * signal], independent."""
        (_, n_states, n_classes), n_signals = counts.shape, self.problem.n_signals
        empirical = (counts + PSEUDO_ROUNDS / counts[0].size) / (self.rounds + PSEUDO_ROUNDS)
        signals = np.einsum("ltc,sc->lts", counts, self.held) + PSEUDO_ROUNDS / n_states / n_signals
        by_role = signals.reshape(-1, n_signals)
        self.signaling = (by_role / by_role.sum(axis=1, keepdims=True)).reshape(signals.shape)
        given_state = self.problem.class_probabilities(self.signaling)
        product = empirical.sum(axis=2, keepdims=True) * given_state
        statistic = 2 * rel_entr(counts, self.rounds * product).sum(axis=(1, 2))
        freedom = n_states * (n_classes - 1 - self.problem.n_roles * (n_signals - 1))
        threshold = freedom + 2 * math.sqrt(freedom * TEST_LEVEL) + 2 * TEST_LEVEL
        self.independent = statistic <= threshold
        self.joint = np.where(self.independent[:, None, None], product, empirical)

    def errors(self, moves: np.ndarray) -> np.ndarray:
        # A gain is the mean of this, over rounds [lane, deviation, state, class].
        gain = np.einsum("lkca,kta->lktc", moves, np.array(self.utilities[1:])[self.planner.roles])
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
        return np.asarray(np.sqrt(np.where(self.independent[:, None], pooled, plain) / self.rounds))
