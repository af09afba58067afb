"""States that are inferred from the agreement of the labels."""

import warnings
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.types import Floats, Ints
from infoacq_gym.labels.log import Log
from infoacq_gym.labels.words import key_of
from infoacq_gym.model.classes import shares_of

FEWEST_LABELS = 3  # on one item, without which agreement cannot tell noise from the prior
MOST_STEPS = 5000


def with_inferred_states(log: Log) -> Log:
    """Where gold answers are among the labels, or there are none, each label names a state."""
    if set(log.states) <= set(log.signals):
        places = np.array([*map(log.signals.index, log.states), -1], dtype=np.int64)
        log = replace(log, states=log.signals, gold=places[log.gold])
    usable = int((log.labels.sum(axis=1) >= FEWEST_LABELS).sum())
    ungraded = set(range(len(log.states))) - set(log.gold.tolist())
    if ungraded and (log.gold < 0).any() and usable < max(2 * len(log.states), len(log.gold) / 20):
        raise InputError(
            f"The states cannot be inferred: that takes many items with {FEWEST_LABELS} labels or "
            f"more, at least {2 * len(log.states)} for {len(log.states)} states, and {usable:,} of "
            f"{len(log.gold):,} have them. Collect more labels, or gold answers of every kind."
        )
    return log


def infer_law(
    kinds: Ints, states: list[str], signals: list[str], smoothing: float
) -> tuple[Floats, Floats]:
    """By expectation-maximisation: the expected items [state] and labels [state, signal]."""
    times, gold, labels = kinds[:, :1], kinds[:, 1], kinds[:, 2:].astype(np.float64)
    allowed = (gold[:, None] < 0) | (gold[:, None] == np.arange(len(states)))
    # An item starts in the states that its labels name, which keeps each state with its name.
    votes = labels @ np.equal.outer([key_of(s) for s in signals], [key_of(s) for s in states])
    belief = allowed * (votes + 1e-3 * (votes.any() | (gold[:, None] >= 0)))
    belief /= np.maximum(belief.sum(axis=1, keepdims=True), 1e-300)
    before = -np.inf
    for _ in range(MOST_STEPS):
        items, counts = (times * belief).sum(axis=0), np.einsum("kt,ks->ts", times * belief, labels)
        prior, signaling = (shares_of(part + smoothing + 1e-9) for part in (items, counts))
        logs = np.where(allowed, np.log(prior) + labels @ np.log(signaling).T, -np.inf)
        totals = logsumexp(logs, axis=1, keepdims=True)
        belief, likelihood = np.exp(logs - totals), float((times * totals).sum())
        if likelihood - before < 1e-11 * times.sum():
            break
        before = likelihood
    blind = (times * labels).sum(axis=0) @ np.log(shares_of(counts.sum(axis=0) + 1e-9))
    if (gold < 0).all() and likelihood - blind < counts.size:
        warnings.warn(
            "The labels of an item agree hardly more than chance, so the inferred states say "
            "little. Collect more labels, or gold answers.",
            stacklevel=4,
        )
    return items, counts
