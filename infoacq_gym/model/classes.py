"""Classes: profiles of signals up to the order of each role's senders, held as count vectors.

A class has each role's counts side by side. Each of these places is a sender's type: a role with a
signal. Where there is one role, a type is just a signal.
"""

import math

import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.types import Array, Floats, Ints

MAX_CLASSES = 1_000_000
MAX_ENTRIES = 50_000_000
Sizes = int | tuple[int, ...]  # the senders of the only role, or of each role


def _by_role(sizes: Sizes) -> tuple[int, ...]:
    return sizes if isinstance(sizes, tuple) else (sizes,)


def count_classes(sizes: Sizes, n_signals: int) -> int:
    """The paper's |C|, which is a product over the roles."""
    return math.prod(math.comb(n + n_signals - 1, n_signals - 1) for n in _by_role(sizes))


def check_size(sizes: Sizes, n_states: int, n_signals: int, n_actions: int) -> None:
    """Refuse a game that is too large, from its sizes alone."""
    sizes, classes = _by_role(sizes), count_classes(sizes, n_signals)
    others = classes * max(sizes) // (max(sizes) + n_signals - 1)  # the classes of all but one
    lies = len(sizes) * n_signals * (n_signals - 1) * others * n_actions
    entries = max(classes * max(n_states, len(sizes) * max(n_signals, n_actions)), lies)
    if classes > MAX_CLASSES:
        cause = f"the limit is {MAX_CLASSES:,}"
    elif entries > MAX_ENTRIES:
        cause = f"its largest table has {entries:,} entries, where the limit is {MAX_ENTRIES:,}"
    else:
        return
    count = f"{classes:,}" if classes < 10**60 else f"about 10^{math.log10(classes):.0f}"
    who, fix = f"{sum(sizes):,} senders", "Use fewer senders, or merge signals."
    if len(sizes) > 1:
        who += f" in {len(sizes):,} roles"
        fix = "Classes multiply over roles, so merge roles, drop some, or merge signals."
    raise InputError(
        f"The game is too large: {who} with {n_signals:,} signals make {count} classes, and "
        f"{cause}. {fix}"
    )


def list_classes(sizes: Sizes, n_signals: int) -> Ints:
    """All count vectors [class, role * signal], in descending lexicographic order."""
    of_roles = [_classes_of_one_role(n, n_signals) for n in _by_role(sizes)]
    classes = of_roles.pop()
    for own in reversed(of_roles):
        classes = np.hstack([np.repeat(own, len(classes), axis=0), np.tile(classes, (len(own), 1))])
    return classes


def pooled(classes: Ints, n_signals: int) -> Ints:
    """[class, signal]: the counts of all roles together."""
    return np.asarray(classes.reshape(len(classes), -1, n_signals).sum(axis=1))


def _classes_of_one_role(n_senders: int, n_signals: int) -> Ints:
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
    """[type, others]: the class that one sender's type makes with a class of the others.

    Taking one signal out keeps the order of classes, so no search is needed. Where a role has fewer
    classes of others than the largest role, its rows end in -1.
    """
    by_type = [np.flatnonzero(column) for column in classes.T > 0]
    table = np.full((len(by_type), max(map(len, by_type))), -1, dtype=np.int64)
    for row, places in zip(table, by_type, strict=True):
        row[: len(places)] = places
    return table


def parted(classes: Ints) -> Ints:
    """[type, class]: the class of the others, where a sender of this class has the type."""
    return np.ascontiguousarray(np.cumsum(classes.T > 0, axis=1, dtype=np.int64) - 1)


def shares_of(counts: Array) -> Floats:
    """Each row divided by its sum. A row of zeros becomes uniform."""
    totals = counts.sum(axis=-1, keepdims=True)
    return np.where(totals > 0, counts / np.where(totals > 0, totals, 1), 1 / counts.shape[-1])


def log_class_probabilities(classes: Ints, signaling: Floats) -> Floats:
    """[..., class]: the law up to a constant, from signaling [..., type]. Impossible is -inf."""
    from scipy.special import gammaln, xlogy

    possible = np.arange(classes.max(initial=0) + 1)  # so that each logarithm is taken once
    logs = gammaln(classes.sum(axis=1) + 1) - gammaln(possible + 1)[classes].sum(axis=1)
    for signal, counts in enumerate(classes.T):
        logs = logs + xlogy(possible, signaling[..., signal, None]).take(counts, axis=-1)
    return np.asarray(logs)


def class_probabilities(classes: Ints, signaling: Floats) -> Floats:
    """[..., class]: the law of the class when signals are independent."""
    logs = log_class_probabilities(classes, signaling)
    weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))
