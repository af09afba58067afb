"""A prior that is not the gold items' own: one that is stated, or that of all items."""

from collections.abc import Callable, Mapping
from statistics import NormalDist
from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError, unknown
from infoacq_gym._support.types import Floats, Ints
from infoacq_gym.labels.log import Log
from infoacq_gym.labels.words import key_of
from infoacq_gym.model.classes import pooled, shares_of
from infoacq_gym.model.entries import distribution, read_row
from infoacq_gym.model.game import Game

from .posteriors import posteriors

LEVEL, LEAST_GAP = 0.01, 0.03  # of the test for selected gold, and in one label's share
RESAMPLES, MOST_STEPS = 30, 5000


def read_prior(prior: Any, states: list[str]) -> Floats:
    """From a list in the order of the states, or a mapping from their names."""
    if isinstance(prior, Mapping):
        by_key = {key_of(str(name)): share for name, share in prior.items()}
        keys = list(map(key_of, states))
        if others := by_key.keys() - keys:
            raise unknown("state in the prior:", min(others), states)
        prior = [by_key[key] for key in keys if key in by_key]
    shares = read_row("prior", prior)
    if len(shares) != len(states):
        raise InputError(f"The prior needs a share for each of: {', '.join(states)}.")
    return distribution("prior", shares)


def selected_gold(log: Log) -> str | None:
    """In words, if the gold items are unlike the rest, as when they were chosen to be balanced."""
    graded, shares = log.gold >= 0, shares_of(pooled(log.labels, len(log.signals)))
    if graded.all():
        return None
    own, rest = shares[graded].mean(axis=0), shares[~graded].mean(axis=0)
    errors = shares.std(axis=0) * np.sqrt(1 / graded.sum() + 1 / (~graded).sum())
    z = -NormalDist().inv_cdf(LEVEL / 2 / len(own))
    excess = abs(own - rest) - np.maximum(z * errors, LEAST_GAP)
    if excess[signal := int(excess.argmax())] <= 0:
        return None
    return (
        f"the items with gold are unlike the rest: {log.signals[signal]!r} makes "
        f"{own[signal]:.0%} of their labels, and {rest[signal]:.0%} of the others'"
    )


def prior_of_all(kinds: Ints, fitted: Callable[[Ints], Game]) -> tuple[Floats, float]:
    """The states' shares among all items, and the number of gold items that would be as sure.

    `fitted` gives the game of the gold items among some kinds.
    """
    rng, priors = np.random.default_rng(0), []
    for _ in range(RESAMPLES):
        drawn = np.column_stack([rng.poisson(kinds[:, 0]), kinds[:, 1:]])
        drawn = drawn[drawn[:, 0] > 0]
        if set(drawn[:, 1]) == set(kinds[:, 1]):
            priors.append(_shares_of_states(drawn, fitted(drawn)))
    prior = _shares_of_states(kinds, fitted(kinds))
    variance = np.var(priors, axis=0).sum() if len(priors) > 1 else np.inf
    return prior, float(np.clip(prior @ (1 - prior) / max(variance, 1e-12), 1, kinds[:, 0].sum()))


def _shares_of_states(kinds: Ints, game: Game) -> Floats:
    """By expectation-maximisation, with each state's law of labels held as it is in the game."""
    graded, rest = kinds[kinds[:, 1] >= 0], kinds[kinds[:, 1] < 0]
    likelihoods = posteriors(game, rest[:, 2:]) / np.maximum(game.prior, 1e-300)
    shares = game.prior
    for _ in range(MOST_STEPS):
        before, shares = shares, shares_of(rest[:, 0] @ shares_of(likelihoods * shares))
        if abs(shares - before).max() < 1e-9:
            break
    known = np.bincount(graded[:, 1], graded[:, 0], game.n_states)
    return shares_of(known + rest[:, 0].sum() * shares)
