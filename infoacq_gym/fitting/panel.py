"""A log in which each named rater gives each item one label."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from infoacq_gym._support.checks import InputError, unknown
from infoacq_gym._support.types import Array, Ints
from infoacq_gym.model.classes import check_size

from .headers import Table
from .labels import is_number, key_of
from .log import Log

NO_VERDICT = "no verdict"
STRAY = 0.1  # of all labels: a word that is rarer, and is no gold answer, is no verdict
ABSENT = -1


@dataclass(frozen=True)
class Panel:
    states: list[str]
    signals: list[str]
    raters: list[str]
    gold: Ints  # [item]
    labels: Ints  # [item, rater]: the signal, or `ABSENT`

    def accuracies(self) -> list[float] | None:
        """Each rater's share of right labels, among all items. None if no label names a state."""
        named = states_named(self.signals, self.states)
        if (named == ABSENT).all():
            return None
        said = np.append(named, ABSENT)[self.labels]
        return list((said == self.gold[:, None]).mean(axis=0).tolist())


def states_named(signals: Sequence[str], states: Sequence[str]) -> Ints:
    """[signal]: the state of the same name, or `ABSENT`. Scores name none, even if one matches."""
    named = pd.Index(map(key_of, states)).get_indexer(pd.Index(map(key_of, signals)))
    are_scores = any(is_number(s) for s, state in zip(signals, named, strict=True) if state < 0)
    return np.full(len(signals), ABSENT) if are_scores else np.asarray(named)


def raters_in(table: Table) -> list[str]:
    """In the log's order. One whose every label is missing is among them."""
    if "worker" not in table.columns:
        raise InputError(
            f"{table.name} does not show who gave each label. Name the raters' column with "
            "--worker, or give --label for each rater's own column."
        )
    return [name for name in table["worker"].sort_index(kind="stable").unique() if name]


def position_warnings(table: Table) -> list[str]:
    """For a rule that treats each rater in their own way."""
    return [
        f"{table.name} tells its raters apart only by their position, so each must have the same "
        "place throughout, and in every log. If a column has their names, give it as --worker."
    ] * table.by_position


def labels_by_rater(
    rows: pd.DataFrame, items: Array, raters: Sequence[str], signals: Sequence[str]
) -> Ints:
    """[item, rater], from `usable_rows` and the keys of the signals. Other rows are left out."""
    wanted = {"item": items, "worker": raters, "label": signals}
    places = pd.DataFrame({k: pd.Index(v).get_indexer(rows[k]) for k, v in wanted.items()})
    places = places[(places >= 0).all(axis=1)].drop_duplicates()
    for place in places.index[places.duplicated(["item", "worker"])][:1]:
        row = rows.iloc[place]
        raise InputError(
            f"{row['worker']!r} gives the item {row['item']!r} a second, different label in row "
            f"{row.name}. If these are different items, name their column with --item. Otherwise "
            "keep one label with --repeats first or last."
        )
    labels = np.full((len(items), len(raters)), ABSENT, dtype=np.int64)
    labels[places["item"], places["worker"]] = places["label"]
    return labels


def read_panel(
    table: Table,
    rows: pd.DataFrame,
    log: Log,
    chosen: Sequence[str] | None,
    keeps_words: bool,
    notes: list[str],
) -> Panel:
    """Of the `chosen` raters or all, on a log's items. What is no verdict becomes one signal.

    Args:
        keeps_words: Whether even a stray word is a verdict.
    """
    known = raters_in(table)
    for name in set(chosen or ()) - set(known):
        raise unknown("rater", name, known)
    raters = [name for name in known if chosen is None or name in chosen]
    words = log.labels.sum(axis=0)
    named = states_named(log.signals, log.states) != ABSENT
    are_verdicts = not keeps_words and words[named].sum() > words.sum() / 2
    stray = are_verdicts & ~named & (words < STRAY * words.sum())
    stray |= np.array([key_of(signal) == NO_VERDICT for signal in log.signals])
    signals = [signal for signal, drop in zip(log.signals, stray, strict=True) if not drop]
    _refuse_too_many(rows, log, raters, len(signals))
    labels = labels_by_rater(rows, log.items, raters, list(map(key_of, signals)))
    kept = (labels != ABSENT).any(axis=1)
    if not kept.any():
        raise InputError("These raters labelled no item that has a gold answer. Choose others.")
    if not kept.all():
        notes.append(f"Left out {(~kept).sum():,} items on which no rater gave a verdict.")
    if gaps := int((labels[kept] == ABSENT).sum()):
        listed = "".join(f" or {log.signals[place]!r}" for place in np.flatnonzero(stray))
        what = f"{gaps:,} labels that are missing{listed}"
        if _fits(len(raters), len(log.states), len(signals) + 1):
            notes.append(f"Read {what} as a signal of its own, {NO_VERDICT!r}.")
            labels[labels == ABSENT], signals = len(signals), [*signals, NO_VERDICT]
        elif (kept := (labels != ABSENT).all(axis=1)).any():
            notes.append(f"Left out the items with {what}: one more signal would be too many.")
        else:
            _refuse_too_many(rows, log, raters, len(signals) + 1)
    return Panel(log.states, signals, raters, log.gold[kept], labels[kept])


def _fits(n_raters: int, n_states: int, n_signals: int) -> bool:
    try:
        check_size((1,) * n_raters, n_states, n_signals, n_states)
    except InputError:
        return False
    return True


def _refuse_too_many(rows: pd.DataFrame, log: Log, raters: list[str], n_signals: int) -> None:
    if _fits(min(len(raters), 64), len(log.states), n_signals):
        return
    most = max((n for n in range(1, 64) if _fits(n, len(log.states), n_signals + 1)), default=1)
    gold = pd.Series(np.array([key_of(state) for state in log.states])[log.gold], log.items)
    right = (rows["label"] == rows["item"].map(gold)).groupby(rows["worker"].to_numpy()).sum()
    best = right.reindex(raters, fill_value=0).nlargest(min(most, 5)).index
    options = " ".join(f"--rater={shlex.quote(name)}" for name in best)
    raise InputError(
        f"{len(raters):,} raters with {n_signals} labels make too many classes, which multiply "
        f"over raters. Up to {most} always fit. Choose some with --rater, such as these, who have "
        "the most right labels: "
        f"{options}. Or pool them all, with --senders in place of --by-rater."
    )
