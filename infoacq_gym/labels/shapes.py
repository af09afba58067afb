"""The six shapes of a log, and the table with one label a row that each one makes."""

import re
from typing import Any

import numpy as np
import pandas as pd

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.types import Array
from infoacq_gym.tables.spreadsheets import recode

from .headers import Columns, Table
from .words import key_of, parts_of

SHAPES = {  # what a row is, and then what its columns of labels hold
    "long": "labels",  # one label
    "raters": "one rater's labels each",  # an item
    "counts": "one label's counts each",  # an item
    "cells": "labels",  # an item, with its labels in one cell
    "respondents": "one item's labels each",  # a respondent
    "pairs": "one item's labels each",  # a worker, with pairs of item and label
}


def item_name(header: str) -> str:
    return re.sub(r"(?i)^answer\.", "", header)


def count_names(table: Table, columns: Columns) -> list[str]:
    """The labels that these columns count: their headers, less what all begin or end with."""
    words = [re.split(r"([\W_]+)", table.header_of(column) or str(column)) for column in columns]
    for _ in range(2):
        while min(map(len, words)) > 2 and len({(each[0], each[1]) for each in words}) == 1:
            words = [each[2:] for each in words]
        words = [each[::-1] for each in words]
    return ["".join(each) for each in words]


def item_names(table: Table, key: Columns) -> Array:
    """Each row's item. Without a column of items, each row is one."""
    if not key:
        return np.asarray(table.rows.index.astype(str), dtype=object)
    names = table.rows[key[0]].to_numpy()
    for column in key[1:]:
        escaped = recode(table.rows[column], lambda cell: cell.replace("|", r"\|"))
        names = names + " | " + escaped.to_numpy()
    return np.asarray(names)


def goes_by_position(table: Table) -> bool:
    """Whether its raters have no names but their places."""
    if "worker" in table.roles or table.shape != "raters":
        return table.shape == "respondents" and "worker" not in table.roles
    headers = list(map(table.header_of, table.roles["label"]))
    is_list = headers[-1].startswith(f"{headers[0]} #")
    return is_list or not all(headers) or len(set(headers)) < len(headers)


def one_label_a_row(table: Table) -> pd.DataFrame:
    """`item`, `label`, and maybe `worker`, `gold` and `count`, under the file's row numbers."""
    rows, labels = table.rows, table.roles.get("counts") or table.roles["label"]
    headers = [table.header_of(column) for column in labels]
    # Each role has one part for each column of labels, or one for all: a column or a name.
    parts: dict[str, list[Any]] = {
        role: [rows[column] for column in table.roles[role]]
        for role in ("label", "worker", "gold")
        if role in table.roles
    }
    if table.shape == "respondents":
        parts["item"] = list(map(item_name, headers))
        parts.setdefault("worker", [item_names(table, ())])
        parts.pop("gold", None)
    elif table.shape == "pairs":
        numbered = [item_names(table, ()) + f"/{place + 1}" for place in range(len(labels))]
        parts["item"] = [rows[column] for column in table.items] or numbered
    else:
        parts["item"] = [item_names(table, table.items)]
    if table.shape == "raters":
        are_names = all(headers) and len(set(headers)) == len(headers)
        parts.setdefault("worker", headers if are_names else [f"column {c}" for c in labels])
    if table.shape == "counts":
        parts["label"] = count_names(table, labels)
        parts["count"] = [_counts_in(table, column) for column in labels]
        parts.pop("worker", None)
    columns = {}
    for role, of_role in parts.items():
        cells = np.empty((len(rows), len(labels)), dtype=object)
        for place in range(len(labels)):
            cells[:, place] = of_role[place % len(of_role)]
        columns[role] = cells.ravel()
    long = pd.DataFrame(columns, np.repeat(rows.index, len(labels)), dtype=object)
    return _split(table, long) if table.split else long


def in_words(table: Table) -> str:
    """What each column was taken for."""
    columns = {"item": table.items}
    columns |= {role: table.roles.get(role, ()) for role in ("worker", "gold")}
    columns[SHAPES[table.shape]] = table.roles.get("counts") or table.roles["label"]
    parts = [f"{role} in {table.titles(columns[role])}" for role in columns if columns[role]]
    if table.split:
        parts.append(f"split at {table.split!r}")
    if not columns["item"] and table.shape not in ("respondents", "pairs"):
        parts.append("and each row is an item")
    return ", ".join(parts)


def _counts_in(table: Table, column: int) -> Array:
    counts = recode(table.rows[column], lambda cell: key_of(cell) or "0")
    if not (are_whole := counts.str.isdecimal()).all():
        row = are_whole.idxmin()
        raise InputError(
            f"{table.name} has {table.rows.loc[row, column]!r:.40} in row {row} of "
            f"{table.titles([column])}, a column of counts. Give a whole number."
        )
    return np.asarray(counts.map(int))


def _split(table: Table, long: pd.DataFrame) -> pd.DataFrame:
    """The workers' cell is split too, if it lists several."""
    lists = {"label": long["label"].map(lambda cell: parts_of(cell, table.split))}
    if "worker" in long and long["worker"].str.contains(table.split, regex=False).any():
        lists["worker"] = long["worker"].map(lambda cell: parts_of(cell, table.split))
        if (odd := lists["label"].map(len) != lists["worker"].map(len)).any():
            raise InputError(
                f"{table.name} row {odd.idxmax()} has more or fewer raters than labels."
            )
    elif "worker" in long:
        raise table.unclear("--split would give one worker several labels for an item")
    return long.assign(**lists).explode(list(lists))
