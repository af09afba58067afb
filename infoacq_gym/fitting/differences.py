"""A test of whether a fixed panel's raters are alike, as a pooled fit takes them to be."""

import numpy as np
import pandas as pd

from infoacq_gym._support.types import Array
from infoacq_gym.labels.log import Log

from .panels import accuracies, verdicts

FIXED = 0.8  # the raters of a fixed panel each label this share of the items, on average
LEVEL = 1e-3  # the chance of finding a difference where they are alike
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


def fixed_panel(rows: pd.DataFrame, log: Log) -> list[str]:
    """The raters of the `usable_rows`, if they are several and each labels most of the items."""
    raters = [name for name in rows["worker"].unique() if name] if "worker" in rows else []
    is_fixed = len(raters) > 1 and log.labels.sum() >= FIXED * len(raters) * len(log.gold)
    return raters if is_fixed and not rows.duplicated(["item", "worker"]).any() else []


def differences(rows: pd.DataFrame, log: Log, raters: list[str]) -> str | None:
    """In words, if the gold items show that the raters of a fixed panel differ."""
    given = verdicts(rows, log.items, log.signals, raters)
    whole = (given.sum(axis=(1, 2)) == len(raters)) & (log.gold >= 0)
    chances = [
        _chance_of_such_a_spread(given[whole & (log.gold == state), :, signal])
        for state in np.unique(log.gold[whole])
        for signal in range(len(log.signals))
    ]
    if not chances or min(chances) * len(chances) > LEVEL:
        return None
    text = f"the {len(raters)} raters differ, in their accuracy or in the labels that they lean to"
    if (shares := accuracies(log.only(whole), given[whole])) is None:
        return text
    each = [f"{raters[k]} {shares[k]:.2f}" for k in np.argsort(-shares)]
    if len(each) > MOST_NAMED:
        each[3:-3] = ["..."]
    return f"{text} ({', '.join(each)})"
