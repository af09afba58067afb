"""Estimates that go beyond the gold answers: states from agreement, and the prior."""

import warnings
from collections.abc import Mapping
from statistics import NormalDist
from typing import Any

import numpy as np
from scipy.special import logsumexp

from infoacq_gym._support.checks import InputError, unknown
from infoacq_gym._support.types import Floats
from infoacq_gym.model.entries import distribution, read_row
from infoacq_gym.model.evidence import Evidence, shares_of

from .labels import key_of
from .log import Log

FEWEST_LABELS = 3  # on one item, without which agreement cannot tell noise from the prior
MOST_STEPS = 5000


def refuse_unidentified(log: Log) -> None:
    usable = int((log.labels.sum(axis=1) >= FEWEST_LABELS).sum())
    ungraded = set(range(len(log.states))) - set(log.gold.tolist())
    if ungraded and usable < max(2 * len(log.states), len(log.gold) / 20):
        raise InputError(
            f"The states cannot be inferred: that takes items with {FEWEST_LABELS} labels or more, "
            f"and only {usable:,} of {len(log.gold):,} have them. Collect more labels an item, or "
            "gold answers of every kind."
        )


def infer_law(log: Log, smoothing: float) -> tuple[Floats, Floats]:
    """By expectation-maximisation: the expected items [state] and labels [state, signal]."""
    refuse_unidentified(log)
    kinds = Evidence.of_items(log.gold, log.labels, 0).kinds
    times, gold, labels = kinds[:, :1], kinds[:, 1], kinds[:, 2:].astype(np.float64)
    allowed = (gold[:, None] < 0) | (gold[:, None] == np.arange(len(log.states)))
    # An item starts in the states that its labels name, which keeps each state with its name.
    votes = labels @ np.equal.outer(*([key_of(n) for n in x] for x in (log.signals, log.states)))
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
            stacklevel=3,
        )
    return items, counts


def warn_of_selected_gold(log: Log) -> None:
    """Gold items are often chosen to balance the answers, and then misstate the prior."""
    graded, shares = log.gold >= 0, shares_of(log.labels.astype(np.float64))
    if graded.all():
        return
    own, rest = shares[graded].mean(axis=0), shares[~graded].mean(axis=0)
    errors = shares.std(axis=0) * np.sqrt(1 / graded.sum() + 1 / (~graded).sum())
    excess = abs(own - rest) - np.maximum(-NormalDist().inv_cdf(0.005 / len(own)) * errors, 0.03)
    if excess[signal := int(excess.argmax())] > 0:
        warnings.warn(
            f"The items with gold are unlike the rest: {log.signals[signal]!r} makes "
            f"{own[signal]:.0%} of their labels, and {rest[signal]:.0%} of the others'. So the "
            "prior may be wrong. State it with --prior, or estimate it with --infer.",
            stacklevel=3,
        )


def read_prior(prior: Any, states: list[str]) -> Floats:
    """From a list in the order of the states, or a mapping from their names."""
    if isinstance(prior, Mapping):
        by_key = {key_of(str(name)): share for name, share in prior.items()}
        keys = list(map(key_of, states))
        for name in sorted(by_key.keys() - keys):
            raise unknown("state in the prior:", name, states)
        prior = [by_key[key] for key in keys if key in by_key]
    shares = read_row("prior", prior)
    if len(shares) != len(states):
        raise InputError(f"The prior needs a share for each of: {', '.join(states)}.")
    return distribution("prior", shares)
