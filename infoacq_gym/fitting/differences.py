"""A test of whether a fixed panel's raters are alike, as a pooled fit takes them to be."""

import warnings

import numpy as np
import pandas as pd

from infoacq_gym._support.types import Array

from .labels import key_of
from .log import Log
from .panel import ABSENT, Panel, labels_by_rater

FIXED = 0.8  # the raters of a fixed panel each label this share of the items, on average
LEVEL = 1e-3  # the chance of a warning where they are alike
LEAST_GAP = 0.03  # between two raters' shares of one label in one state, for it to matter
MOST_NAMED = 8


def _chance_of_such_a_spread(said: Array) -> float:
    """By Cochran's Q, from bool [item, rater]. It allows for raters who err together."""
    from scipy.special import chdtrc

    n_raters, by_item = said.shape[1], said.sum(axis=1)
    room = (by_item * (n_raters - by_item)).sum()
    if room == 0 or np.ptp(said.mean(axis=0)) < LEAST_GAP:
        return 1.0
    statistic = (n_raters - 1) * n_raters**2 * said.sum(axis=0).var() / room
    return float(chdtrc(n_raters - 1, statistic))


def warn_if_raters_differ(rows: pd.DataFrame, log: Log) -> None:
    """From `usable_rows`, and the log of the items that have gold."""
    raters = [name for name in rows["worker"].unique() if name] if "worker" in rows else []
    if len(raters) < 2 or log.labels.sum() < FIXED * len(raters) * len(log.gold):
        return
    firsts = rows.drop_duplicates(["item", "worker"])
    labels = labels_by_rater(firsts, log.items, raters, list(map(key_of, log.signals)))
    whole = (labels != ABSENT).all(axis=1)
    chances = [
        _chance_of_such_a_spread(labels[whole & (log.gold == state)] == signal)
        for state in np.unique(log.gold[whole])
        for signal in range(len(log.signals))
    ]
    if not chances or min(chances) * len(chances) > LEVEL:
        return
    shares = Panel(log.states, log.signals, raters, log.gold[whole], labels[whole]).accuracies()
    texts = [f"{raters[k]} {shares[k]:.2f}" for k in np.argsort(shares)[::-1]] if shares else []
    texts = texts if len(texts) <= MOST_NAMED else [*texts[:3], "...", *texts[-3:]]
    warnings.warn(
        f"The {len(raters)} raters differ, in their accuracy or in the labels that they lean to."
        + f" Their accuracies are: {', '.join(texts)}." * bool(texts)
        + " This game takes them as alike, so its rule may be worse than the best rater alone, and "
        "may let one of them gain by a lie. Fit with --by-rater.",
        stacklevel=3,
    )
