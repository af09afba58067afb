"""Classes: profiles of signals up to the order of the senders, held as count vectors."""

import math

import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.types import Floats, Ints

MAX_CLASSES = 1_000_000
MAX_ENTRIES = 50_000_000


def count_classes(n_senders: int, n_signals: int) -> int:
    """The paper's |C|."""
    return math.comb(n_senders + n_signals - 1, n_signals - 1)


def check_size(n_senders: int, n_states: int, n_signals: int, n_actions: int) -> None:
    """Refuse a game that is too large, from its sizes alone."""
    classes = count_classes(n_senders, n_signals)
    lies = n_signals * (n_signals - 1) * count_classes(n_senders - 1, n_signals) * n_actions
    entries = max(classes * max(n_states, n_signals, n_actions), lies)
    if classes > MAX_CLASSES:
        cause = f"the limit is {MAX_CLASSES:,}"
    elif entries > MAX_ENTRIES:
        cause = f"its largest table has {entries:,} entries, where the limit is {MAX_ENTRIES:,}"
    else:
        return
    count = f"{classes:,}" if classes < 10**60 else f"about 10^{math.log10(classes):.0f}"
    raise InputError(
        f"The game is too large: {n_senders:,} senders with {n_signals:,} signals make {count} "
        f"classes, and {cause}. Use fewer senders, or merge signals."
    )


def list_classes(n_senders: int, n_signals: int) -> Ints:
    """All count vectors [class, signal], in descending lexicographic order."""
    left, levels = np.array([n_senders], dtype=np.int64), []
    for _ in range(n_signals - 1):
        parent = np.repeat(np.arange(len(left)), left + 1)
        rest = np.arange(len(parent)) - (np.cumsum(left + 1) - left - 1)[parent]
        levels.append((parent, left[parent] - rest))
        left = rest
    classes, at = np.empty((len(left), n_signals), dtype=np.int64), np.arange(len(left))
    classes[:, -1] = left
    while levels:
        parent, counts = levels.pop()
        classes[:, len(levels)], at = counts[at], parent[at]
    return classes


def index_classes(classes: Ints) -> dict[tuple[float, ...], int]:
    """The index of each class, by its counts."""
    return {tuple(counts): c for c, counts in enumerate(classes.tolist())}


def joined(classes: Ints) -> Ints:
    """[signal, others]: the class that one signal makes with a class of the other senders.

    Taking one signal out keeps the order of classes, so no search is needed.
    """
    return np.array([np.flatnonzero(column) for column in classes.T], dtype=np.int64)


def parted(classes: Ints) -> Ints:
    """[signal, class]: the class of the others, where a sender of this class holds the signal."""
    return np.ascontiguousarray(np.cumsum(classes.T > 0, axis=1, dtype=np.int64) - 1)


def log_class_probabilities(classes: Ints, signaling: Floats) -> Floats:
    """[..., class]: the multinomial law, from signaling [..., signal]. Impossible is -inf."""
    from scipy.special import gammaln, xlogy

    logs = gammaln(classes.sum(axis=1) + 1) - gammaln(classes + 1).sum(axis=1)
    for signal, counts in enumerate(classes.T):
        logs = logs + xlogy(counts, signaling[..., signal, None])
    return np.asarray(logs)


def class_probabilities(classes: Ints, signaling: Floats) -> Floats:
    """[..., class]: the law of the class when signals are independent."""
    logs = log_class_probabilities(classes, signaling)
    weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))
