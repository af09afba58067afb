"""`tight-full` for hidden rounds and for games that change. It finds both out for itself.

Of the rounds before a change it keeps a few, which hold the states' names in place.

Hidden rounds say how often each class comes up. If the senders are independent they say more,
and join the estimate by expectation-maximisation. That estimate is trusted less, the worse it
fits the two kinds of round, until the law of the state at each class is the revealed rounds' own.
"""

from typing import Any

import numpy as np
from scipy.special import rel_entr, xlogy

from infoacq_gym import Problem
from infoacq_gym.agents.adaptive import Adaptive
from infoacq_gym.agents.ladder import threshold
from infoacq_gym.agents.tight_full import TightFull

KEPT = 20.0  # revealed rounds that the data from before a change are worth
EM_STEPS = 500  # about, while the rounds double
AGREEMENT_LEVEL, FADING = 2.0, 3  # past that level, trust falls with this power of the statistic
TINY = 1e-300


class AdaptiveFull(Adaptive, TightFull):
    """The agent `adaptive-full`. Nothing is proven for it.

    Args:
        problem, seed: As for `Learner`.
        delta: As for `TightFull`.

    Example:
        >>> import gymnasium as gym
        >>> AdaptiveFull(gym.make("InfoAcqFull-v0").unwrapped.problem).act().shape
        (4, 2)
    """

    growth = 1.05

    def __init__(self, problem: Problem, seed: Any = None, *, delta: float = 0.05) -> None:
        TightFull.__init__(self, problem, seed, delta=delta)
        self.start_counting()
        self.kept = self.data[:, :-1].copy()  # of the revealed rounds before the last change
        self.start = self._pool(self.data[:, :-1])[2]  # of the next expectation-maximisation

    def tables(self) -> np.ndarray:
        return self.with_hidden()

    def forget(self, lane: int, older: np.ndarray) -> None:
        revealed = older[:-1] + self.kept[lane]
        self.kept[lane] = revealed * KEPT / max(revealed.sum(), KEPT)

    def evidence(self) -> np.ndarray:
        return np.asarray(self.data[:, :-1] + self.kept)

    def _estimate(self, counts: np.ndarray) -> None:
        super()._estimate(counts)
        hidden, alone = self.data[:, -1:], self._pool(counts)[2] + TINY
        law = self._maximise(counts, hidden, alone) if hidden.any() else alone
        self.start = np.where(self.lanes[:, None, None], law, self.start)
        n_hidden = hidden.sum(axis=2, keepdims=True)
        misfit = 2 * xlogy(counts, alone / law).sum(axis=(1, 2))
        misfit += 2 * rel_entr(hidden, n_hidden * law.sum(axis=1, keepdims=True)).sum(axis=(1, 2))
        allowed = threshold(self.problem.n_classes - 1, AGREEMENT_LEVEL)
        self.trust = (allowed / np.maximum(misfit, allowed)) ** FADING
        self.trust *= self.independent & hidden.any(axis=(1, 2))
        trust, known = self.trust[:, None, None], self.samples()[:, None, None]
        mixed = trust * law + (1 - trust) * self.joint
        by_class = mixed.sum(axis=1, keepdims=True) + TINY
        self.joint = mixed * (known + hidden / by_class) / (known + n_hidden)
        if trust.any():
            self._invert_information(known, n_hidden)

    def _maximise(self, counts: np.ndarray, hidden: np.ndarray, alone: np.ndarray) -> np.ndarray:
        """The likelier of two laws: from the last estimate, and from the revealed rounds' own."""
        laws = np.array([self.start, alone]) + TINY
        ahead = min(self.next_plan - self.rounds, max(self.between_tests, self.rounds // 40))
        for _ in range(5 + min(EM_STEPS * ahead // self.rounds, 100)):
            filled = counts + hidden * laws / laws.sum(axis=2, keepdims=True)
            laws = self._pool(np.concatenate(filled))[2].reshape(laws.shape) + TINY
        fits = xlogy(counts, laws).sum(axis=2) + xlogy(hidden[:, 0], laws.sum(axis=2))
        return np.asarray(laws[fits.sum(axis=2).argmax(axis=0), np.arange(self.n_lanes)])

    def _invert_information(self, known: np.ndarray, n_hidden: np.ndarray) -> None:
        """Set the scores [lane, state, class, parameter], and the parameters' covariance."""
        joint, states = self.joint[..., None], np.eye(self.problem.n_states)
        scores = np.einsum("tu,sc->tcus", states, self.held).reshape(*joint.shape[1:3], -1)
        self.scores = scores - (joint * scores).sum(axis=(1, 2), keepdims=True)
        weighted = joint * self.scores
        by_class = weighted.sum(axis=1)
        of_hidden = by_class.swapaxes(1, 2) @ (by_class / (joint.sum(axis=1) + TINY))
        information = known * np.einsum("ltcn,ltcm->lnm", weighted, self.scores)
        ridge = 1e-9 * (known + n_hidden) * np.eye(scores.shape[2])
        self.covariance = np.linalg.inv(information + n_hidden * of_hidden + ridge)

    def errors(self, moves: np.ndarray) -> np.ndarray:
        plain = super().errors(moves)
        if not self.trust.any():
            return plain
        weighted = self.joint[:, None] * self._round_gains(moves)
        slopes = np.einsum("lktc,ltcn->lkn", weighted, self.scores)
        variances = np.maximum((slopes @ self.covariance * slopes).sum(axis=2), 0)
        return np.asarray(plain + self.trust[:, None] * (np.sqrt(variances) - plain))
