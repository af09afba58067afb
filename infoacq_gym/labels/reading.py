"""From files or data frames to a table with one label a row."""

import os
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from infoacq_gym._support.checks import InputError, counted, listed
from infoacq_gym.tables.spreadsheets import Sheet, headed_sheet, read_sheet, recode, sheet_of

from . import exports, shapes
from .checks import objections, refuse_free_text
from .columns import find_shape, keys_in, place_usual
from .headers import Table, find_column, fold, has_role, read_table
from .options import ColumnNames, Reading, as_list
from .words import MOST_LABELS, NEVER_MEANT, OFTEN_MISSING, key_of


class Labels(NamedTuple):
    """A log as it was read. Its tables have the files' row numbers as their index."""

    table: Table
    rows: pd.DataFrame  # `item`, `label`, and maybe `worker` and `count`, without rejected work
    gold: pd.DataFrame  # `item`, `gold` and the `file` that says so
    items: pd.DataFrame  # in the log's order: `item`, and the log's own columns that name it
    by_position: bool  # whether its raters have no names but their places


def read_labels(
    source: Any,
    reading: Reading,
    notes: list[str],
    signals: set[str] | None = None,
    raters: Sequence[str] = (),
) -> Labels:
    """A game's `signals` stand in for the gold answers, and its `raters` name their columns."""
    gold = _read_gold_file(source, reading, notes)
    sheet = _sheet(source, "the data frame", reading, reading.sheet, "--sheet")
    asked = {role: getattr(reading, role) for role in ("item", "key", "worker", "label", "counts")}
    asked["gold"] = reading.gold_column if gold is None else None
    table = _open(sheet, asked, reading.header, "--")
    table.missing = reading.missing_keys or set()
    if gold is not None:
        table.gold_items = pd.Index(gold["item"].unique())
    named = tuple(column for column in table.free() if table.header_of(column) in raters)
    if len(named) > 1 and not (table.roles.keys() & {"label", "counts", "worker"}):
        table.roles["label"] = named
    stated = {"item" if role == "key" else role for role in table.roles}
    if reading.repeats:
        stated.add("repeats")
    notes += sheet.notes
    exports.skip_qualtrics_headers(table, notes)
    exports.place_export(table)
    place_usual(table, "gold")
    table.answers = answers = signals or _answers(table, gold)
    if not (answers or reading.infer):
        raise table.unclear("no column names the gold answers. Without any, give --infer")
    place_usual(table, "worker")
    table.shape = find_shape(table, reading.respondents, reading.split)

    rows = shapes.one_label_a_row(table)
    sources = [rows[["item", "gold"]].assign(file=table.name) if "gold" in rows else None, gold]
    gold = pd.concat([pd.DataFrame(columns=["item", "gold", "file"]), *sources])
    gold = gold[(gold["item"] != "") & (gold["gold"] != "")].drop_duplicates(["item", "gold"])
    notes.append(f"Read {len(table.rows):,} rows of {table.name}: {shapes.in_words(table)}.")
    items = _items(table, rows)
    rows = _without_rejected(table, rows, reading.drop_rejected, notes)
    by_item = recode(gold.drop_duplicates("item").set_index("item")["gold"], key_of)
    for role, cause, warns in objections(table, rows, by_item):
        if role not in stated:
            raise table.unclear(cause)
        if warns:
            warnings.warn(f"{table.name}: {cause}.", stacklevel=3)
    if table.shape != "counts":
        rows = _without_error_texts(rows, answers)
        refuse_free_text(table, rows["label"], "label")
    if unused := sorted(table.free(), key=lambda c: not keys_in(table, c).isin(answers).any()):
        notes.append(f"Left out {listed([table.titles([c]) for c in unused], 200)}, with no role.")
    return Labels(table, rows, gold, items, shapes.goes_by_position(table))


def _sheet(source: Any, what: str, reading: Reading, part: str | None, option: str) -> Sheet:
    if isinstance(source, str | os.PathLike):
        dialect = {"separator": reading.separator, "encoding": reading.encoding}
        return read_sheet(
            source, **dialect, sheet=part, sheet_option=option, unfold=exports.unfold_label_studio
        )
    if not isinstance(source, pd.DataFrame | pd.Series):
        raise InputError(f"Give a file's path or a pandas data frame, not {source!r:.60}.")
    indexed = isinstance(source, pd.Series) or any(source.index.names)
    frame = source.reset_index() if indexed else source
    if all(isinstance(name, int | np.integer) for name in frame.columns):
        return sheet_of(what, frame, [], has_header=False)
    return headed_sheet(what, frame, [])


def _open(sheet: Sheet, asked: dict[str, ColumnNames], header: bool | None, prefix: str) -> Table:
    """A table in which the columns that the options name have their roles."""
    names = {role: as_list(columns) for role, columns in asked.items()}
    if header is None and exports.is_export(sheet.cells.iloc[0]):
        sheet.has_header = True
    table = read_table(sheet, [name for each in names.values() for name in each], header, prefix)
    for role, each in names.items():
        for name in each:
            found = [find_column(table, name)]
            if role in ("label", "counts", "worker") and len(each) == 1 and sheet.has_header:
                rest = f"{table.header_of(found[0])} #"  # of a JSON list
                found += [column for column, text in table.header.items() if text.startswith(rest)]
            table.roles[role] = (*table.roles.get(role, ()), *found)
    return table


