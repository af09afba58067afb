"""Turn a table with several labels a row into one with one a row."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.types import Array
from infoacq_gym.tables.spreadsheets import recode

from .headers import Table
from .labels import key_of

Columns = Sequence[int]


def _count_names(table: Table, columns: Columns) -> list[str]:
    """The labels that these columns count: their headers, less what all begin or end with."""
    words = [re.split(r"([\W_]+)", table.header.get(column) or str(column)) for column in columns]
    for _ in range(2):
        while min(map(len, words)) > 2 and len({(each[0], each[1]) for each in words}) == 1:
            words = [each[2:] for each in words]
        words = [each[::-1] for each in words]
    return ["".join(each) for each in words]


def _long(table: Table, what: str, parts: dict[str, list[Array]]) -> Table:
    """A table of each role's parts, one after the other, under the rows' own numbers."""
    index = np.tile(table.rows.index, len(parts["label"]))
    rows = pd.DataFrame(dict(enumerate(map(np.concatenate, parts.values()))), index, dtype=object)
    places = {role: place for place, role in enumerate(parts)}
    header = dict(enumerate(parts)) | {
        places["item"]: table.header.get(table.columns.get("item", 0), "")
    }
    return Table(table.name, rows, header, table.prefix, places, reading=what)


def _shared(table: Table, times: int, roles: Sequence[str]) -> dict[str, list[Array]]:
    """What a row says of all its labels. Without a column of items, each row is one."""
    numbers = {"item": [table.rows.index.astype(str).to_numpy(dtype=object)] * times}
    return numbers | {r: [table[r].to_numpy()] * times for r in roles if r in table.columns}


def _cells(table: Table, columns: Columns) -> list[Array]:
    return [table.rows[column].to_numpy() for column in columns]


def _each(table: Table, names: Sequence[str]) -> list[Array]:
    return [np.full(len(table.rows), name, dtype=object) for name in names]


def _describe(table: Table, kind: str, columns: Columns) -> str:
    """What was read from these columns, which count as read from now on."""
    table.reserved += columns
    return ", ".join(filter(None, [table.describe(), f"{kind} in {table.titles(columns)}"]))


def from_raters(table: Table, columns: Columns) -> Table:
    names = [table.header.get(column, "") for column in columns]
    if not all(names) or len(set(names)) < len(names):
        names = [f"column {column}" for column in columns]
    parts = {"label": _cells(table, columns), "worker": _each(table, names)}
    what = _describe(table, "one rater's labels each", columns)
    return _long(table, what, parts | _shared(table, len(columns), ("item", "gold")))


def from_counts(table: Table, columns: Columns) -> Table:
    def count(cell: str) -> int:
        if not (key := key_of(cell) or "0").isdecimal():
            raise InputError(
                f"{table.name} has {cell!r:.40} in a column of counts. Give whole numbers."
            )
        return int(key)

    counts = [recode(table.rows[column], count).to_numpy() for column in columns]
    parts = {"label": _each(table, _count_names(table, columns)), "count": counts}
    what = _describe(table, "one label's counts each", columns)
    return _long(table, what, parts | _shared(table, len(columns), ("item", "gold")))


def from_items(table: Table, labels: Columns, items: Columns | list[str], golds: Columns) -> Table:
    """Several items a row, known by their columns, by names, or else by their row and place."""
    parts = {"label": _cells(table, labels)} | _shared(table, len(labels), ("item", "worker"))
    if not items:
        parts["item"] = [parts["item"][0] + f"/{place + 1}" for place in range(len(labels))]
    else:
        parts["item"] = _each(table, items) if isinstance(items[0], str) else _cells(table, items)  # type: ignore[arg-type]
    table.reserved += [*golds, *(item for item in items if isinstance(item, int))]
    if golds:
        parts["gold"] = _cells(table, golds)
    table.columns.pop("gold", None)
    what = _describe(table, "one item's labels each", labels)
    if items and isinstance(items[0], int):
        what += f", for the items in {table.titles(items)}"  # type: ignore[arg-type]
    return _long(table, what, parts)
