"""Facts that speak against a reading. They stop it, unless the user has stated the columns."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from infoacq_gym._support.checks import InputError, listed
from infoacq_gym.tables.spreadsheets import recode

from .columns import holding, is_consensus, keys_in
from .headers import Table, fold
from .words import MOST_LABELS, key_of

CONTESTED = 30  # items on which raters disagree. A rater would hardly follow one source on all
MOST_RATERS = 30  # among whom one is looked for who copies the rest
_RATERS = re.compile(r"^(label|rater|annotator|coder|judge|reviewer|grader)[\W_]*\w\d*$| #\d+$")
_TIMES = re.compile(r"(n|num|number)?(n|counts?|votes)|freq(uency)?|weight")


class Objection(NamedTuple):
    role: str  # whose option overrules it
    cause: str
    warns: bool = False  # even then


def objections(table: Table, rows: pd.DataFrame, gold: pd.Series) -> Iterator[Objection]:
    """From the rows with one label each, and the key of each item's gold answer."""
    if table.items and table.shape in ("raters", "counts", "cells"):
        named = table.rows[list(table.items)]
        if merged := int(named[(named != "").any(axis=1)].duplicated().sum()):
            cause = f"{merged:,} rows repeat an item of {table.titles(table.items)}"
            yield Objection(
                "item", f"{cause}, and would be merged. Delete such rows, or see --key", warns=True
            )
    if table.shape == "long":
        yield from _of_one_label_a_row(table, rows)
    if table.shape == "raters":
        yield from _of_raters(table)
        if len(table.roles["label"]) <= MOST_RATERS:
            yield from _of_copies(table, rows, gold)
    if table.shape == "respondents":
        _refuse_summaries(table, rows)


def _of_one_label_a_row(table: Table, rows: pd.DataFrame) -> Iterator[Objection]:
    items, (label,), free = table.items, table.roles["label"], table.free()
    own = set(keys_in(table, label))
    alike = holding(table, table.answers or own)
    times = [c for c in free if _TIMES.fullmatch(fold(table.header_of(c)))]
    n_items = table.n_distinct(items) if alike else 0
    n_pairs = table.n_distinct([*items, label]) if alike or times else 0
    if n_items == len(rows):
        yield Objection("label", f"{table.titles([label, *alike])} could each be a rater's or gold")
    elif alike and n_pairs == n_items < table.n_distinct([*items, *alike]):
        cause = f"{table.titles([label])} is the same in all rows of an item, as gold is"
        yield Objection("label", f"{cause}, while {table.titles(alike)} varies")
    if "worker" in rows:
        again = rows.duplicated(["item", "worker"]) & (rows["worker"] != "") & (rows["item"] != "")
        if again.any() and (again & ~table.rows.duplicated()).sum() > max(len(rows) / 5, 10):
            cause = f"in {again.sum():,} rows a worker labels an item again. If those are other"
            yield Objection("repeats", f"{cause} items, give --key, and otherwise --repeats last")
    elif not table.header and len(free) == 1 and table.rows.duplicated([*items, *free]).any():
        cause = f"{table.titles(free)} may be the worker, and repeats for an item. Give --worker"
        yield Objection("repeats", f"{cause}, or --repeats keep")
    elif times and n_pairs == len(rows):
        cause = f"{table.titles(times)} may say how often each label was given, but each row"
        yield Objection("label", f"{cause} counts once. See --counts", warns=True)


def _of_raters(table: Table) -> Iterator[Objection]:
    labels = table.roles["label"]
    others = [c for c in table.free() if keys_in(table, c).isin(table.answers).mean() > 0.8]
    others = [c for c in others if keys_in(table, c).nunique() > 1 and not is_consensus(table, c)]
    if others:
        yield Objection("label", f"{table.titles(others)} may or may not be a rater's")
    are_raters = _RATERS.search(table.header_of(labels[-1]).casefold())
    if not (table.items or "gold" in table.roles or are_raters):
        yield Objection("label", "a row may be an item or a respondent")


def _of_copies(table: Table, rows: pd.DataFrame, gold: pd.Series) -> Iterator[Objection]:
    """A column that equals the gold or the others' majority wherever it has a label."""
    labels = table.roles["label"]
    rows = rows.head(5000 * len(labels))
    cells = pd.DataFrame(recode(rows["label"], key_of).to_numpy().reshape(-1, len(labels)))
    cells, items = cells.where(cells != ""), rows["item"].iloc[:: len(labels)]
    votes = cells.stack().groupby(level=0).value_counts().unstack(fill_value=0)
    for place, column in enumerate(labels):
        others = votes - pd.get_dummies(cells[place], dtype=int).reindex_like(votes).fillna(0)
        top, total = others.max(axis=1), others.sum(axis=1)
        sources = {"the gold": items.map(gold).reset_index(drop=True)}
        if len(labels) > 3:
            sources["the others' majority"] = others.idxmax(axis=1)[top > total / 2]
        for name, source in sources.items():
            both = pd.DataFrame({"own": cells[place], "source": source, "split": top < total})
            both = both.dropna()
            if both["split"].sum() >= CONTESTED and (both["own"] == both["source"]).all():
                cause = f"{table.titles([column])} always agrees with {name}, so it may be no rater"
                yield Objection("label", cause, warns=True)


def _refuse_summaries(table: Table, rows: pd.DataFrame) -> None:
    """Stop at rows most of whose labels no other row has, such as means or further headers."""
    given = rows[rows["label"] != ""]
    keys = recode(given["label"], key_of)
    n_rows = pd.Series(given.index, given.index).groupby(keys.to_numpy()).transform("nunique")
    odd = (n_rows == 1).groupby(level=0).mean() > 0.5
    if 0 < odd.mean() < 0.5:
        raise InputError(
            f"{table.name}: the answers in row {listed([*map(str, odd.index[odd])], 60)} stand in "
            "no other row. If these rows hold means or further headers, delete them."
        )


def refuse_free_text(table: Table, cells: pd.Series, role: str) -> None:
    """Stop if there are too many different values for labels."""
    values = cells.unique()
    distinct = len(values) if len(values) > 20 * MOST_LABELS else len(set(map(key_of, values)))
    if distinct > MOST_LABELS or (role == "label" and distinct > max(12, len(cells) / 2)):
        raise table.unclear(
            f"{table.titles(table.roles[role])} has {distinct:,} different values, so it looks "
            f"like free text or ids. There can be {MOST_LABELS} labels at most, so round any scores"
        )
