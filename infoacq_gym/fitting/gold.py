"""Whether the items with gold can stand for the rest."""

import warnings

import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym.labels.log import Log
from infoacq_gym.labels.missing import FEW_WINS

from .panels import ballots_of

EXPECTED, FACTOR = 20, 5  # gold items of a kind that the rest suggest, and how many times fewer


def check_gold(log: Log) -> None:
    """Stop if the gold lacks an answer, or was only looked up where the labels disagree."""
    graded, sizes = log.gold >= 0, log.labels.sum(axis=1)
    if graded.all():
        return
    ballots = ballots_of(log.signals, log.states)
    wins = log.labels > np.maximum(sizes, 2)[:, None] / 2
    is_lacking = ballots.any() & ~ballots.any(axis=1) & (wins[~graded].sum(axis=0) >= FEW_WINS)
    is_lacking &= wins[~graded].mean(axis=0) > FACTOR * wins[graded].mean(axis=0)
    if is_lacking[signal := int(is_lacking.argmax())]:
        raise InputError(
            f"{log.signals[signal]!r} wins the vote on {wins[~graded, signal].sum():,} items "
            "without gold, but is no gold answer, so it would never be decided. Give --infer, or "
            "add gold answers of that kind. If it stands for no label, give it as --missing."
        )
    unanimous = log.labels.max(axis=1) == sizes
    for is_easy in (True, False):
        kind = (unanimous == is_easy) & (sizes > 1)
        expected, found = kind[~graded].mean() * (graded & (sizes > 1)).sum(), kind[graded].sum()
        if min(expected, kind[~graded].sum()) < EXPECTED or found * FACTOR > expected:
            continue
        text = (
            f"The labels {'agree' if is_easy else 'disagree'} on {found:,} of the gold items, "
            f"where the other items suggest {expected:,.0f}. So the gold was chosen by the labels"
        )
        if is_easy:
            raise InputError(f"{text}, and misstates them. Give --infer, which uses all items.")
        warnings.warn(f"{text}, and flatters the senders. See --infer.", stacklevel=3)
