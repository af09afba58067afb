"""From counts to probabilities, and a test of independence."""

import numpy as np
from scipy.special import gammaln

from infoacq_gym._support.types import Floats, Ints
from infoacq_gym.model.classes import list_classes

from .log import Log

CONTRADICTION = 4.0  # standard errors


def pooled_counts(log: Log) -> Ints:
    """[state, signal]: the labels of all items and workers."""
    counts = np.zeros((len(log.states), len(log.signals)), dtype=np.int64)
    np.add.at(counts, log.gold, log.labels)
    return counts


def exchangeable_joint(log: Log, n_senders: int) -> Floats:
    """[state, class]: take an item at random, and `n_senders` of its labels without replacement."""
    classes = list_classes(n_senders, len(log.signals))
    kinds, times = np.unique(np.column_stack([log.gold, log.labels]), axis=0, return_counts=True)
    joint = np.zeros((len(log.states), len(classes)))
    step = max(2_000_000 // len(classes), 1)
    for first in range(0, len(kinds), step):
        gold, labels = kinds[first : first + step, 0], kinds[first : first + step, 1:]
        logs = -_log_choose(labels.sum(axis=1, keepdims=True), np.array(n_senders))
        for signal, drawn in enumerate(classes.T):
            logs = logs + _log_choose(labels[:, [signal]], np.arange(n_senders + 1))[:, drawn]
        np.add.at(joint, gold, times[first : first + step, None] * np.exp(logs))
    return np.asarray(joint / joint.sum())


def _log_choose(n: Ints, k: Ints) -> Floats:
    """-inf where k exceeds n."""
    return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(np.maximum(n - k + 1, 0)))


def agreement(log: Log) -> tuple[float, float] | None:
    """How often two labels of an item agree, and how often independent ones would.

    None unless the data contradict independence. The statistic sums, over pairs of labels of an
    item, the product of their centred indicators. Given independence these are uncorrelated.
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
    return float(agreeing.sum() / pairs.sum()), float((pairs * alike).sum() / pairs.sum())
