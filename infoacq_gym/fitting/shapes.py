"""The shapes that a log can have, and the table with one label a row that each one makes."""

import re
import shlex
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.types import Array
from infoacq_gym.tables.spreadsheets import recode

from .headers import Table, fold
from .labels import key_of
from .survey import WORKERS, Columns, Survey, parts_of

# A row is: one label or a cell of them, an item with a column a rater, an item with a column of
# counts a label, a respondent with a column an item, or a worker with pairs of item and label.
LONG, RATERS, COUNTS, RESPONDENTS, PAIRS = range(5)
_RESPONDENT = re.compile(r"(your|full|user)?name|email(address)?|(respondent|participant)(id)?")
COLUMN_OPTIONS = "item", "key", "label", "counts", "split", "respondents"


class Shape(NamedTuple):
    kind: int
    labels: Columns
    items: Columns = ()  # that together name an item, or for `PAIRS` one for each label
    golds: Columns = ()  # for `PAIRS`
    split: str | None = None  # the separator of several labels in a cell


def options_of(table: Table, shape: Shape) -> dict[str, Any]:
    """Those that state this shape."""

    def names(columns: Columns) -> list[str]:
        headers = list(table.header.values())
        found = ((c, table.header.get(c, "")) for c in columns)
        named = [name if name and headers.count(name) == 1 else str(c) for c, name in found]
        listed = all(name.startswith(f"{named[0]} #") for name in named[1:])
        return named[:1] if listed and shape.kind == RATERS else named

    is_key = len(shape.items) > 1 and shape.kind != PAIRS
    return {
        "key" if is_key else "item": names(shape.items),
        "counts" if shape.kind == COUNTS else "label": names(shape.labels),
        "split": shape.split,
        "respondents": shape.kind == RESPONDENTS,
    }


def option_text(options: dict[str, Any]) -> str:
    words: list[str] = []
    for name, value in options.items():
        flag = f"--{name.replace('_', '-')}"
        for each in value if isinstance(value, list) else [value] * isinstance(value, str):
            words += [f"{flag}={each}"] if each.startswith("-") else [flag, each]
        words += [flag] * (value is True)
    return shlex.join(words)


def item_name(header: str) -> str:
    return re.sub(r"(?i)^answer\.", "", header)


def count_names(table: Table, columns: Columns) -> list[str]:
    """The labels that these columns count: their headers, less what all begin or end with."""
    words = [re.split(r"([\W_]+)", table.header.get(column) or str(column)) for column in columns]
    for _ in range(2):
        while min(map(len, words)) > 2 and len({(each[0], each[1]) for each in words}) == 1:
            words = [each[2:] for each in words]
        words = [each[::-1] for each in words]
    return ["".join(each) for each in words]


def joined_names(table: Table, key: Columns) -> Array:
    """Each row's item. Without a column of items, each row is one."""
    if not key:
        return np.asarray(table.rows.index.astype(str), dtype=object)
    names = table.rows[key[0]].to_numpy()
    for column in key[1:]:
        names = (
            names + " | " + recode(table.rows[column], lambda c: c.replace("|", r"\|")).to_numpy()
        )
    return np.asarray(names)


def _counts_in(table: Table, column: int) -> Array:
    counts = recode(table.rows[column], lambda cell: key_of(cell) or "0")
    for row in counts.index[~counts.str.isdecimal().to_numpy(bool)][:1]:
        raise InputError(
            f"{table.name} has {table.rows.loc[row, column]!r:.40} in row {row} of "
            f"{table.title(column)}, a column of counts. Give a whole number."
        )
    return np.asarray(counts.map(int))


def _workers_beside(survey: Survey, shape: Shape) -> Columns:
    """Columns that name who gave each label, and that no option or usual header has named."""
    others = [c for c in survey.free if c not in (*shape.labels, *shape.items)]
    if shape.kind == RATERS:
        return _workers_by_label(survey, shape.labels, others)
    if shape.kind == RESPONDENTS:
        named = (c for c in others if _RESPONDENT.fullmatch(fold(survey.header(c))))
        candidates = (c for c in (*named, *survey.workers()) if c in others)
        every = len(survey.table.rows)
        return tuple(c for c in candidates if survey.n_items((c,)) == survey.filled(c) == every)[:1]
    for column in (c for c in survey.workers() if c in others):
        if shape.split:
            sizes = (
                survey.sample[c].str.count(re.escape(shape.split)) for c in (column, *shape.labels)
            )
            if next(sizes).equals(next(sizes)):
                return (column,)
        elif survey.n_items((*shape.items, column)) == len(survey.table.rows):
            return (column,)  # so it makes no row a repeat of another
    return ()