def _read_gold_file(source: Any, reading: Reading, notes: list[str]) -> pd.DataFrame | None:
    if reading.gold is None and reading.gold_sheet is None:
        return None
    source = source if reading.gold is None else reading.gold  # both are in one workbook or archive
    sheet = _sheet(source, "the gold frame", reading, reading.gold_sheet, "--gold-sheet")
    asked = {"item": reading.gold_item or reading.key, "gold": reading.gold_column}
    table = _open(sheet, asked, reading.gold_header, "--gold-")
    roles = table.roles
    for role in ("item", "gold"):
        place_usual(table, role)
    labels = [c for c in table.free() if has_role(table.header_of(c), "label")]
    unique = [c for c in table.free() if table.rows[c].is_unique and c not in labels]
    unique = [c for c in unique if fold(table.header_of(c)) == "id"] or unique  # as its items are
    roles |= {r: (c[0],) for r, c in (("gold", labels), ("item", unique)) if len(c) == 1} | roles
    for role in ("item", "gold"):
        if role not in roles and len(table.free()) == 1 and len(roles) == 1:
            roles[role] = (table.free()[0],)
        if role not in roles:
            raise table.unclear(f"no header names the {role}")
    if len(roles["gold"]) > 1:
        raise table.unclear("a gold file has one column of gold answers")
    refuse_free_text(table, answers := table.rows[roles["gold"][0]], "gold")
    columns = ", ".join(f"{role} in {table.titles(roles[role])}" for role in ("item", "gold"))
    notes += [*sheet.notes, f"Read {len(table.rows):,} rows of {table.name}: {columns}."]
    items = shapes.item_names(table, roles["item"])
    return pd.DataFrame({"item": items, "gold": answers, "file": table.name}, dtype=object)


def _answers(table: Table, gold_file: pd.DataFrame | None) -> set[str]:
    """The keys of the gold answers, which may stand in numbered columns such as gold_1."""
    stems = {column: table.header_of(column).rstrip("0123456789") for column in table.free()}
    numbered = [column for column, stem in stems.items() if has_role(stem, "gold")]
    columns = [table.rows[column] for column in table.roles.get("gold", numbered)]
    if "gold" in table.roles:
        refuse_free_text(table, columns[0], "gold")
    if gold_file is not None:
        columns.append(gold_file["gold"])
    keys = {key_of(answer) for column in columns for answer in column.unique()} - {""}
    return keys - NEVER_MEANT - OFTEN_MISSING or keys


def _items(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """If the log's rows are its items, each column whose values all differ may name them."""
    items = rows[["item"]].drop_duplicates().query("item != ''")
    if table.shape in ("respondents", "pairs"):
        return items
    own = table.items or [c for c in table.free() if table.rows[c].is_unique]
    names = {table.header_of(c): c for c in own if fold(table.header_of(c)) not in ("", "item")}
    return items.join(table.rows[list(names.values())].set_axis(list(names), axis=1))


def _without_rejected(
    table: Table, rows: pd.DataFrame, drop: bool | None, notes: list[str]
) -> pd.DataFrame:
    for column, marked in exports.rejected_rows(table).items():
        rejected, title = marked.loc[rows.index].to_numpy(), table.titles([column])
        table.roles[f"status {column}"] = (column,)
        is_of_items = not rows["item"][rejected].isin(rows["item"][~rejected]).any()
        if drop is None and is_of_items and not exports.is_export(table.header.values()):
            raise InputError(
                f"{table.name}: {title} marks whole items as rejected, so it may be their outcome "
                "and not a verdict on the work. Give --keep-rejected or --drop-rejected."
            )
        what = f"{counted(marked.sum(), 'row(s)')} of rejected work, by {title}."
        if drop is False:
            notes.append(f"Kept {what}")
        else:
            notes.append(f"Left out {what} --keep-rejected keeps them.")
            table.rows, rows = table.rows.drop(rows.index[rejected].unique()), rows[~rejected]
    return rows


def _without_error_texts(rows: pd.DataFrame, answers: set[str]) -> pd.DataFrame:
    """A judge's error messages may all differ, as when each has the number of its request."""
    if rows["label"].nunique() <= MOST_LABELS:
        return rows
    keys = recode(rows["label"], key_of)
    if keys.nunique() <= MOST_LABELS + 1 or keys.isin(answers).sum() <= (keys != "").sum() / 2:
        return rows
    is_rare = keys.map(keys.value_counts(normalize=True)) < 1 / MOST_LABELS
    is_text = (is_rare & ~keys.isin({"", *answers})).to_numpy()
    warnings.warn(
        f"{is_text.sum():,} cells hold text such as {rows['label'][is_text].iloc[0]!r:.60}, and "
        "count as missing labels.",
        stacklevel=4,
    )
    return rows.assign(label=rows["label"].mask(is_text, ""))
