"""From files or frames to a table with one label a row, whose columns have their roles."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from infoacq_gym._support.checks import InputError, choice, flag
from infoacq_gym.tables.spreadsheets import Sheet, headed_sheet, read_sheet, sheet_of

from . import shapes
from .columns import settle_gold_file, settle_log, settle_worker
from .exports import is_export, place_export, unfold_label_studio
from .headers import Column, Table, find_column, place_usual, read_table
from .labels import keys_in, refuse_free_text

Columns = Column | Sequence[str | int]
REPEATS = ("identical", "first", "last", "keep")


@dataclass(frozen=True)
class Reading:
    """How to read a log. Each is an option of the commands."""

    item: Columns = None
    worker: Column = None
    label: Columns = None
    counts: Columns = None
    header: bool | None = None
    repeats: str = "identical"
    drop_rejected: bool = False
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        choice("repeats", self.repeats, REPEATS)
        flag("drop_rejected", self.drop_rejected)


def _sheet(source: Any, what: str, reading: Reading, part: str | None, option: str) -> Sheet:
    if isinstance(source, str | os.PathLike):
        dialect = {"separator": reading.separator, "encoding": reading.encoding}
        return read_sheet(
            source, **dialect, sheet=part, sheet_option=option, unfold=unfold_label_studio
        )
    if not isinstance(source, pd.DataFrame | pd.Series):
        raise InputError(f"Give a file's path or a pandas data frame, not {source!r:.60}.")
    indexed = isinstance(source, pd.Series) or any(source.index.names)
    frame = source.reset_index() if indexed else source
    if all(isinstance(name, int | np.integer) for name in frame.columns):
        return sheet_of(what, frame, [], has_header=False)
    return headed_sheet(what, frame, [])


def _listed(columns: Columns) -> list[str | int]:
    if columns is None:
        return []
    return [columns] if isinstance(columns, str | int | np.integer) else list(columns)


def _open(
    sheet: Sheet, asked: dict[str, Columns], header: bool | None, prefix: str
) -> tuple[Table, dict[str, list[int]]]:
    """A table with the roles of one named column placed, and the roles of several."""
    names = {role: _listed(columns) for role, columns in asked.items()}
    if header is None and is_export(sheet.cells.iloc[0]):
        sheet.has_header = True
    table = read_table(sheet, [name for each in names.values() for name in each], header, prefix)
    several = {}
    for role, each in names.items():
        found = [find_column(table, role, name) for name in each]
        if role == "label" and len(found) == 1 and sheet.has_header:  # the rest of a JSON list
            rest = table.header.get(found[0], "") + " #"
            found += [column for column, name in table.header.items() if name.startswith(rest)]
        if len(set(found)) < len(found):
            raise InputError(f"{table.option(role)} names a column twice. Give each once.")
        if len(found) == 1 and role != "counts":
            table.columns[role] = found[0]
        elif found:
            several[role] = found
            table.reserved += found
    return table, several


def read_gold(
    source: Any,
    reading: Reading,
    asked: dict[str, Columns],
    header: bool | None,
    part: str | None,
    notes: list[str],
) -> Table:
    """A table of items and their gold answers."""
    sheet = _sheet(source, "the gold frame", reading, part, "--gold-sheet")
    table, several = _open(sheet, asked, header, "--gold-")
    if several:
        raise InputError("A gold file has one --gold-item and one --gold-column.")
    for role in (role for role in asked if role not in table.columns):
        place_usual(table, role, role)
    settle_gold_file(table)
    refuse_free_text(table, "gold")
    notes += [*sheet.notes, f"Read {len(table.rows):,} rows of {table.name}: {table.describe()}."]
    return table


def read_labels(
    source: Any,
    reading: Reading,
    notes: list[str],
    *,
    gold_column: Columns = None,
    gold_file: Table | None = None,
    needs_gold: bool = False,
    signals: set[str] | None = None,
    raters: Sequence[str] | None = None,
) -> Table:
    """A table with one label a row.

    Args:
        signals: The keys of the labels to expect, where no gold is to be read.
        raters: Given if the log is a panel's: the names of any raters to expect.
    """
    sheet = _sheet(source, "the data frame", reading, reading.sheet, "--sheet")
    asked = {role: getattr(reading, role) for role in ("item", "worker", "label", "counts")}
    header = reading.header
    if header is None and set(raters or ()) & set(sheet.cells.iloc[0]):
        header = True
    table, several = _open(sheet, asked | {"gold": gold_column}, header, "--")
    notes += sheet.notes
    stated = "label" in table.columns or bool(several)
    roles = [role for role in ("item", "worker", "gold") if role not in several]
    place_export(table, [*roles, *["label"] * (not stated)])
    for role in (role for role in roles if role not in table.columns):
        place_usual(table, role, role)
    graded = gold_file or (table if "gold" in table.columns else None)
    if "gold" in table.columns and signals is None:
        refuse_free_text(table, "gold")
    answers = signals or (keys_in(graded, graded.columns["gold"]) if graded else set())
    gold_items = None if gold_file is None else set(gold_file["item"].unique())
    if (
        raters is not None
        and not stated
        and (found := shapes.panel_columns(table, raters, answers))
    ):
        several["label"] = found
        table.reserved += found
    needs_gold &= not (graded or "gold" in several)
    long = settle_log(
        table, several, (answers, gold_items), needs_gold, reading.drop_rejected, notes
    )
    refuse_free_text(long, "label")
    shapes.note_unread(table, long, notes)
    if reading.repeats != "keep" and long is table:
        settle_worker(table)
    notes.append(f"Read {len(table.rows):,} rows of {table.name}: {long.describe()}.")
    return long
