"""A set of laws of state and class that holds the true one at all times, with probability 1 − δ.

The guarantee of `certified-full` rests on it. docs/proofs.md has the proof.
"""

import math

import numpy as np
from scipy.special import betaincinv

BOX = 0.1  # the intervals' share of δ


class ConfidenceSet:
    """The laws P with `low <= P <= high` and `staked @ P <= limit`, over flat outcomes.

    An outcome is a state and a class. Each deviation has one row of `staked`, won by its bets.
    """

    def __init__(self, n_deviations: int, n_outcomes: int, delta: float) -> None:
        self.delta, self.updates = delta, 0
        self.level = math.log(max(n_deviations, 1) / (1 - BOX)) - math.log(delta)
        self.counts = np.zeros(n_outcomes)
        self.low, self.high = np.zeros(n_outcomes), np.ones(n_outcomes)
        self.staked = np.zeros((n_deviations, n_outcomes))
        self.limit = np.full(n_deviations, self.level)

    def update(self, new: np.ndarray, bets: np.ndarray) -> None:
        """Count `new` outcomes. The bets [deviation, outcome] were chosen before these came up."""
        if not (bets < 1).all():
            raise ValueError("Every bet must be below 1.")
        self.staked += new.sum() * bets
        self.limit -= np.log1p(-bets) @ new
        self.counts += new
        self.updates += 1
        tail = self.delta * BOX / (2 * len(new) * self.updates * (self.updates + 1))
        others = self.counts.sum() - self.counts
        self.low = _clopper_pearson(self.counts, others, tail)
        self.high = 1 - _clopper_pearson(others, self.counts, tail)

    def bound(self, gains: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """[deviation]: no law in the set gives `gains` [deviation, outcome] a larger mean.

        That holds whatever the weights [deviation] are, which only decide how tight it is.
        """
        weights = np.maximum(weights, 0)
        rest = gains - weights[:, None] * self.staked
        largest = np.maximum(rest * self.low, rest * self.high).sum(axis=1)
        return np.asarray(weights * self.limit + largest)


def _clopper_pearson(hits: np.ndarray, misses: np.ndarray, tail: float) -> np.ndarray:
    """A lower bound on the chance of a hit, which fails with a probability of at most `tail`."""
    return np.where(hits > 0, betaincinv(np.maximum(hits, 1), misses + 1, tail), 0)
