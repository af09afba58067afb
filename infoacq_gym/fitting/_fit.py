"""Fit a game to a log of labels."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from infoacq_gym._support.checks import InputError, flag, number, unknown, whole
from infoacq_gym._support.files import PathLike
from infoacq_gym._support.types import Floats, Ints
from infoacq_gym.model.classes import check_size
from infoacq_gym.model.evidence import Evidence, shares_of
from infoacq_gym.model.game import Game

from .by_rater import game_of, held_out, in_words
from .differences import warn_if_raters_differ
from .headers import Column, Table
from .independence import agreement, pooled_counts
from .inference import infer_law, read_prior, refuse_unidentified, warn_of_selected_gold
from .labels import NEVER_MEANT, in_order, key_of
from .log import Log, count_log, usable_rows
from .options import ColumnNames, Purpose, Reading
from .panel import NO_VERDICT, Panel, position_warnings, read_panel
from .reading import read_gold, read_labels

_READING = {option.name for option in fields(Reading)}


@dataclass(frozen=True, eq=False)
class Fit:
    """What `fit` returns: a game, and the data behind it.

    Attributes:
        game: The fitted `Game`.
        items: [state], how many items have each gold answer.
        counts: [state, signal], their labels, pooled over workers.
        notes: What was read, and what was left out.
        held_out: For a fit by rater, the receiver's mean utility on items held out, which by
            default is the accuracy: under the best IC "rule", "plurality" and the "best rater".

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
    by_rater: bool = False,
    rater: str | Sequence[str] | None = None,
    correlated: bool = False,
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
    repeats: str = "identical",
    drop_rejected: bool = False,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    gold_sheet: str | None = None,
) -> Fit:
    """Estimate a game from a log of labels: of `senders` who are alike, or `by_rater`.

    The states and actions are the gold answers, and the signals are the labels. A column is given
    by its header or its position from 1, and several by a list. A fit of senders who are alike
    warns if the data contradict that, or their independence.

    Args:
        labels: The log, as a file or a data frame.
        gold: A table of items and their gold answers, if the log does not have them.
        senders: The size of a committee, drawn from raters who are taken to be alike.
        by_rater: Give each named rater a role instead, in the log's order.
        rater: With `by_rater`, the names of those to keep. By default all.
        correlated: Keep errors that cluster by item. A fit by rater always does.
        smoothing: What to add to every count.
        favour: A label that the senders like.
        bias: Its weight in their utility, from 0 to 1. The rest is for the right label.
        receiver_utility: [state][action]. By default 1 for the right label.
        sender_utility: The same, or with `by_rater` a dict of each rater's table.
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
        repeats: Of one rater's labels of an item, drop the "identical" ones, take the "first" or
            the "last", or "keep" all.
        drop_rejected: Leave out work that the platform marks as rejected or tainted.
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
    smoothing, chosen = number("smoothing", smoothing), [rater] if isinstance(rater, str) else rater
    if flag("by_rater", by_rater) and (smoothing or flag("infer", infer)):
        raise InputError("A fit by rater needs gold answers, and takes no --smoothing or --infer.")
    if chosen and not by_rater:
        raise InputError(
            "--rater chooses some raters for --by-rater. The column that names them is --worker."
        )
    if not by_rater and senders is None:
        raise InputError(
            "Give --senders N for a committee of raters who are alike, or --by-rater to give each "
            "named rater a role. In Python, these are senders=N and by_rater=True."
        )
    senders = 0 if senders is None else whole("senders", senders)
    if flag("correlated", correlated) and (smoothing or flag("infer", infer)):
        raise InputError(
            "A correlated fit is exact: it takes no --smoothing or --infer. Leave one out."
        )
    if (favour is None) != (bias is None) or not (favour is None or sender_utility is None):
        raise InputError("Give --favour and --bias together, or else --sender-utility alone.")
    notes: list[str] = []
    gold_file, words = read_gold(labels, reading, notes), reading.missing_keys
    trial = partial(_trial, gold_file, (chosen or ()) if by_rater else None, senders * correlated)
    purpose = Purpose(gold_file, trial, raters=chosen or (), can_infer=not (by_rater or correlated))
    table = read_labels(labels, reading, purpose, notes)
    rows = usable_rows(table, repeats, notes)
    log = count_log(table, gold_file, rows, words, notes)
    if not infer and (log.gold < 0).all():
        fault = table.unsettled("gold", "no labelled item has a gold answer")
        raise InputError(str(fault) + " Or give --infer." * purpose.can_infer)
    log = _with_inferred_states(log) if infer else _graded(log, notes, prior is None)
    if senders > 1 and log.labels.sum(axis=1).max() == 1 and not (by_rater or correlated):
        table.warnings.append(
            f"No item has more than one label, so the log cannot show what {senders} senders know "
            "together. If the labels are a consensus, fit the raters' own instead."
        )
    for text in table.warnings + position_warnings(table) * by_rater:
        warnings.warn(text, stacklevel=2)
    if sender_utility is None:
        sender_utility = _biased(log.states, favour, bias)
    if receiver_utility is None:
        receiver_utility = np.eye(len(log.states))
    if by_rater:
        panel = read_panel(table, rows, log, chosen or None, words == set(), notes)
        stated = None if prior is None else read_prior(prior, log.states)
        return _fit_by_rater(panel, senders, stated, (receiver_utility, sender_utility), notes)
    if (log.gold >= 0).any():
        warn_if_raters_differ(rows, log.only(log.gold >= 0))
    check_size(senders, len(log.states), len(log.signals), len(log.states))
    log = _with_enough_labels(log, senders, notes) if correlated else log
    notes.append(f"Used {log.labels.sum():,} labels of {len(log.gold):,} items.")
    if infer and (log.gold < 0).any():
        expected, evidence = infer_law(log, smoothing), None
        shares, given_state = (shares_of(part + smoothing) for part in expected)
        items, pooled = (part.round().astype(np.int64) for part in expected)
        notes.append(
            f"The states of {(log.gold < 0).sum():,} items are inferred from agreement, and so are "
            "the counts. That takes errors as independent: shared ones flatter the senders."
        )
    else:
        items, pooled = np.bincount(log.gold, minlength=len(log.states)), pooled_counts(log)
        evidence = Evidence.of_items(log.gold, log.labels, smoothing)
        shares, given_state = evidence.estimate(len(items), senders if correlated else None)
        if not correlated:
            _warn_of_correlation(log)
    shares = shares if prior is None else read_prior(prior, log.states)
    law = (
        {"joint": shares[:, None] * given_state}
        if correlated
        else {"prior": shares, "signaling": given_state}
    )
    game = Game(
        senders,
        receiver_utility=receiver_utility,
        sender_utility=sender_utility,
        **law,  # type: ignore[arg-type]
    )
    named = game.n_actions == game.n_states
    actions = log.states if named else game.actions
    game = game.replace(states=log.states, signals=log.signals, actions=actions, evidence=evidence)
    return Fit(game, items, pooled, tuple(notes))


def _trial(
    gold_file: Table | None,
    raters: Sequence[str] | None,
    committee: int,
    table: Table,
    reading: Reading,
) -> str:
    """`raters` is None unless the fit is by rater, and `committee` 0 unless it is correlated."""
    rows = usable_rows(table, reading.repeats, [])
    log = count_log(table, gold_file, rows, reading.missing_keys or NEVER_MEANT, [])
    log = _with_inferred_states(log) if reading.infer else log.graded()
    if not len(log.gold):
        raise InputError("No labelled item has a gold answer.")
    if reading.infer:
        refuse_unidentified(log)
    if raters is not None:
        read_panel(table, rows, log, raters or None, reading.missing_keys == set(), [])
    elif committee:
        log = _with_enough_labels(log, committee, [])
    return f"{len(log.gold):,} items, {log.labels.sum():,} labels"


def _fit_by_rater(
    panel: Panel, senders: int, prior: Floats | None, utilities: tuple[Any, Any], notes: list[str]
) -> Fit:
    if senders not in (0, len(panel.raters)):
        raise InputError(
            f"The log has {len(panel.raters)} raters, not {senders}. Leave --senders out, and "
            "choose some with --rater if you like."
        )
    game = game_of(panel, prior, *utilities)
    counts = np.zeros((game.n_states, game.n_signals), dtype=np.int64)
    np.add.at(counts, (panel.gold[:, None], panel.labels), 1)
    notes.append(f"Used the labels of {len(panel.raters)} raters on {len(panel.gold):,} items.")
    if accuracies := panel.accuracies():
        shares = (f"{name} {x:.3f}" for name, x in zip(panel.raters, accuracies, strict=True))
        wrong = f", where {NO_VERDICT} counts as wrong" * (NO_VERDICT in panel.signals)
        notes.append(f"Each rater's accuracy{wrong}: {', '.join(shares)}.")
    figures = held_out(panel, game, prior)
    notes.append(in_words(figures, game) if figures else "The items are too few to hold some out.")
    return Fit(game, np.bincount(panel.gold, minlength=game.n_states), counts, (*notes,), figures)


def _graded(log: Log, notes: list[str], estimates_prior: bool) -> Log:
    if (ungraded := log.gold < 0).any():
        count = f"{log.labels[ungraded].sum():,} labels of {ungraded.sum():,} items"
        notes.append(f"Left out {count} without gold. --infer uses them.")
    if estimates_prior:
        warn_of_selected_gold(log)
    log = log.graded()
    names = {key_of(name): name for name in (*log.signals, *log.states)}
    if odd := in_order(set(map(key_of, log.signals)) ^ set(map(key_of, log.states))):
        listed = ", ".join(repr(names[key]) for key in odd)
        notes.append(f"Among the labels or the gold answers, but not both: {listed}.")
    return log


def _with_inferred_states(log: Log) -> Log:
    """Where gold answers are among the labels, or there are none, each label names a state."""
    if not set(log.states) <= set(log.signals):
        return log
    places = np.array([*map(log.signals.index, log.states), -1], dtype=np.int64)
    return replace(log, states=log.signals, gold=places[log.gold])


def _with_enough_labels(log: Log, senders: int, notes: list[str]) -> Log:
    sizes = log.labels.sum(axis=1)
    enough = sizes >= senders
    if not enough.any():
        raise InputError(
            f"A correlated fit draws {senders} labels from one item, but no item has more than "
            f"{sizes.max()}. Lower --senders, or leave out --correlated."
        )
    if not enough.all():
        notes.append(f"Left out {(~enough).sum():,} items with fewer than {senders} labels.")
    return log.only(enough)


def _warn_of_correlation(log: Log) -> None:
    if shares := agreement(log):
        warnings.warn(
            f"The data contradict independence: two labels of an item agree {shares[0]:.1%} of "
            f"the time, where independent senders would agree {shares[1]:.1%}. This game "
            "misjudges what a committee knows. Fit with --correlated.",
            stacklevel=3,
        )


def _biased(states: list[str], favour: str | int | None, bias: float | None) -> Floats:
    """1 - bias for the right label, and bias for the favoured one."""
    utility = np.eye(len(states))
    if favour is not None:
        keys, weight = [key_of(state) for state in states], number("bias", bias, 0, 1)
        if key_of(str(favour)) not in keys:
            raise unknown("label to favour:", favour, states)
        utility *= 1 - weight
        utility[:, keys.index(key_of(str(favour)))] += weight
    return utility
