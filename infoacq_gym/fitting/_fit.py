"""Fit a game to a log of labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from infoacq_gym._support.checks import InputError, counted, listed
from infoacq_gym._support.files import PathLike
from infoacq_gym._support.types import Ints
from infoacq_gym.labels.log import Log, count_log, usable_rows
from infoacq_gym.labels.options import Column, ColumnNames, Reading, as_list
from infoacq_gym.labels.reading import read_labels
from infoacq_gym.labels.words import in_order, key_of
from infoacq_gym.model.evidence import kinds_of
from infoacq_gym.model.game import Game

from .estimation import biased_utility, estimate, game_keys, game_of
from .gaps import without_costly_gaps
from .gold import check_gold
from .independence import pooled_counts
from .inference import infer_law, with_inferred_states
from .models import Model, Stated, goes_by_rater, panel_model, pooled_model
from .panels import read_panel
from .priors import prior_of_all, read_prior, selected_gold
from .validation import held_out, in_words

_READING = {option.name for option in fields(Reading)}


@dataclass(frozen=True, eq=False)
class Fit:
    """What `fit` returns: a game, and the data behind it.

    Attributes:
        game: The fitted `Game`.
        items: [state], how many items have each gold answer.
        counts: [state, signal], their labels, pooled over workers.
        notes: What was read, what was left out, and which model was chosen and why.
        held_out: The receiver's mean utility on gold items held out, which by default is the
            accuracy: under the best IC "rule", "plurality" and, by rater, the "best rater".

    Example:
        >>> import pandas as pd
        >>> from infoacq_gym.fitting import fit
        >>> log = pd.DataFrame({"gold": [*"aabb"], "rater1": [*"aabb"], "rater2": [*"abbb"]})
        >>> fit(log, senders=2).counts.tolist()
        [[3, 1], [0, 4]]
    """

    game: Game
    items: Ints
    counts: Ints
    notes: tuple[str, ...]
    held_out: Mapping[str, float] | None = None


def fit(
    labels: PathLike | pd.DataFrame,
    gold: PathLike | pd.DataFrame | None = None,
    *,
    senders: int | None = None,
    by_rater: bool | None = None,
    rater: str | Sequence[str] | None = None,
    correlated: bool | None = None,
    smoothing: float = 0.0,
    favour: str | int | None = None,
    bias: float | None = None,
    receiver_utility: Any = None,
    sender_utility: Any = None,
    prior: Any = None,
    infer: bool = False,
    missing: str | Sequence[str] | None = None,
    item: ColumnNames = None,
    key: ColumnNames = None,
    worker: Column = None,
    label: ColumnNames = None,
    counts: ColumnNames = None,
    split: str | None = None,
    respondents: bool = False,
    gold_column: ColumnNames = None,
    gold_item: Column = None,
    header: bool | None = None,
    gold_header: bool | None = None,
    repeats: str | None = None,
    drop_rejected: bool | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    gold_sheet: str | None = None,
) -> Fit:
    """Estimate a game from a log of labels, with the model that the data support.

    The states and actions are the gold answers, and the signals are the labels. A column is given
    by its header or its position from 1, and several by a list. A model that is stated is followed,
    with a warning if the data contradict it.

    Args:
        labels: The log, as a file or a data frame.
        gold: A table of items and their gold answers, if the log does not have them.
        senders: The size of a committee, drawn from raters who are taken to be alike. By default
            it is the median number of labels of an item.
        by_rater: Whether each named rater gets a role instead, in the log's order. By default they
            do if they are a fixed panel and differ.
        rater: The names of the raters who get a role. By default all.
        correlated: Whether to keep errors that cluster by item. By default they are kept if the
            data show them. A fit by rater always keeps them.
        smoothing: What to add to every count.
        favour: A label that the senders like.
        bias: Its weight in their utility, from 0 to 1. The rest is for the right label.
        receiver_utility: [state][action]. By default 1 for the right label.
        sender_utility: The same, or a dict of each rater's table.
        prior: The states' probabilities, as a list or by name, in place of the gold's shares.
        infer: Infer missing gold answers from agreement.
        missing: The words that stand for no value. An empty list makes every word an answer.
        item: The column of items, or several for several items a row.
        key: Several columns that together name an item.
        worker: The column of raters.
        label: The column of labels, or one for each rater.
        counts: The columns that each count one label's votes.
        split: The separator of several labels in one cell, or "" to read a cell as one label.
        respondents: Whether a row is a respondent, and each column of labels an item.
        gold_column: The column of gold answers.
        gold_item: The column of items in `gold`.
        header: Whether the log has a header. By default that is read from it.
        gold_header: The same for `gold`.
        repeats: Of one rater's labels of an item, take the "last", which is the default, or the
            "first". Or drop only the "identical" ones, or "keep" all.
        drop_rejected: Whether to leave out work that is marked as rejected, as is the default.
        separator: Of a CSV file's cells.
        encoding: Of a text file.
        sheet: The sheet of a workbook, or the file of an archive, that has the labels.
        gold_sheet: The same for the gold answers.

    Returns:
        A `Fit`, with the `game` and with `notes` on what was read.

    Example:
        >>> import pandas as pd
        >>> log = pd.DataFrame({"gold": list("abab"), "ann": list("abab"), "bo": list("aabb")})
        >>> [role.name for role in fit(log.rename_axis("item"), by_rater=True).game.roles]
        ['ann', 'bo']
    """
    reading = Reading(**{name: value for name, value in locals().items() if name in _READING})
    raters, notes = [str(name) for name in as_list(rater)], list[str]()
    if raters or isinstance(sender_utility, Mapping):
        if by_rater is False:
            raise InputError("--rater and a utility for each rater need a fit by rater.")
        by_rater = True
    stated = Stated(senders, by_rater, correlated, smoothing, infer)
    if (favour is None) != (bias is None) or not (favour is None or sender_utility is None):
        raise InputError("Give --favour and --bias together, or else --sender-utility alone.")

    found = read_labels(labels, reading, notes, raters=raters)
    rows = usable_rows(found, repeats, notes)
    log = count_log(found, rows, reading, notes)
    if not infer and (log.gold < 0).all():
        raise found.table.unclear("no labelled item has a gold answer. Without any, give --infer")
    if infer:
        log = with_inferred_states(log)
    else:
        check_gold(log)
        _note_odd_words(log, notes)

    if receiver_utility is None:
        receiver_utility = np.eye(len(log.states))
    if sender_utility is None:
        sender_utility = biased_utility(log.states, favour, bias)
    utilities = receiver_utility, sender_utility

    if goes_by_rater(stated, rows, log, notes):
        log = read_panel(found, rows, log, raters, notes)
        model = panel_model(stated, log)
        log = without_costly_gaps(log, partial(game_of, model, utilities), notes)
    else:
        model = pooled_model(stated, log, notes)
    fitted = partial(estimate, game_keys(log, model, *utilities), model)

    kinds, prior_items = kinds_of(log.gold, log.labels), 0.0
    if prior is not None:
        prior = read_prior(prior, log.states)
    elif not infer and (cause := selected_gold(log)):
        prior, prior_items = prior_of_all(kinds, partial(fitted, prior=None))
        shares = listed(
            [f"{s} {share:.3f}" for s, share in zip(log.states, prior, strict=True)], 200
        )
        notes.append(f"The prior comes from all items, because {cause}. It is: {shares}.")
    fitted = partial(fitted, prior=prior, prior_items=prior_items)
    game = fitted(kinds)
    items, pooled = _counts_used(log, model, kinds, notes)

    figures = held_out(game, kinds, fitted, prior)
    if (log.gold >= 0).any():
        notes.append(in_words(figures, game))
    return Fit(game, items, pooled, tuple(notes), figures or None)


def _note_odd_words(log: Log, notes: list[str]) -> None:
    names = {key_of(name): name for name in (*log.signals, *log.states)}
    if odd := in_order(set(map(key_of, log.signals)) ^ set(map(key_of, log.states))):
        words = ", ".join(repr(names[key]) for key in odd)
        notes.append(f"Among the labels or the gold answers, but not both: {words}.")
    if unseen := np.array(log.signals)[~log.labels[log.gold >= 0].any(axis=0)].tolist():
        notes.append(f"No gold item got {listed(unseen, 200)}, so the best rule cannot use that.")


def _counts_used(log: Log, model: Model, kinds: Ints, notes: list[str]) -> tuple[Ints, Ints]:
    """The items [state] and the labels [state, signal] behind the game."""
    ungraded = log.gold < 0
    if model.infer and ungraded.any():
        notes.append(f"Used {log.labels.sum():,} labels of {len(log.gold):,} items.")
        notes.append(
            f"The states of {ungraded.sum():,} items are inferred from agreement, and so are the "
            "counts. That takes errors as independent, so shared ones make every value too high."
        )
        items, labels = infer_law(kinds, log.states, log.signals, model.smoothing)
        return items.round().astype(np.int64), labels.round().astype(np.int64)
    if ungraded.any():
        n_labels = counted(log.labels[ungraded].sum(), "label(s)")
        n_items = counted(ungraded.sum(), "item(s)")
        notes.append(f"Left out {n_labels} of {n_items} without gold. --infer uses them.")
    log = log.only(~ungraded)
    if model.correlated and (short := log.labels.sum(axis=1) < model.senders).any():
        notes.append(
            f"Left out {counted(short.sum(), 'item(s)')} with fewer than {model.senders} labels. "
            "The rules for fewer labels still learn from them."
        )
        log = log.only(~short)
    of_raters = f"the labels of {len(log.raters)} raters on"
    used = of_raters if log.raters else f"{log.labels.sum():,} labels of"
    notes.append(f"Used {used} {len(log.gold):,} items.")
    return np.bincount(log.gold, minlength=len(log.states)), pooled_counts(log)
