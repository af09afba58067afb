"""A test of whether the labels of one item are independent, given its gold answer."""

import numpy as np

from infoacq_gym._support.types import Ints
from infoacq_gym.labels.log import Log
from infoacq_gym.model.classes import pooled

CONTRADICTION = 4.0  # standard errors
# To matter, agreement must be off by this share of all pairs, or of those that would disagree.
OF_ALL_PAIRS, OF_DISAGREEMENTS = 0.01, 0.1


def pooled_counts(log: Log) -> Ints:
    """[state, signal]: the labels of all items and workers."""
    counts = np.zeros((len(log.states), len(log.signals)), dtype=np.int64)
    np.add.at(counts, log.gold, pooled(log.labels, len(log.signals)))
    return counts


def clustering(log: Log) -> str | None:
    """In words, if the gold items contradict independence by enough to matter.

    The statistic sums, over pairs of labels of an item, the product of their centred indicators.
    Given independence these are uncorrelated.
    """
    counts = pooled_counts(log)
    totals = counts.sum(axis=1)[log.gold]
    law = counts[log.gold] / totals[:, None]
    size = log.labels.sum(axis=1)
    pairs = size * (size - 1) / 2
    alike, cubes = (law**2).sum(axis=1), (law**3).sum(axis=1)
    agreeing = (log.labels * (log.labels - 1)).sum(axis=1) / 2
    statistic = agreeing - (size - 1) * (log.labels * law).sum(axis=1) + pairs * alike
    statistic += pairs * (1 - alike) / totals  # the bias from estimating the law on the same data
    variance = (pairs * (alike - 2 * cubes + alike**2)).sum()
    if abs(statistic.sum()) <= CONTRADICTION * np.sqrt(max(variance, 1.0)):
        return None
    seen, expected = float(agreeing.sum() / pairs.sum()), float((pairs * alike).sum() / pairs.sum())
    if abs(seen - expected) < min(OF_ALL_PAIRS, OF_DISAGREEMENTS * (1 - expected)):
        return None
    return (
        f"two labels of an item agree {seen:.1%} of the time, where independent senders would "
        f"agree {expected:.1%}"
    )
