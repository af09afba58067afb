"""From tables to counts: each usable item's gold answer, and how often it got each label."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.spreadsheets import recode
from infoacq_gym._support.types import Ints

from .headers import Table
from .labels import in_order, key_of, usual_spellings

REPEATS = ("identical", "first", "last", "keep")


@dataclass(frozen=True)
class Log:
    states: list[str]
    signals: list[str]
    gold: Ints  # [item]: its state
    labels: Ints  # [item, signal]: how many it got


def count_log(table: Table, sources: list[Table], repeats: str, notes: list[str]) -> Log:
    """Count the usable rows, and note every kind that is left out. `sources` hold the gold."""
    _check_rows(table, sources, notes)
    answers = _gold_answers(sources)
    rows = pd.DataFrame({"item": table["item"], "label": recode(table["label"], key_of)})
    rows = _drop(rows, rows["item"] == "", "rows without an item", notes)
    rows = _drop(rows, rows["label"] == "", "empty labels", notes)
    if rows.empty:
        raise table.unsettled("label", "no row has both an item and a label")
    if "worker" in table.columns:
        rows = _drop_repeats(rows.assign(worker=table["worker"]), repeats, notes)
    elif repeats != "keep":
        notes.append("No column names the worker, so repeated rows stay in. See --worker.")
    rows = rows.assign(gold=rows["item"].map(answers))
    no_gold = rows["gold"].isna()
    if no_gold.all():
        raise table.unsettled("gold", "no labelled item has a gold answer")
    kind = f"labels of {rows['item'][no_gold].nunique():,} items without gold"
    rows = _drop(rows, no_gold, kind, notes)
    item, items = pd.factorize(rows["item"])
    if unlabelled := len(answers) - len(items):
        notes.append(f"Left out {unlabelled:,} gold answers of items without labels.")
    states, signals = (in_order(rows[role].unique()) for role in ("gold", "label"))
    gold = np.zeros(len(items), dtype=np.int64)
    gold[item] = pd.Index(states).get_indexer(pd.Index(rows["gold"]))
    cells = item * len(signals) + pd.Index(signals).get_indexer(pd.Index(rows["label"]))
    labels = np.bincount(cells, minlength=len(items) * len(signals)).reshape(len(items), -1)
    names = usual_spellings([table["label"], *(source["gold"] for source in sources)])
    if odd := [repr(names[key]) for key in in_order(set(signals) ^ set(states))]:
        notes.append(f"Among the labels or the gold answers, but not both: {', '.join(odd)}.")
    return Log([names[key] for key in states], [names[key] for key in signals], gold, labels)


def _check_rows(table: Table, sources: list[Table], notes: list[str]) -> None:
    """Look for signs that the rows are not what they seem."""
    orphans = (table["item"] == "") & (table["label"] != "")
    if orphans.sum() > max(len(orphans) / 10, 2):
        raise InputError(
            f"{table.name} has {orphans.sum():,} labels without an item, the first in row "
            f"{orphans.idxmax()}. If cells are merged, repeat the item in each row instead."
        )
    for source in sources:
        if source is not table and not source["item"].isin(table["item"]).any():
            raise InputError(
                f"{source.name} has items such as {source['item'].iloc[0]!r}, and none is in "
                f"{table.name}, which has {table['item'].iloc[0]!r}. Ids are compared as text. "
                "Check --item and --gold-item."
            )
    for column in (c for c, text in table.header.items() if text == "AssignmentStatus"):
        if rejected := (table.rows[column] == "Rejected").sum():
            notes.append(f"Kept {rejected:,} rows of rejected assignments.")


def _drop(rows: pd.DataFrame, unusable: pd.Series, kind: str, notes: list[str]) -> pd.DataFrame:
    if unusable.any():
        notes.append(f"Left out {unusable.sum():,} {kind}, the first in row {unusable.idxmax()}.")
    return rows[~unusable]


def _drop_repeats(rows: pd.DataFrame, repeats: str, notes: list[str]) -> pd.DataFrame:
    if repeats == "keep":
        return rows
    same = ["item", "worker", "label"] if repeats == "identical" else ["item", "worker"]
    again = rows.duplicated(same, keep="last" if repeats == "last" else "first")
    rows = _drop(rows, again & (rows["worker"] != ""), "repeated rows", notes)
    changed = rows.duplicated(["item", "worker"]) & (rows["worker"] != "")
    if changed.any():
        notes.append(
            f"Kept {changed.sum():,} rows in which a worker gives an item a second, different "
            f"label, the first in row {changed.idxmax()}. --repeats first or last keeps one."
        )
    return rows


def _gold_answers(sources: list[Table]) -> pd.Series:
    """The key of each item's gold answer."""
    parts = [
        pd.DataFrame({"item": t["item"], "gold": recode(t["gold"], key_of), "file": t.name})
        for t in sources
    ]
    rows = pd.concat(parts)
    rows = rows[(rows["item"] != "") & (rows["gold"] != "")].drop_duplicates(["item", "gold"])
    for item in rows["item"][rows["item"].duplicated()].head(1):
        clash = rows[rows["item"] == item].head(2)
        both = " and ".join(f"{r.gold!r} ({r.file} row {r.Index})" for r in clash.itertuples())
        raise InputError(f"The item {item!r} has two gold answers: {both}. Correct one of them.")
    return rows.set_index("item")["gold"]
