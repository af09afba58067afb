"""`tight-bandit`, but a round that played one action also informs the others.

Utilities depend on the state and the action alone. So an action that has shown as many different
sets of utilities as there are states is injective: its outcome names the state, up to the order
of the names. Two such actions have the same law of outcomes at every class, which reveals the
order that matches them. A play of one then says what the other would have earned.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, softmax

from infoacq_gym.agents.ladder import Choice
from infoacq_gym.agents.tight_bandit import PRIOR_VARIANCE, Evidence, TightBandit

MOST_STATES = 6  # whose orders are all weighed; with more, nothing is borrowed
PSEUDO_COUNT = 0.5  # of each state at each class


class _Match(NamedTuple):
    """What each action gives, in the state that each outcome of another action names."""

    means: np.ndarray  # [player, lane, action, outcome], over the orders
    squares: np.ndarray  # the same for the squared utilities
    covariances: np.ndarray  # [player, lane, action, outcome, outcome]


def _match(counts: np.ndarray, outcomes: np.ndarray, lender: int) -> _Match:
    """Weigh every order by its posterior probability, with a Dirichlet prior at each class."""
    places = np.arange(counts.shape[3])
    orders = np.array(list(itertools.permutations(places)))
    pooled = counts[:, :, lender, None, :, None] + counts[:, :, :, None, :]
    fits = gammaln(pooled + PSEUDO_COUNT).sum(axis=1)  # [lane, action, lender's outcome, its own]
    weights = softmax(fits[:, :, places, orders].sum(axis=3), axis=2)
    utilities = outcomes[..., orders]
    means, squares = (np.einsum("lao,plaok->plak", weights, u) for u in (utilities, utilities**2))
    gaps = utilities - means[:, :, :, None]
    return _Match(means, squares, np.einsum("lao,plaok,plaoj->plakj", weights, gaps, gaps))


class TightBanditV2(TightBandit):
    """The agent `tight-bandit-v2`. While no action is injective, it plays as `TightBandit` does.

    Args:
        problem, seed, delta, alpha: As for `TightBandit`.

    Example:
        >>> import gymnasium as gym
        >>> TightBanditV2(gym.make("InfoAcqBandit-v0").unwrapped.problem).act().shape
        (4, 2)
    """

    keeps_outcomes = True

    def outcome_counts(self) -> np.ndarray:
        """The rounds of `observed`, by [lane, class, action, outcome]."""
        return self.totals.outcome_counts

    def _evidence(self) -> Evidence:
        own, counts = super()._evidence(), self.outcome_counts()
        if self.problem.n_states > MOST_STATES:
            return own
        # Rounds that no outcome counted mean noisy utilities, which name no state.
        complete = abs(counts.sum(axis=(1, 3)) - own.plays.sum(axis=1)) < 1e-6
        injective = complete & (counts.sum(axis=1) > 0).all(axis=2)  # [lane, action]
        outcomes = np.nan_to_num(self.totals.outcomes)
        plays, sums, squares = own.plays, own.sums, own.squares
        for lender in np.flatnonzero(injective.any(axis=0)).tolist():
            match, rounds = _match(counts, outcomes, lender), own.plays[:, :, lender, None]
            law = counts[:, :, lender] / np.maximum(rounds, 1e-9)
            mean, square = (np.einsum("lck,plak->plca", law, part) for part in match[:2])
            doubt = np.einsum("lck,plakj,lcj->plca", law, match.covariances, law)
            noise = np.maximum(square - mean**2, 0) + PRIOR_VARIANCE / (rounds + 1)
            # Doubt about the order does not average out, so it caps what the rounds are worth.
            worth = rounds / (1 + rounds * (doubt / noise).max(axis=0))
            worth *= (injective & injective[:, lender, None])[:, None]
            worth[:, :, lender] = 0
            plays, sums, squares = plays + worth, sums + worth * mean, squares + worth * square
        # An action's own plays bound its mean, whatever the order.
        means, reach = own.sums / np.maximum(own.plays, 1e-9), super()._reach()
        kept = np.clip(sums, plays * (means - reach), plays * (means + reach))
        squares = squares + (kept**2 - sums**2) / np.maximum(plays, 1e-9)
        spread = np.where(injective, outcomes.var(axis=3), PRIOR_VARIANCE)
        return Evidence(plays, kept, squares, spread[:, :, None])

    def _borrowed(self) -> np.ndarray:
        """[lane, class, action]: what the other actions' rounds are worth, in plays."""
        return np.asarray(self.plays - 1 - self.counts)

    def _reach(self) -> np.ndarray:
        return np.asarray(super()._reach() * (1 + (self._borrowed() > 0)))

    def _plays_that_pay(self, choice: Choice, left: float) -> np.ndarray:
        """A further play is news only in place of a round that said nothing about the action."""
        counts, wanted = self.counts, super()._plays_that_pay(choice, left)
        others = np.maximum(counts.sum(axis=2, keepdims=True) - counts, 1)
        news = np.maximum(1 - self._borrowed() / others, 0)
        return np.asarray(wanted - (wanted + self.plays) * (1 - news ** (2 / 3)))
