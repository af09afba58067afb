"""A log in which each named rater gives each item one label."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from infoacq_gym._support.checks import InputError, choice, counted, listed
from infoacq_gym._support.types import Array, Floats, Ints
from infoacq_gym.labels.log import Log, count_labels
from infoacq_gym.labels.reading import Labels
from infoacq_gym.labels.words import NO_VERDICT, is_number, key_of
from infoacq_gym.model.classes import check_size

# A rater's missing verdicts are a signal if there are this many, or on this share of the items.
ENOUGH_GAPS, COMMON_GAPS = 30, 0.05


def raters_in(labels: Labels) -> list[str]:
    """In the log's order. One whose every label is missing is among them."""
    if "worker" not in labels.rows:
        raise labels.table.unclear("no column shows who gave each label")
    return [name for name in labels.rows["worker"].unique() if name]


def warn_of_positions(labels: Labels) -> None:
    """It stops if a JSON list holds more than the labels, since that may name their raters."""
    table = labels.table
    if labels.by_position:
        if lists := [c for c in table.free() if table.header_of(c).endswith(" #2")]:
            name = table.header_of(lists[0]).removesuffix(" #2")
            raise table.unclear(f"{name!r} may say who gave each label. If so, give it as --worker")
        warnings.warn(
            f"{labels.table.name} tells its raters apart only by their position, so each must have "
            "the same place throughout, and in every log. If a column has their names, give it as "
            "--worker.",
            stacklevel=4,
        )


def verdicts(
    rows: pd.DataFrame, items: Array, signals: Sequence[str], raters: Sequence[str]
) -> Ints:
    """[item, rater, signal]: 1 at each rater's label, from `usable_rows`."""
    counts = count_labels(rows, items, list(map(key_of, signals)), raters)
    return np.minimum(counts, 1).reshape(len(items), len(raters), -1)


def refuse_second_labels(given: Ints, items: Array, raters: Sequence[str]) -> None:
    if len(places := np.argwhere(given.sum(axis=2) > 1)):
        item, rater = places[0]
        raise InputError(
            f"{raters[rater]!r} gives the item {items[item]!r} a second, different label. If these "
            "are different items, name their columns with --key. Otherwise keep one label with "
            "--repeats first or last."
        )


def ballots_of(signals: Sequence[str], states: Sequence[str]) -> Floats:
    """[signal, state]: 1 where their names are alike. Scores name no state, even if one matches."""
    alike = np.equal.outer([key_of(s) for s in signals], [key_of(s) for s in states])
    are_scores = any(is_number(s) and not row.any() for s, row in zip(signals, alike, strict=True))
    return np.zeros(alike.shape) if are_scores else alike.astype(np.float64)


def accuracies(log: Log, given: Ints) -> Floats | None:
    """[rater]: the share of the gold items that it got right. None if no label names a state."""
    ballots, graded = ballots_of(log.signals, log.states), log.gold >= 0
    right = np.einsum("irs,si->r", given[graded], ballots[:, log.gold[graded]])
    return right / graded.sum() if ballots.any() else None


def can_have_roles(n_raters: int, n_states: int, n_signals: int) -> bool:
    try:
        check_size((1,) * min(n_raters, 64), n_states, n_signals, n_states)
    except InputError:
        return False
    return True


def read_panel(
    labels: Labels, rows: pd.DataFrame, log: Log, chosen: Sequence[str], notes: list[str]
) -> Log:
    """The log by rater, of the `chosen` raters or all. In it, each has a signal for every item."""
    known = raters_in(labels)
    for name in chosen:
        choice("rater", name, known)
    raters = [name for name in known if not chosen or name in chosen]
    if not can_have_roles(len(raters), len(log.states), len(log.signals)):
        raise _too_many(rows, log, raters)
    warn_of_positions(labels)
    given = verdicts(rows, log.items, log.signals, raters)
    refuse_second_labels(given, log.items, raters)
    gaps = given.sum(axis=2) == 0
    kept = given.sum(axis=(1, 2)) > 0
    graded = kept & (log.gold >= 0)
    if not graded.any():
        raise InputError("These raters labelled no item that has a gold answer. Choose others.")
    if not kept.all():
        notes.append(
            f"Left out {counted((~kept).sum(), 'item(s)')} on which no rater gave a verdict."
        )
    if (shares := accuracies(log.only(kept), given[kept])) is not None:
        each = ", ".join(f"{name} {share:.3f}" for name, share in zip(raters, shares, strict=True))
        notes.append(f"Each rater's accuracy, where a missing verdict counts as wrong: {each}.")

    withholds = gaps[graded].sum(axis=0) >= min(ENOUGH_GAPS, COMMON_GAPS * graded.sum())
    withholds &= can_have_roles(len(raters), len(log.states), len(log.signals) + 1)
    if (lacking := kept & gaps[:, ~withholds].any(axis=1)).any():
        names = [raters[k] for k in np.flatnonzero(gaps[kept].any(axis=0) & ~withholds)]
        notes.append(
            f"Left out {counted(lacking.sum(), 'item(s)')} without a verdict of "
            f"{listed(names, 100)}. So IC covers false verdicts, and not one that such a rater "
            "withholds."
        )
        kept &= ~lacking
    if not (kept & graded).any():
        raise _too_many(rows, log, raters)
    signals = log.signals
    if gaps[kept & graded].any():
        notes.append(f"Read {gaps[kept].sum():,} missing labels as a signal, {NO_VERDICT!r}.")
        given, signals = np.dstack([given, gaps]), [*signals, NO_VERDICT]
    by_rater = given.reshape(len(given), -1)
    return replace(log, signals=signals, labels=by_rater, raters=tuple(raters)).only(kept)


def _too_many(rows: pd.DataFrame, log: Log, raters: list[str]) -> InputError:
    sizes = len(log.states), len(log.signals) + 1
    most = max((n for n in range(1, 64) if can_have_roles(n, *sizes)), default=1)
    gold = pd.Series(np.array([*map(key_of, log.states), ""])[log.gold], log.items)
    right = (rows["label"] == rows["item"].map(gold)).groupby(rows["worker"].to_numpy()).sum()
    best = right.reindex(raters, fill_value=0).nlargest(min(most, 5)).index
    return InputError(
        f"{len(raters):,} raters are too many for this log, since classes multiply over raters and "
        f"an item needs all their verdicts. Choose up to {most} with --rater. These have the most "
        f"right labels: {', '.join(map(repr, best))}. Or leave out --by-rater to pool them."
    )
