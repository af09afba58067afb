"""Fit a game to a log of labels with gold answers."""

import os
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from infoacq_gym._support.checks import InputError, choice, flag, number, unknown, whole
from infoacq_gym._support.files import PathLike
from infoacq_gym._support.spreadsheets import as_sheet, cell_text, read_sheet
from infoacq_gym._support.types import Floats, Ints
from infoacq_gym.model.classes import check_size
from infoacq_gym.model.evidence import Evidence
from infoacq_gym.model.game import Game

from .columns import settle_gold_file, settle_log, settle_worker
from .estimate import agreement, pooled_counts
from .headers import Column, Table, read_table
from .labels import key_of, refuse_free_text
from .log import REPEATS, Log, count_log


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted game, and the data behind it.

    Attributes:
        items: [state], how many items have each gold answer.
        counts: [state, signal], their labels, pooled over workers.
        notes: What was read, and what was left out.
    """

    game: Game
    items: Ints
    counts: Ints
    notes: tuple[str, ...]


def fit(
    labels: PathLike | pd.DataFrame,
    gold: PathLike | pd.DataFrame | None = None,
    *,
    senders: int,
    correlated: bool = False,
    smoothing: float = 0.0,
    favour: str | int | None = None,
    bias: float | None = None,
    receiver_utility: Any = None,
    sender_utility: Any = None,
    item: Column = None,
    worker: Column = None,
    label: Column = None,
    gold_column: Column = None,
    gold_item: Column = None,
    header: bool | None = None,
    gold_header: bool | None = None,
    repeats: str = "identical",
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    gold_sheet: str | None = None,
) -> Fit:
    """Estimate a game of `senders` from rows of item, worker and label.

    The states and actions are the gold answers, and the signals are the labels. The arguments
    are the options of `infoacq fit`. A column is given by its header or its position from 1.
    Unless `correlated`, it warns when the data contradict independence.
    """
    senders, smoothing = whole("senders", senders), number("smoothing", smoothing)
    choice("repeats", repeats, REPEATS)
    if flag("correlated", correlated) and smoothing:
        raise InputError("A correlated fit is exact, and takes no smoothing. Leave one out.")
    if (favour is None) != (bias is None) or not (favour is None or sender_utility is None):
        raise InputError("Give --favour and --bias together, or else --sender-utility alone.")
    if gold is None and gold_sheet is not None:  # both tables are in one workbook
        gold = labels
    notes: list[str] = []
    dialect = {"separator": separator, "encoding": encoding}
    roles = {"item": item, "worker": worker, "label": label}
    roles["gold"] = gold_column if gold is None else None
    gold_file = None
    if gold is not None:
        asked = {"item": gold_item, "gold": gold_column}
        gold_file = _table(gold, asked, gold_header, "--gold-", notes, sheet=gold_sheet, **dialect)
        settle_gold_file(gold_file)
    table = _table(labels, roles, header, "--", notes, sheet=sheet, **dialect)
    sources = [source for source in (table, gold_file) if source is not None]
    graded = [source for source in sources if "gold" in source.columns]
    for source in graded:
        refuse_free_text(source, "gold")
    settle_log(table, gold_file)
    refuse_free_text(table, "label")
    if repeats != "keep":
        settle_worker(table)
    for source in sources:
        columns = ", ".join(f"{role} in {source.title(c)}" for role, c in source.columns.items())
        notes.append(f"Read {len(source.rows):,} rows of {source.name}: {columns}.")
    log = count_log(table, graded, repeats, notes)
    check_size(senders, len(log.states), len(log.signals), len(log.states))
    log = _with_enough_labels(log, senders, notes) if correlated else log
    items, counts = np.bincount(log.gold, minlength=len(log.states)), pooled_counts(log)
    notes.append(f"Used {counts.sum():,} labels of {items.sum():,} items.")
    evidence = Evidence.of_items(log.gold, log.labels, smoothing)
    prior, given_state = evidence.estimate(len(items), senders if correlated else None)
    if correlated:
        law = {"joint": prior[:, None] * given_state}
    else:
        law = {"prior": prior, "signaling": given_state}
        _warn_of_correlation(log)
    if sender_utility is None:
        sender_utility = _biased(log.states, favour, bias)
    game = Game(
        senders,
        receiver_utility=np.eye(len(items)) if receiver_utility is None else receiver_utility,
        sender_utility=sender_utility,
        **law,  # type: ignore[arg-type]
    )
    named = game.n_actions == game.n_states
    actions = log.states if named else game.actions
    game = game.replace(states=log.states, signals=log.signals, actions=actions, evidence=evidence)
    return Fit(game, items, counts, tuple(notes))


def _table(
    source: Any,
    asked: dict[str, Column],
    header: bool | None,
    prefix: str,
    notes: list[str],
    **dialect: str | None,
) -> Table:
    if isinstance(source, str | os.PathLike):
        sheet = read_sheet(source, **dialect)
    elif isinstance(source, pd.DataFrame | pd.Series):
        indexed = isinstance(source, pd.Series) or any(source.index.names)
        frame = source.reset_index() if indexed else source
        sheet = as_sheet("the gold frame" if prefix != "--" else "the data frame", frame, [])
        header = not all(isinstance(name, int | np.integer) for name in frame.columns)
        if header:
            names = [[cell_text(name) for name in frame.columns]]
            top = pd.DataFrame(names, columns=sheet.cells.columns, dtype=object)
            sheet.cells = pd.concat([top, sheet.cells])
    else:
        raise InputError(f"Give a file's path or a pandas data frame, not {source!r:.60}.")
    table = read_table(sheet, asked, header, prefix)
    notes += sheet.notes
    return table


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
    return replace(log, gold=log.gold[enough], labels=log.labels[enough])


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
