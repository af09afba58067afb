"""From rows of labels to counts: each item's gold answer, and how often it got each label."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from infoacq_gym._support.checks import InputError, counted
from infoacq_gym._support.types import Array, Ints
from infoacq_gym.tables.spreadsheets import recode

from .missing import find_missing, stray_words
from .options import Reading
from .reading import Labels
from .words import in_order, key_of, usual_spellings


@dataclass(frozen=True)
class Log:
    states: list[str]
    signals: list[str]
    gold: Ints  # [item]: its state, or -1 if that is unknown
    labels: Ints  # [item, signal]: how many it got. With `raters`, [item, rater * signal]
    items: Any  # [item]: its name
    missing: list[str]  # the words among the labels that stand for no label
    raters: tuple[str, ...] = ()

    def only(self, items: Array) -> "Log":
        """With the items of this mask."""
        gold, labels = self.gold[items], self.labels[items]
        return replace(self, gold=gold, labels=labels, items=self.items[items])


def usable_rows(labels: Labels, repeats: str | None, notes: list[str]) -> pd.DataFrame:
    """`item`, the key of the `label`, its `count`, and maybe the `worker`."""
    rows, table = labels.rows, labels.table
    orphans = (rows["item"] == "") & (rows["label"] != "")
    if orphans.sum() > max(len(orphans) / 10, 2):
        raise InputError(
            f"{table.name} has {orphans.sum():,} labels without an item, the first in row "
            f"{orphans.idxmax()}. If cells are merged, repeat the item in each row instead."
        )
    counts = rows["count"].to_numpy(np.int64) if "count" in rows else 1
    rows = rows.assign(label=recode(rows["label"], key_of), count=counts)
    rows = rows[rows["count"] > 0]
    rows = without(rows, rows["item"] == "", "row(s) without an item", notes)
    rows = without(rows, rows["label"] == "", "empty label(s)", notes)
    if rows.empty:
        raise table.unclear("no row has both an item and a label")
    if repeats == "keep" or "counts" in table.roles:
        return rows
    if "worker" not in rows:
        notes.append("No column names the worker, so repeated rows stay in. See --worker.")
        return rows
    same = ["item", "worker", "label"] if repeats == "identical" else ["item", "worker"]
    again = rows.duplicated(same, keep="first" if repeats in ("first", "identical") else "last")
    return without(rows, again & (rows["worker"] != ""), "repeated row(s)", notes)


def without(rows: pd.DataFrame, unusable: pd.Series, kind: str, notes: list[str]) -> pd.DataFrame:
    if not unusable.any():
        return rows
    notes.append(f"Left out {counted(unusable.sum(), kind)}, the first in row {unusable.idxmax()}.")
    return rows[~unusable.to_numpy()]


def count_labels(
    rows: pd.DataFrame, items: Any, signals: Sequence[str], raters: Sequence[str] = ()
) -> Ints:
    """[item, signal], or [item, rater * signal]. Rows of anything else are left out."""
    wanted = {"item": items, **({"worker": raters} if raters else {}), "label": signals}
    places = np.array([pd.Index(names).get_indexer(rows[role]) for role, names in wanted.items()])
    known, shape = (places >= 0).all(axis=0), [len(names) for names in wanted.values()]
    cells = np.ravel_multi_index(tuple(places[:, known]), shape)
    counts = np.bincount(cells, rows["count"].to_numpy()[known], np.prod(shape))
    return counts.astype(np.int64).reshape(len(items), -1)


def count_log(labels: Labels, rows: pd.DataFrame, reading: Reading, notes: list[str]) -> Log:
    """From the `usable_rows`."""
    table, golds = labels.table, labels.gold.assign(gold=recode(labels.gold["gold"], key_of))
    for name, items in golds.groupby("file")["item"]:
        if name != table.name and not items.isin(labels.items["item"]).any():
            raise InputError(
                f"{name} has items such as {items.iloc[0]!r}, and none is in {table.name}, which "
                f"has {rows['item'].iloc[0]!r}. Ids are compared as text. Check --item and "
                "--gold-item."
            )
    names = usual_spellings([labels.rows["label"], labels.gold["gold"]])
    if (missing := reading.missing_keys) is None:
        first = golds.drop_duplicates("item").set_index("item")["gold"]
        missing = find_missing(rows.assign(gold=rows["item"].map(first)), names, notes)
    answers = _answers(golds[~golds["gold"].isin(missing)], labels)
    if reading.missing_keys != set() and "counts" not in table.roles:
        known = rows[~rows["label"].isin(missing)]
        if stray := stray_words(known, answers):
            words = " and ".join(repr(names[word]) for word in stray[:5])
            notes.append(f"Read rare words as missing: {words}. --no-missing would count them.")
        missing = missing | set(stray)
    is_missing = rows["label"].isin(missing)
    found = [names[word] for word in in_order(rows["label"][is_missing].unique())]
    rows = without(rows, is_missing, "missing label(s)", notes)
    if rows.empty:
        raise table.unclear("every label is missing")
    items = pd.Index(rows["item"].unique())
    given = answers.reindex(items)
    states, signals = in_order(given.dropna().unique()), list(rows["label"].unique())
    if "counts" in table.roles and not set(signals) & set(states):
        signals = [key for key in map(key_of, labels.rows["label"].unique()) if key in signals]
    else:
        signals = in_order(signals)
    gold = pd.Index(states, dtype=object).get_indexer(pd.Index(given))
    if unlabelled := len(answers) - (gold >= 0).sum():
        notes.append(f"Left out {counted(unlabelled, 'gold answer(s)')} of items without labels.")
    counts = count_labels(rows, items, signals)
    return Log([names[k] for k in states], [names[k] for k in signals], gold, counts, items, found)


def _answers(golds: pd.DataFrame, labels: Labels) -> pd.Series:
    """The key of each item's gold answer."""
    golds = golds.drop_duplicates(["item", "gold"])
    if (again := golds["item"].duplicated()).any():
        item = golds["item"][again].iloc[0]
        clash = golds[golds["item"] == item].head(2)
        both = " and ".join(f"{r.gold!r} ({r.file} row {r.Index})" for r in clash.itertuples())
        raise labels.table.unclear(
            f"the item {item!r} has two gold answers: {both}. Correct one, unless it is no item"
        )
    return golds.set_index("item")["gold"]
