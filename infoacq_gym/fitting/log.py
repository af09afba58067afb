"""From tables to counts: each usable item's gold answer, and how often it got each label."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.types import Array, Ints
from infoacq_gym.tables.spreadsheets import recode

from .headers import Table
from .labels import in_order, key_of, usual_spellings
from .missing import find_missing


@dataclass(frozen=True)
class Log:
    states: list[str]
    signals: list[str]
    gold: Ints  # [item]: its state, or -1 if that is unknown
    labels: Ints  # [item, signal]: how many it got
    items: Any  # [item]: its name

    def only(self, items: Array) -> "Log":
        """With the items of this mask."""
        return replace(
            self, gold=self.gold[items], labels=self.labels[items], items=self.items[items]
        )

    def graded(self) -> "Log":
        """With the items that have gold, and the labels that those got."""
        log = self.only(self.gold >= 0)
        used = log.labels.any(axis=0)
        signals = [self.signals[place] for place in np.flatnonzero(used)]
        return replace(log, signals=signals, labels=log.labels[:, used])


def usable_rows(table: Table, repeats: str, notes: list[str]) -> pd.DataFrame:
    """`item`, the key of the `label`, and its `count`. Every kind that is left out is noted."""
    orphans = (table["item"] == "") & (table["label"] != "")
    if orphans.sum() > max(len(orphans) / 10, 2):
        raise InputError(
            f"{table.name} has {orphans.sum():,} labels without an item, the first in row "
            f"{orphans.idxmax()}. If cells are merged, repeat the item in each row instead."
        )
    columns = {role: table[role] for role in ("item", "worker") if role in table.columns}
    counts = table["count"].to_numpy(np.int64) if "count" in table.columns else 1
    rows = pd.DataFrame(columns | {"label": recode(table["label"], key_of)}).assign(count=counts)
    rows = _drop(rows[rows["count"] > 0], lambda r: r["item"] == "", "rows without an item", notes)
    rows = _drop(rows, lambda r: r["label"] == "", "empty labels", notes)
    if rows.empty:
        raise table.unsettled("label", "no row has both an item and a label")
    if "worker" in table.columns:
        return _drop_repeats(rows, repeats, notes)
    if repeats != "keep" and "count" not in table.columns:
        notes.append("No column names the worker, so repeated rows stay in. See --worker.")
    return rows


def count_labels(rows: pd.DataFrame, signals: Sequence[str]) -> tuple[Ints, Array, Ints]:
    """Each row's item, the items' names, and their labels [item, signal]. Others are left out."""
    item, items = pd.factorize(rows["item"])
    signal = pd.Index(signals).get_indexer(pd.Index(rows["label"]))
    cells = (item * len(signals) + signal)[signal >= 0]
    counts = rows["count"].to_numpy()[signal >= 0]
    labels = np.bincount(cells, counts, len(items) * len(signals)).astype(np.int64)
    return item, np.asarray(items), labels.reshape(len(items), -1)


def count_log(
    table: Table,
    gold_file: Table | None,
    rows: pd.DataFrame,
    missing: set[str] | None,
    notes: list[str],
) -> Log:
    """From `usable_rows`. `missing` has the keys that stand for no value, if the user said."""
    sources = [source for source in (table, gold_file) if source and "gold" in source.columns]
    for source in sources:
        if source is not table and not source["item"].isin(table["item"]).any():
            raise InputError(
                f"{source.name} has items such as {source['item'].iloc[0]!r}, and none is in "
                f"{table.name}, which has {table['item'].iloc[0]!r}. Ids are compared as text. "
                "Check --item and --gold-item."
            )
    names = usual_spellings([table["label"], *(source["gold"] for source in sources)])
    golds = _gold_rows(sources)
    if missing is None:
        first = golds.drop_duplicates("item").set_index("item")["gold"]
        missing = find_missing(rows.assign(gold=rows["item"].map(first)), names, notes)
    answers = _answers(golds[~golds["gold"].isin(missing)], table)
    rows = _drop(rows, lambda r: r["label"].isin(missing), "missing labels", notes)
    if rows.empty:
        raise table.unsettled("label", "every label is missing")
    given = rows["item"].map(answers)
    states = in_order(given.dropna().unique())
    signals = list(rows["label"].unique())
    if "count" not in table.columns or set(signals) & set(states):  # else they match by position
        signals = in_order(signals)
    item, items, labels = count_labels(rows, signals)
    gold = np.zeros(len(items), dtype=np.int64)
    gold[item] = pd.Index(states, dtype=object).get_indexer(pd.Index(given))
    if unlabelled := len(answers) - (gold >= 0).sum():
        notes.append(f"Left out {unlabelled:,} gold answers of items without labels.")
    return Log([names[k] for k in states], [names[k] for k in signals], gold, labels, items)


def _drop(rows: pd.DataFrame, test: Any, kind: str, notes: list[str]) -> pd.DataFrame:
    unusable = test(rows)
    if not unusable.any():
        return rows
    notes.append(f"Left out {unusable.sum():,} {kind}, the first in row {unusable.idxmax()}.")
    return rows[~unusable.to_numpy()]


def _drop_repeats(rows: pd.DataFrame, repeats: str, notes: list[str]) -> pd.DataFrame:
    if repeats == "keep":
        return rows
    same = ["item", "worker", "label"] if repeats == "identical" else ["item", "worker"]
    keep = "last" if repeats == "last" else "first"
    rows = _drop(
        rows, lambda r: r.duplicated(same, keep=keep) & (r["worker"] != ""), "repeated rows", notes
    )
    changed = rows.duplicated(["item", "worker"]) & (rows["worker"] != "")
    if changed.any():
        notes.append(
            f"Kept {changed.sum():,} rows in which a worker gives an item a second, different "
            f"label, the first in row {changed.idxmax()}. --repeats first or last keeps one."
        )
    return rows


def _gold_rows(sources: list[Table]) -> pd.DataFrame:
    parts = [
        pd.DataFrame({"item": t["item"], "gold": recode(t["gold"], key_of), "file": t.name})
        for t in sources
    ]
    rows = pd.concat(parts or [pd.DataFrame(columns=["item", "gold", "file"])])
    return rows[(rows["item"] != "") & (rows["gold"] != "")].drop_duplicates(["item", "gold"])


def _answers(rows: pd.DataFrame, table: Table) -> pd.Series:
    """The key of each item's gold answer."""
    clashing = rows["item"][rows["item"].duplicated()]
    for item in clashing.head(1):
        clash = rows[rows["item"] == item].head(2)
        both = " and ".join(f"{r.gold!r} ({r.file} row {r.Index})" for r in clash.itertuples())
        cause = f"The item {item!r} has two gold answers: {both}."
        if clashing.nunique() * 10 < rows["item"].nunique():
            raise InputError(f"{cause} Correct one of them.")
        raise InputError(
            f"{table.name}: {table.item_title()} was taken for the item, and may be a category. "
            f"{cause} Name the items' columns with --item or --key, or correct the answers."
        )
    return rows.set_index("item")["gold"]