def _workers_by_label(survey: Survey, labels: Columns, others: list[int]) -> Columns:
    """A column for each of the labels': with a header for raters, or else with their names."""
    if survey.stated_workers and len(survey.stated_workers) != len(labels):
        raise InputError(
            f"{survey.table.name} has more or fewer raters than labels. Check --worker."
        )
    families = {
        s: (*f.values(),) for s, f in survey.families(others).items() if len(f) == len(labels)
    }
    named = [columns for stem, columns in families.items() if WORKERS.search(stem)]

    def hold_names(columns: Columns) -> bool:
        """They recur from row to row, and never within one."""
        cells = survey.sample[list(columns)].stack()
        cells = cells[cells != ""]
        recur = cells.nunique() <= len(cells) / 5 and not survey.are_numbers(columns)
        return recur and not cells.droplevel(1).reset_index().duplicated().any()

    return survey.stated_workers or next(iter(named or filter(hold_names, families.values())), ())


def build(survey: Survey, shape: Shape) -> Table:
    """The table with one label a row, under the rows' own numbers."""
    table, (kind, labels, items, golds, split) = survey.table, shape
    rows, known = table.rows, {r: c for r, c in table.columns.items() if r in ("worker", "gold")}
    named = "worker" not in known and kind in (LONG, RATERS, RESPONDENTS)
    workers = _workers_beside(survey, shape) if named else ()
    known |= {"worker": workers[0]} if len(workers) == 1 else {}
    used = [*labels, *items, *golds, *workers]
    if kind == LONG and not split and len(items) == 1:
        return replace(table, columns={"item": items[0], "label": labels[0]} | known, reserved=used)
    headers = [survey.header(column) for column in labels]
    parts: dict[str, Any] = {role: [rows[c]] * len(labels) for role, c in known.items()}
    parts |= {"label": [rows[c] for c in labels]}
    parts["item"] = [joined_names(table, () if kind == PAIRS else items)] * len(labels)
    what = "labels" if kind == LONG else "one item's labels each"
    by_position = kind == RESPONDENTS and "worker" not in known
    if kind == RATERS:
        by_position = not workers and headers[-1].startswith(f"{headers[0]} #")
        if not all(headers) or len(set(headers)) < len(headers):
            by_position, headers = not workers, [f"column {column}" for column in labels]
        what, parts["worker"] = "one rater's labels each", [rows[c] for c in workers] or headers
    elif kind == COUNTS:
        what, parts["label"] = "one label's counts each", count_names(table, labels)
        parts["count"] = [_counts_in(table, column) for column in labels]
        parts.pop("worker", None)
    elif kind == RESPONDENTS:
        parts = {"worker": parts["item"]} | parts | {"item": list(map(item_name, headers))}
        parts.pop("gold", None)
    elif kind == PAIRS:
        numbered = [parts["item"][0] + f"/{place + 1}" for place in range(len(labels))]
        parts |= {"item": [rows[c] for c in items] or numbered, "gold": [rows[c] for c in golds]}
    whole = {
        role: np.concatenate(
            [np.broadcast_to(np.asarray(p, dtype=object), len(rows)) for p in each]
        )
        for role, each in parts.items()
        if each
    }
    long = pd.DataFrame(whole, np.tile(rows.index, len(labels)), dtype=object)
    long = _split(table, long, split, bool(workers)) if split else long
    places = {role: place for place, role in enumerate(long)}
    read: dict[str, Columns] = {f"{role} in": (c,) for role, c in known.items() if role in places}
    read |= {"worker in": workers} if kind == RATERS else {}
    read = {"item in": items} | read | {f"{what} in": labels}
    reading = ", ".join(
        f"{text} {table.titles(columns)}" for text, columns in read.items() if columns
    )
    header = dict(enumerate(long)) | {places["item"]: " and ".join(map(survey.header, items))}
    reading += ", and each row is an item" * (not items and kind < RESPONDENTS)
    reading += f", split at {split!r}" * bool(split)
    long = long.set_axis(range(len(places)), axis=1)
    return Table(table.name, long, header, table.prefix, places, used, reading, by_position)


def _split(table: Table, long: pd.DataFrame, separator: str, with_workers: bool) -> pd.DataFrame:
    roles = ["label", "worker"][: 1 + with_workers]
    lists = {role: long[role].map(lambda cell: parts_of(cell, separator)) for role in roles}
    for row in long.index[lists["label"].map(len) != lists[roles[-1]].map(len)][:1]:
        raise InputError(f"{table.name} row {row} has more or fewer raters than labels. Mend it.")
    return long.assign(**lists).explode(roles)
